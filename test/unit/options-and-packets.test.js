// Mistakes in a call, and packets that are not encoded.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { listKlv, MemoryTarget, MxfWriter, openMxf, probe, repair, unwrap, validate, wrap } from 'mxfkit/node';
import { all, bytesOf, codes, scratchFolder, unwrapped, wrapped } from '../support/jobs.js';
import { mpeg2, mpeg2Units, samplesOfWav } from '../support/streams.js';

const VIDEO = mpeg2(['IPP']);
const { file: MXF } = await wrapped(VIDEO);

async function written(options, trackOptions) {
  const writer = new MxfWriter(new MemoryTarget(), options);
  await writer.addVideoTrack({ codec: 'mpeg2', ...trackOptions }).add(VIDEO);
  return writer.finalize();
}

async function afterReading(range) {
  const file = await openMxf(MXF);
  await all(file.tracks[0].packets(range));
  return file;
}

describe('a misspelt option', () => {
  test.each([
    ['timeCode', 'timecode', (options) => wrap(VIDEO, new MemoryTarget(), options)],
    ['frameRate', 'rate', (options) => wrap(VIDEO, new MemoryTarget(), options)],
    ['system_item', 'systemItem', (options) => wrap(VIDEO, new MemoryTarget(), options)],
    ['chanels', 'channels', (options) => repair(MXF, new MemoryTarget(), options)],
    ['track', 'tracks', (options) => unwrap(MXF, () => new MemoryTarget(), options)],
    ['kernal', 'kernel', (options) => probe(MXF, options)],
    ['profil', 'profile', (options) => validate(MXF, options)],
    ['folow', 'follow', (options) => openMxf(MXF, options)],
    ['abortSignal', 'signal', (options) => listKlv(MXF, options)],
    ['strat', 'start', afterReading],
    ['rate', 'editRate', written],
    ['nmae', 'name', (options) => written({}, options)],
  ])('%s gets a warning that suggests %s', async (name, meant, call) => {
    const message = expect.stringMatching(new RegExp(`^"${name}": .*did you mean \`${meant}\`\\?$`));
    expect((await call({ [name]: '1' })).diagnostics).toMatchObject([
      { severity: 'warning', code: 'unknown-option', message },
    ]);
  });

  test('is reported with no suggestion if nothing is near, and each for itself', async () => {
    const { diagnostics } = await wrapped(VIDEO, { banana: 1, toString: 2, unset: undefined });
    expect(diagnostics.map(({ message }) => message)).toEqual([
      '"banana": it is not an option of `wrap()`',
      '"toString": it is not an option of `wrap()`',
    ]);
  });

  test('is not seen in a WebCodecs configuration', async () => {
    expect(codes(await written({}, { codedWidth: 64, codedHeight: 64, colorSpace: {} }))).toEqual([]);
  });
});

describe('an AudioData', () => {
  const ARRAYS = { u8: Uint8Array, s16: Int16Array, s32: Int32Array, f32: Float32Array };

  /** One frame of stereo at 25 frames a second, whose left channel begins with these samples. */
  function audioData(format, samples, more) {
    const [type, isPlanar] = format.split('-');
    const planes = [0, 1].map(() => new ARRAYS[type](1920).fill(type === 'u8' ? 128 : 0));
    planes[0].set(samples);
    planes[1][0] = samples[1];
    const interleaved = ARRAYS[type].from({ length: 3840 }, (_, index) => planes[index % 2][index >> 1]);
    const copyTo = (into, { planeIndex }) => into.set(isPlanar ? planes[planeIndex] : interleaved);
    return { format, sampleRate: 48000, numberOfChannels: 2, numberOfFrames: 1920, timestamp: 0, copyTo, ...more };
  }

  async function write(audio, trackOptions) {
    const target = new MemoryTarget();
    const writer = new MxfWriter(target);
    await writer
      .addAudioTrack({ codec: 'pcm', sampleRate: 48000, channels: 2, bitDepth: 24, ...trackOptions })
      .add(audio);
    return { ...(await writer.finalize()), file: bytesOf(target) };
  }

  test.each([
    ['u8', [0, 192, 255], [-0x800000, 0x400000, 0x7f0000], []],
    ['s16', [-32768, 1, 32767], [-0x800000, 0x100, 0x7fff00], []],
    ['s32', [-(2 ** 31), 0x180, 0x100], [-0x800000, 2, 1], ['sound-rounded']],
    ['f32', [-1, 0.5, 1], [-0x800000, 0x400000, 0x7fffff], ['sound-rounded']],
    ['f32', [-2, 0.25, 1.5], [-0x800000, 0x200000, 0x7fffff], ['sound-clipped']],
  ])('of %s %j is stored, whether planar or interleaved', async (type, samples, stored, diagnostics) => {
    for (const format of [type, `${type}-planar`]) {
      const result = await write(audioData(format, samples));
      const bytes = samplesOfWav((await unwrapped(result.file))[0]);
      const first = [0, 1, 2, 3, 4, 5].map((index) => bytes.readIntLE(3 * index, 3));
      expect([bytes.length, first]).toEqual([1920 * 6, [stored[0], stored[1], stored[1], 0, stored[2], 0]]);
      expect(codes(result)).toEqual(diagnostics);
    }
  });

  test.each([
    [{ sampleRate: 44100 }, {}, /44100 Hz, and its track 2 at 48000/],
    [{ format: null }, {}, /closed/],
    [{}, { codec: 'aac' }, /Encode it first/],
  ])('with %j for a track with %j is refused', async (more, trackOptions, pattern) => {
    const refusal = { code: 'invalid-argument', message: expect.stringMatching(pattern) };
    await expect(write(audioData('s16', [0, 0], more), trackOptions)).rejects.toMatchObject(refusal);
  });
});

describe('an MxfWriter aborts its output', () => {
  test('when an option is wrong, when it has no track, and when its signal fires before the first packet', async () => {
    const outputs = [1, 2, 3].map(() => new PassThrough());
    expect(() => new MxfWriter(outputs[0], { kag: -1 })).toThrow(/KAG/);
    await expect(new MxfWriter(outputs[1]).finalize()).rejects.toThrow(/at least one track/);
    const track = new MxfWriter(outputs[2], { signal: AbortSignal.abort() }).addVideoTrack({ codec: 'mpeg2' });
    expect(outputs.map(({ errored }) => errored.name)).toEqual(['TypeError', 'TypeError', 'AbortError']);
    await expect(track.add(VIDEO)).rejects.toMatchObject({ name: 'AbortError' });
  });

  test('and removes a replacement, when it is cancelled', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'x.mxf'), 'old');
    const writer = new MxfWriter(join(folder, 'x.mxf'), { force: true });
    const track = writer.addVideoTrack({ codec: 'mpeg2' });
    for (const unit of mpeg2Units(Array(30).fill('IPP'))) await track.add(unit);
    expect(readdirSync(folder)).toEqual(['x.mxf', 'x.mxf.partial']);
    await writer.cancel();
    expect(readdirSync(folder)).toEqual(['x.mxf']);
  });
});
