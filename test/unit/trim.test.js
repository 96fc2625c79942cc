import { expect, test } from 'vitest';
import { openMxf } from 'mxfkit/node';
import { digest, expectClean, packetsIn, unwrapped, wrapped } from '../support/jobs.js';
import { systemItems } from '../support/mxf.js';
import { chunked, ffprobed, fixture, mpeg2, samplesOfWav, unitsOf, wav } from '../support/streams.js';

const shownOf = (packets) => packets.filter(({ extra }) => !extra).sort((a, b) => a.frame - b.frame);

test.each(['clip.m2v', 'pyramid.h264'])(
  'every start and end in %s shows just those frames, with their sound and timecode',
  async (name) => {
    const inputs = [fixture(name), wav(36 * 320, { sampleRate: 8000, channels: 1 })];
    const whole = (await wrapped(inputs)).file;
    const [source, frames] = [await openMxf(whole), ffprobed[name].storedAt.map((at) => digest(unitsOf(name)[at]))];
    for (let start = 0; start < 36; start++) {
      for (let end = start + 1; end <= 36; end++) {
        const input = [inputs, whole, chunked(whole, [5000])][(start + end) % 3];
        const { file, duration, timecode } = await wrapped(input, { start, end });
        expect([duration, timecode]).toEqual([end - start, source.timecodeAt(start)]);
        expect(shownOf(await packetsIn(file, 1)).map(({ data }) => digest(data))).toEqual(frames.slice(start, end));
        const sound = Buffer.concat(shownOf(await packetsIn(file, 2)).map(({ data }) => data));
        expect(digest(sound)).toBe(digest(samplesOfWav(inputs[1]).subarray(640 * start, 640 * end)));
        await expectClean(file);
      }
    }
  },
  300_000,
);

test('a trim of a trim is the trim of the source, at a rate with a cadence and with compressed sound', async () => {
  const inputs = [mpeg2(Array(4).fill('IBBPBBPBBPBB'), { rateCode: 4 }), wav(80_000), fixture('tone.mp3')];
  const read = async ({ file }, track) => shownOf(await packetsIn(file, track));
  const once = await wrapped(inputs, { start: 25, end: 33 });
  const twice = await wrapped((await wrapped((await wrapped(inputs)).file, { start: 13, end: 40 })).file, {
    start: 12,
    end: 20,
  });
  expect(twice).toMatchObject({ timecode: once.timecode, preCharge: once.preCharge, rollOut: once.rollOut });
  const [first, second] = [await read(once, 3), await read(twice, 3)];
  expect(second.map(({ data }) => digest(data))).toEqual(first.map(({ data }) => digest(data)));
  expect(Math.abs(second[0].sample - first[0].sample)).toBeLessThanOrEqual(1);
  const startOfPcm = async (result) => samplesOfWav(inputs[1]).indexOf((await read(result, 2))[0].data) / 4;
  expect(await startOfPcm(once)).toBe(40_040);
  expect(Math.abs((await startOfPcm(twice)) - 40_040)).toBeLessThanOrEqual(1);
});

test('the system item labels the stored frames of a trim', async () => {
  const { file, preCharge } = await wrapped(fixture('clip.m2v'), { start: '10:00:00:22', systemItem: true });
  expect(preCharge).toBe(12);
  expect(systemItems(file)[preCharge].value.toString('hex', 41, 45)).toBe('22000010');
});

test('from an indexed file only the range is read', async () => {
  const { file } = await wrapped(mpeg2(Array(100).fill('IBBPBBPBBPBB'), { sizeOf: () => 30_000 }));
  let bytesRead = 0;
  const read = (into, position) => {
    const count = file.copy(into, 0, position);
    bytesRead += count;
    return count;
  };
  expect((await wrapped({ seekable: true, size: file.length, read }, { start: 700, end: 710 })).duration).toBe(10);
  expect(bytesRead).toBeLessThan(file.length / 10);
});

test('a rewrap keeps name and timecode, and can replace the sound', async () => {
  const { file } = await wrapped([fixture('clip.m2v'), fixture('tone.mp2')], {
    name: 'Día 1',
    timecode: '01:02:03:04',
  });
  const rewrapped = await wrapped([file, fixture('clip.wav')], { streams: [1] });
  expect(await openMxf(rewrapped.file)).toMatchObject({
    name: 'Día 1',
    timecode: '01:02:03:04',
    tracks: [{ codec: 'mpeg2' }, { codec: 'pcm' }],
  });
  expect(digest(samplesOfWav((await unwrapped(rewrapped.file))[1]))).toBe(digest(samplesOfWav(fixture('clip.wav'))));
});

test('new sound beside a trimmed file starts with the first frame shown', async () => {
  const { file } = await wrapped(fixture('clip.m2v'), { start: 17, end: 27 });
  const sound = shownOf(await packetsIn((await wrapped([file, wav(19_200)])).file, 2));
  expect(digest(Buffer.concat(sound.map(({ data }) => data)))).toBe(digest(samplesOfWav(wav(19_200))));
});

test('a start beyond the end is refused', async () => {
  for (const input of [fixture('clip.m2v'), fixture('ffmpeg.mxf')])
    await expect(wrapped(input, { start: 99 })).rejects.toMatchObject({ code: 'out-of-range' });
});
