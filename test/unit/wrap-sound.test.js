import { describe, expect, test } from 'vitest';
import { codes, digest, expectClean, KERNELS, packetsIn, unwrapped, wrapped } from '../support/jobs.js';
import { index, number, sets, sounds } from '../support/mxf.js';
import {
  chunked,
  fixture,
  mp2Frame,
  mpeg2,
  mpeg2Units,
  numberOfFrame,
  samples,
  samplesOfWav,
  unitsOf,
  wav,
} from '../support/streams.js';

const TEN = (rateCode) => mpeg2(['IPPPPPPPPP'], { rateCode });

describe.each(KERNELS)('PCM on the %s kernel', (kernel) => {
  test.each([
    [{ bitDepth: 16, channels: 1 }, 3, [1920, 1920, 1920, 1920, 1920]],
    [{ bitDepth: 24, channels: 8 }, 4, [1602, 1601, 1602, 1601, 1602]],
    [{ bitDepth: 32, channels: 2 }, 7, [801, 801, 800, 801, 801]],
    [{ bitDepth: 16, channels: 2, sampleRate: 44100 }, 2, [1838, 1837, 1838, 1837, 1838]],
  ])('%o at rate code %i has its cadence and its samples', async (format, rateCode, cadence) => {
    const { file } = await wrapped([TEN(rateCode), wav(30_000, format)], { kernel });
    const values = sounds(file).map(({ value }) => value);
    expect(values.slice(0, 5).map(({ length }) => (8 * length) / format.bitDepth / format.channels)).toEqual(cadence);
    expect(digest(Buffer.concat(values))).toBe(digest(samples(Buffer.concat(values).length)));
    await expectClean(file);
  });
});

test.each([0, 0xffffffff])('a WAV file that gives its size as %i is read to its end', async (statedSize) => {
  const { file, duration } = await wrapped(chunked(wav(19_200, { statedSize })));
  expect(duration).toBe(10);
  expect(digest(samplesOfWav((await unwrapped(file))[0]))).toBe(digest(samples(4 * 19_200)));
});

test('the picture is the master: short sound is padded and long sound is cut, each with a warning', async () => {
  const result = await wrapped([TEN(3), wav(1000), wav(20_000)]);
  expect(codes(result)).toEqual(['sound-padded', 'sound-cut']);
  expect(result.diagnostics[1].message).toContain('800 samples');
  const [, short] = await unwrapped(result.file);
  expect(digest(samplesOfWav(short))).toBe(digest(Buffer.concat([samples(4000), Buffer.alloc(4 * 18_200)])));
});

test('an item holds 127 elements and no more', async () => {
  const tracks = (count) => Array(count).fill(wav(100, { channels: 1 }));
  expect(
    sounds((await wrapped(tracks(127))).file)
      .at(-1)
      .key.slice(24),
  ).toBe('167f017e');
  await expect(wrapped(tracks(128))).rejects.toMatchObject({ code: 'cannot-wrap' });
});

test('several picture tracks of one rate go together, and of two rates do not', async () => {
  const inputs = [fixture('clip.m2v'), fixture('pyramid.h264')];
  const { file } = await wrapped(inputs);
  expect((await unwrapped(file)).map(digest)).toEqual(inputs.map(digest));
  await expectClean(file);
  await expect(wrapped([TEN(3), TEN(4)])).rejects.toMatchObject({ code: 'incompatible-inputs' });
});

describe('compressed sound', () => {
  test.each(['mp2', 'mp3', 'aac', 'latm', 'ac3', 'eac3'])('%s keeps its frames, each at its sample', async (kind) => {
    const { file, tracks } = await wrapped(fixture(`tone.${kind}`), { rate: '29.97' });
    expect(tracks).toMatchObject([{ codec: kind === 'latm' ? 'aac' : kind, channels: 1 }]);
    const packets = await packetsIn(file, 1);
    expect(packets.map(({ data }) => digest(data))).toEqual(unitsOf(`tone.${kind}`).map(digest));
    expect(packets.map(({ sample }) => sample)).toEqual(packets.map(({ samples }, at) => at * samples));
    await expectClean(file);
  });

  test('the bit rate is given only where it is constant', async () => {
    const rateOf = async (name) => number(sets((await wrapped(fixture(name))).file, 0x5e)[0].get('0402040301020000'));
    expect([await rateOf('tone.mp2'), await rateOf('tone.mp3')]).toEqual([32, undefined]);
  });

  test('an element is empty where no frame is due', async () => {
    const { file } = await wrapped(fixture('tone.ac3'), { rate: 100 });
    expect(
      sounds(file)
        .slice(0, 7)
        .map(({ value }) => value.length),
    ).toEqual([128, 0, 0, 0, 128, 0, 0]);
  });

  test('tags are left out, and lost sync is reported with its place', async () => {
    const frames = Array.from({ length: 12 }, (_, at) => mp2Frame(at));
    const tag = Buffer.concat([Buffer.from('ID3\x03\0\0\0\0\0\x0a', 'latin1'), Buffer.alloc(10)]);
    const result = await wrapped(Buffer.concat([tag, ...frames.slice(0, 6), Buffer.alloc(96), ...frames.slice(7)]));
    expect(result.diagnostics).toMatchObject([
      { code: 'tag-skipped' },
      { code: 'sync-lost', offset: 596 },
      { code: 'sound-gap' },
    ]);
    for (const { data, sample } of await packetsIn(result.file, 1)) expect(sample).toBe(1152 * numberOfFrame(data));
  });

  test('after an hour of 30000/1001 video, the PosTable places 44.1 kHz sound to the sample', async () => {
    const gop = Buffer.concat(mpeg2Units(['IPPPPPPPPPPP'], { rateCode: 4, sizeOf: () => 0 }));
    const sound = Buffer.concat(Array.from({ length: 138_000 }, (_, at) => mp2Frame(at, 44100)));
    const { file } = await wrapped([Buffer.concat(Array(9000).fill(gop)), sound]);
    const [{ entries }, stored] = [index(file), sounds(file)];
    expect(entries).toHaveLength(108_000);
    const misplaced = entries.filter(({ positions: [[numerator, denominator]] }, position) => {
      const start = BigInt(position * denominator + numerator) * 44100n * 1001n;
      return (
        numerator > 0 || start !== BigInt(1152 * numberOfFrame(stored[position].value)) * 30000n * BigInt(denominator)
      );
    });
    expect(misplaced).toHaveLength(0);
  });
});
