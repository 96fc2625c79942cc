import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, repair, validate } from 'mxfkit/node';
import { bytesOf, codes, digest, expectClean, SEED, unwrapped, wrapped } from '../support/jobs.js';
import { index, partitions, pictures, sets, sounds } from '../support/mxf.js';
import { fixture, mpeg2, samplesOfWav, unitsOf, wav } from '../support/streams.js';

const VIDEO = mpeg2(['IPBBPBBPBB', ...Array(5).fill('IBBPBBPBBPBB')], { timecode: [10, 0, 0, 0] });
const INPUTS = [VIDEO, wav(70 * 320, { sampleRate: 8000, channels: 1 })];
const { file: WHOLE } = await wrapped(INPUTS, { partition: 1, name: 'Take 3' });
const values = (list) => list.filter(({ value }) => value.length > 0).map(({ value }) => digest(value));

async function repaired(input, options) {
  const target = new MemoryTarget();
  const result = await repair(input, target, options);
  return { ...result, file: bytesOf(target) };
}

const SOURCES = {
  'a finished file': WHOLE,
  'a recording': (await wrapped([VIDEO, fixture('tone.mp2')], { isPipe: true, partition: 1, systemItem: true })).file,
  'AVC alone': (await wrapped(fixture('pyramid.h264'))).file,
  "FFmpeg's file": fixture('ffmpeg.mxf'),
};

test.each(Object.keys(SOURCES))('%s, cut at 250 random bytes, loses no whole content package', async (name) => {
  const source = SOURCES[name];
  const ends = (sounds(source).length > 0 ? sounds(source) : pictures(source)).map(({ end }) => end);
  const holds = async (length) => {
    const count = ends.filter((end) => end <= length).length;
    const { file } = await repaired(source.subarray(0, length));
    expect(values(pictures(file))).toEqual(values(pictures(source).slice(0, count)));
    expect(digest(Buffer.concat(sounds(file).map(({ value }) => value)))).toBe(
      digest(
        Buffer.concat(
          sounds(source)
            .slice(0, count)
            .map(({ value }) => value),
        ),
      ),
    );
    await expectClean(file);
  };
  await fc.assert(fc.asyncProperty(fc.noBias(fc.integer({ min: ends[0], max: source.length })), holds), {
    seed: SEED,
    numRuns: 250,
  });
});

test.each(['clip', 'splice', 'stripe'])('a cut-off %s wrapping keeps its whole pictures', async (wrapping) => {
  const { file: source } = await wrapped(VIDEO, { wrapping });
  const { file } = await repaired(source.subarray(0, source.indexOf(pictures(WHOLE)[30].value.subarray(-40)) + 10));
  expect(values(pictures(file))).toEqual(values(pictures(WHOLE).slice(0, 30)));
});

test('a wrong index is made anew', async () => {
  const source = Buffer.from(WHOLE);
  for (const { bytes } of index(source).entries) bytes.fill(0x21);
  expect((await validate(source)).valid).toBe(false);
  const { file } = await repaired(source);
  expect((await unwrapped(file)).map(digest)).toEqual((await unwrapped(WHOLE)).map(digest));
  await expectClean(file);
});

describe('a damaged stretch', () => {
  const [from, to] = [pictures(WHOLE)[26].start + 9, sounds(WHOLE)[29].start + 9];
  const kept = pictures(WHOLE).toSpliced(26, 4);

  test('that was overwritten leaves empty edit units, so the rest stays on time', async () => {
    const result = await repaired(Buffer.from(WHOLE).fill(0, from, to));
    expect(result.duration).toBe(70);
    expect(result.diagnostics[0]).toMatchObject({
      code: 'bytes-lost',
      message: expect.stringContaining('4 empty edit units'),
    });
    expect(values(pictures(result.file))).toEqual(values(kept));
    expect(values(sounds(result.file).slice(30))).toEqual(values(sounds(WHOLE).slice(30)));
    expect((await validate(result.file)).valid).toBe(true);
  });

  test('that was cut out is joined up', async () => {
    const result = await repaired(Buffer.concat([WHOLE.subarray(0, from), WHOLE.subarray(to)]));
    expect(values(pictures(result.file))).toEqual(values(kept));
    expect(values(sounds(result.file))).toEqual(values(sounds(WHOLE).toSpliced(26, 4)));
  });

  test('anywhere in the body costs only the content packages that it touches', async () => {
    const [first, last] = [pictures(WHOLE)[1].at, partitions(WHOLE).at(-1).at];
    const holds = async (start, size, byte) => {
      const { file } = await repaired(Buffer.from(WHOLE).fill(byte, start, Math.min(WHOLE.length, start + size)));
      const untouched = pictures(WHOLE).filter(
        ({ at }, place) => at >= start + size || sounds(WHOLE)[place].end <= start,
      );
      expect(values(pictures(file))).toEqual(expect.arrayContaining(values(untouched)));
      expect((await validate(file)).diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
    };
    const places = fc.noBias(fc.integer({ min: first, max: last }));
    await fc.assert(
      fc.asyncProperty(places, fc.integer({ min: 1, max: 4000 }), fc.constantFrom(0, 0xff, 0x83), holds),
      { seed: SEED, numRuns: 200 },
    );
  });
});

describe('a destroyed header', () => {
  const headless = (file) => Buffer.from(file).fill(0, 0, pictures(file)[0].at);
  const bare = (file) => headless(file).subarray(0, partitions(file).at(-1).at);

  test("is replaced by the footer's metadata", async () => {
    const result = await repaired(headless(WHOLE));
    expect(codes(result)).toContain('header-rebuilt');
    expect((await unwrapped(result.file)).map(digest)).toEqual((await unwrapped(WHOLE)).map(digest));
  });

  test('with no footer, MPEG is described from its bitstream', async () => {
    const result = await repaired(bare(SOURCES['a recording']));
    expect(result).toMatchObject({
      duration: 70,
      timecode: '10:00:00:00',
      tracks: [{ codec: 'mpeg2', width: 32 }, { codec: 'mp2' }],
    });
    await expectClean(result.file);
  });

  test('with no footer, AVC is described even where its headers are as long as those of AVC-Intra', async () => {
    const [first, ...rest] = unitsOf('pyramid.h264');
    const sliceAt = first.indexOf(Buffer.from([0, 0, 1, 0x65]));
    const filler = Buffer.concat([Buffer.from([0, 0, 1, 12]), Buffer.alloc(9000, 0xff), Buffer.from([0x80])]);
    const padded = Buffer.concat([first.subarray(0, sliceAt), filler, first.subarray(sliceAt), ...rest.slice(0, 4)]);
    const { tracks } = await repaired(bare((await wrapped(padded)).file), { rate: 25 });
    expect(tracks).toMatchObject([{ codec: 'avc' }]);
  });

  test('with no footer, the format of PCM is asked for', async () => {
    const { file } = await wrapped([VIDEO, wav(70 * 1920, { bitDepth: 24 })]);
    await expect(repaired(bare(file))).rejects.toMatchObject({
      code: 'choice-needed',
      remedy: expect.stringContaining('`channels: 2` `bitDepth: 24`'),
    });
    const result = await repaired(bare(file), { channels: 2 });
    expect(result.timecode).toBe('10:00:00:00');
    expect(digest(samplesOfWav((await unwrapped(result.file))[1]))).toBe(
      digest(samplesOfWav(wav(70 * 1920, { bitDepth: 24 }))),
    );
  });
});

test('a trim keeps its pre-charge and roll-out', async () => {
  const { file, preCharge, rollOut, timecode } = await wrapped(INPUTS, { start: 23, end: 41 });
  expect(await repaired(file)).toMatchObject({ preCharge, rollOut, timecode, duration: 18 });
});

test('an origin beyond the essence is dropped, and is never filled with silence', async () => {
  const source = Buffer.from(WHOLE);
  sets(source, 0x3b).at(-2).get(0x4b02)[2] = 0x80;
  await expect(wrapped(source)).rejects.toMatchObject({ code: 'damaged-input' });
  expect(await repaired(source)).toMatchObject({ duration: 70, preCharge: 0 });
});

test('what was never MXF is refused', async () => {
  await expect(repaired(VIDEO)).rejects.toMatchObject({ code: 'not-mxf' });
});
