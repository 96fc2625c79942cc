import { existsSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MemoryTarget, probe, remux } from 'mxfkit/node';
import { maskOfLayout } from '../../src/media/channel-mask.ts';
import { layoutOfSpeakers, SOUNDFIELDS } from '../../src/media/channels.ts';
import { workplace } from '../support/cli.js';
import { bytesOf, codes, KERNELS, wrapped } from '../support/jobs.js';
import { channelsOf, decibelsBelow, noise, soundOf, wavOf } from '../support/pcm.js';
import { fixture, samplesOfWav } from '../support/streams.js';

const FRAMES = 36;
const CHANNELS = [1, 2, 3].map((seed) => noise(FRAMES * 1920, seed));
const SOUND = [wavOf(CHANNELS.slice(0, 2)), wavOf(CHANNELS.slice(2))];
const clip = async (options) => (await wrapped([fixture('clip.m2v'), ...SOUND], options)).file;

async function asWav(input, options) {
  const target = new MemoryTarget();
  const result = await remux(input, target, { format: 'wav', ...options });
  const file = bytesOf(target);
  return { ...result, file, channels: channelsOf(samplesOfWav(file), result.tracks[0]) };
}

test.each(KERNELS)('all the sound tracks are interleaved in order, on the %s kernel', async (kernel) => {
  const result = await asWav(await clip(), { kernel });
  expect(result.channels).toEqual(CHANNELS);
  expect(result).toMatchObject({ format: 'wav', duration: FRAMES, bytes: result.file.length, kernel, diagnostics: [] });
});

test('tracks and a map choose the channels', async () => {
  const file = await clip();
  expect((await asWav(file, { tracks: [3, 2] })).channels).toEqual([CHANNELS[2], CHANNELS[0], CHANNELS[1]]);
  const silence = new Int32Array(FRAMES * 1920);
  expect((await asWav(file, { audioMap: '2,s,1' })).channels).toEqual([CHANNELS[1], silence, CHANNELS[0]]);
});

test.each([[undefined], [[1, 2, 3]]])('a range has its own samples and timecode, with tracks %j', async (tracks) => {
  const result = await asWav(await clip(), { start: '10:00:00:13', duration: 7, tracks });
  expect(result.channels).toEqual(CHANNELS.map((channel) => channel.slice(13 * 1920, 20 * 1920)));
  expect(await probe(result.file)).toMatchObject({ timecode: '10:00:00:13', timeReference: 1728000000 + 13 * 1920 });
});

test('the pre-charge and roll-out of a trimmed file are left out', async () => {
  const trimmed = await wrapped([await clip()], { start: 14, end: 20 });
  expect(Math.min(trimmed.preCharge, trimmed.rollOut)).toBeGreaterThan(0);
  const result = await asWav(trimmed.file);
  expect(result.diagnostics).toEqual([]);
  expect(result.channels).toEqual(CHANNELS.map((channel) => channel.slice(14 * 1920, 20 * 1920)));
});

test('adjacent ranges at 30000/1001 lose and repeat no sample', async () => {
  const file = await clip({ rate: '30000/1001' });
  const parts = await Promise.all(
    [{ end: 7 }, { start: 7, end: 18 }, { start: 18 }].map((range) => asWav(file, range)),
  );
  const joined = Int32Array.from(parts.flatMap(({ channels }) => [...channels[0]]));
  expect(joined).toEqual((await soundOf(file))[0][0]);
});

test('at 30000/1001 the result counts the frames asked for, wherever the cadence stands', async () => {
  const file = await clip({ rate: '30000/1001' });
  for (const end of [10, 11, 12, 13, 14]) {
    expect(await asWav(file, { start: 3, end })).toMatchObject({ duration: end - 3, diagnostics: [] });
  }
});

test('compressed sound is decoded as a wrap decodes it', async () => {
  const { file } = await wrapped([fixture('clip.m2v'), fixture('tone.mp2')]);
  const [decoded] = await soundOf((await wrapped([file], { audio: 'pcm' })).file);
  const result = await asWav(file, { start: 5, end: 15 });
  expect(result.channels[0]).toHaveLength(10 * 1920);
  // The decoder's rounding depends on the frame that it starts at.
  expect(decibelsBelow(decoded[0].slice(5 * 1920, 15 * 1920), result.channels[0])).toBeGreaterThan(110);
  expect(codes(result)).toContain('sound-decoded');
});

test('clipping is reported where the sound fills its range', async () => {
  const square = Int32Array.from({ length: 44100 }, (_, index) => (index % 100 < 50 ? 2 ** 23 - 1 : -(2 ** 23)));
  const { file } = await wrapped(wavOf([square], { sampleRate: 44100 }));
  expect(codes(await asWav(file, { audioRate: 48000, duration: 10 }))).toContain('sound-clipped');
});

test('a channel mask is given only to loudspeakers in its own order', () => {
  expect(maskOfLayout(layoutOfSpeakers(SOUNDFIELDS['5.1']))).toBe(0x3f);
  expect(maskOfLayout(layoutOfSpeakers(['L', 'C', 'R']))).toBe(0);
  expect(maskOfLayout(layoutOfSpeakers(['L', 'R', 'L', 'R']))).toBe(0);
  expect(maskOfLayout(layoutOfSpeakers(['L', 'R', undefined]))).toBe(0);
});

test('a wrong call, or a file with no sound, is refused and leaves no file', async () => {
  const { path, run } = workplace();
  writeFileSync(path('a.mxf'), await clip());
  expect(run('remux a.mxf --track 1 -o a.wav').stderr).toContain('no track is sound');
  expect(run('remux a.mxf --start 99 -o a.wav')).toMatchObject({ status: 1 });
  expect(run('remux a.mxf --fragmented -o a.wav').status).toBe(2);
  expect(existsSync(path('a.wav'))).toBe(false);
  expect(run('remux a.mxf -o a.bin').stderr).toContain('Give --format');
  expect(run('remux a.mxf -o b.mxf').stderr).toContain('Use mxfkit wrap');
  expect(run('remux a.mxf -o a.mxf --format wav --force').stderr).toContain('input');
});

test('a closed pipe ends the job quietly', async () => {
  const { path, shell } = workplace();
  writeFileSync(path('a.mxf'), await clip());
  const result = shell('set -o pipefail; mxfkit remux a.mxf --format wav -o - | head -c 4');
  expect(result).toMatchObject({ status: 0, stdout: 'RIFF', stderr: '' });
});
