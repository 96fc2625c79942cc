import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { listKlv, openMxf } from 'mxfkit/node';
import { all, codes, digest, KERNELS, packetsIn, SEED, unwrapped, wrapped } from '../support/jobs.js';
import { index, klvs, partitions, pictures, segments, sounds } from '../support/mxf.js';
import { chunked, displayOrder, fixture, mpeg2, mpeg2Units, samples, samplesOfWav, wav } from '../support/streams.js';

const FFMPEG = fixture('ffmpeg.mxf');
const GOPS = ['IPBBPBBPBB', ...Array(10).fill('IBBPBBPBBPBB')];
const long = (await wrapped([mpeg2(GOPS), wav(130 * 1920)], { partition: 1, timecode: '10:00:00:00' })).file;
const outline = (packets) =>
  packets.map(({ frame, pictureType, extra }) => `${pictureType}${frame}${extra ? '*' : ''}`).join(' ');
const essence = async (input) => (await unwrapped(input)).map(digest);
const changed = (file, change) => {
  const copy = Buffer.from(file);
  change(copy);
  return copy;
};

test.each(KERNELS)('every frame is found by number, timecode and seconds on the %s kernel', async (kernel) => {
  const file = await openMxf(long, { kernel });
  const [units, order] = [mpeg2Units(GOPS), displayOrder(GOPS.join(''))];
  expect(file.kernel).toBe(kernel);
  for (let frame = 0; frame < 130; frame++) {
    for (const start of [frame, file.timecodeAt(frame), `${frame / 25}s`]) {
      const shown = (await all(file.videoTracks[0].packets({ start, end: frame + 1 }))).filter(({ extra }) => !extra);
      expect(shown.map(({ data }) => digest(data))).toEqual([digest(units[order[frame]])]);
    }
  }
});

test('every range of any GOP structure comes with the pictures that it is predicted from', async () => {
  const gop = fc.array(fc.constantFrom('P', 'PB', 'PBB', 'IBB'), { maxLength: 4 }).map((runs) => runs.join(''));
  const gops = fc.array(
    fc.tuple(fc.constantFrom('I', 'IB', 'IBB'), gop).map((parts) => parts.join('')),
    { minLength: 1, maxLength: 6 },
  );
  const holds = async (list, a, b, isForward, oneSequenceHeader) => {
    const types = list.join('');
    const [start, last] = [a % types.length, b % types.length].sort((x, y) => x - y);
    const { file } = await wrapped(mpeg2(list, { oneSequenceHeader }), { partition: 0.2 });
    const packets = await packetsIn(isForward ? chunked(file) : file, 1, { start, end: last + 1 });
    const wanted = displayOrder(types).slice(start, last + 1);
    expect(
      packets
        .filter(({ extra }) => !extra)
        .sort((x, y) => x.frame - y.frame)
        .map(({ storedFrame }) => storedFrame),
    ).toEqual(wanted);
    const anchorBefore = (at) => [...types].findLastIndex((type, place) => place < at && type !== 'B');
    const keyOf = (at) =>
      types[at] === 'I'
        ? at
        : keyOf(types[at] === 'P' ? anchorBefore(at) : Math.max(0, anchorBefore(anchorBefore(at))));
    expect([packets[0].storedFrame, packets.at(-1).storedFrame]).toEqual([
      Math.min(...wanted.map(keyOf)),
      Math.max(...wanted, last),
    ]);
    expect(packets[0].data[3]).toBe(0xb3);
  };
  await fc.assert(fc.asyncProperty(gops, fc.nat(), fc.nat(), fc.boolean(), fc.boolean(), holds), {
    seed: SEED,
    numRuns: 200,
  });
});

test('a range is widened, and its extra packets are marked', async () => {
  expect(outline(await packetsIn(long, 1, { start: 22, end: 23 }))).toBe(
    'I12* B10* B11* P15* B13* B14* P18* B16* B17* P21* B19* B20* I24* B22',
  );
  const [sound] = await packetsIn(long, 2, { start: 22, end: 23 });
  expect(sound).toMatchObject({ type: 'key', timestamp: 880_000, duration: 40_000, sample: 22 * 1920, samples: 1920 });
  expect(digest(sound.data)).toBe(digest(samples(23 * 7680).subarray(22 * 7680)));
});

test('two iterators work at once, and reading to the end does not stop a seek to 0', async () => {
  const [track] = (await openMxf(long)).videoTracks;
  const [first, second] = await Promise.all([all(track.packets()), all(track.packets({ start: 100 }))]);
  expect([first.length, second.filter(({ extra }) => !extra).length]).toEqual([130, 30]);
  expect(outline(await all(track.packets({ start: 0, end: 1 })))).toBe('I0');
});

test('a wrong range is refused', async () => {
  await expect(packetsIn(long, 1, { start: 130 })).rejects.toMatchObject({ code: 'out-of-range' });
  await expect(packetsIn(long, 1, { start: '09:59:59:00' })).rejects.toMatchObject({ code: 'out-of-range' });
  await expect(packetsIn(long, 1, { start: 5, end: 5 })).rejects.toThrow(TypeError);
  await expect(packetsIn(long, 1, { start: 'soon' })).rejects.toThrow(TypeError);
});

test('a start timecode at 24000/1001 is so many true seconds', async () => {
  const { file } = await wrapped(mpeg2(['IP'], { rateCode: 1 }), { timecode: '00:59:20:00' });
  expect((await openMxf(file)).timecodeSeconds).toBeCloseTo(3563.56, 6);
});

test('a forward-only input gives the same packets, once', async () => {
  const summary = (packets) => packets.map(({ data, ...rest }) => [digest(data), rest]);
  const file = await openMxf(chunked(FFMPEG, [1, 333, 7001]));
  expect(file.isComplete).toBeUndefined();
  const sorted = async (opened) => summary((await all(opened.packets())).sort((a, b) => a.offset - b.offset));
  expect(await sorted(file)).toEqual(await sorted(await openMxf(FFMPEG)));
  expect(file).toMatchObject({ isComplete: true, duration: 26 });
  await expect(all(file.packets())).rejects.toThrow(/only once/);
});

test.each([
  ['a Blob', () => new Blob([FFMPEG])],
  ['a ReadableStream', () => new Blob([FFMPEG]).stream()],
  ['an ArrayBuffer', () => new Uint8Array(FFMPEG).buffer],
])('%s can be read', async (_, input) => {
  expect(await essence(input())).toEqual(await essence(FFMPEG));
});

describe('what other writers do', () => {
  test("FFmpeg's file is described", async () => {
    expect((await openMxf(FFMPEG)).toJSON()).toMatchObject({
      ...{ pattern: 'OP1a', isComplete: true, duration: 26, writer: { company: 'FFmpeg' } },
      tracks: [
        { type: 'video', codec: 'mpeg2', width: 64, height: 48 },
        { type: 'audio', codec: 'pcm', sampleRate: 48000, channels: 1 },
      ],
    });
  });

  test("AVC order comes from the bitstream, since FFmpeg's index has none", async () => {
    const file = fixture('ffmpeg-avc.mxf');
    expect(index(file).entries.every(({ temporal }) => temporal === 0)).toBe(true);
    const packets = await packetsIn(file, 1);
    expect(
      packets.filter(({ pictureType }) => pictureType === 'B').every(({ frame, storedFrame }) => frame <= storedFrame),
    ).toBe(true);
    for (const { frame, data } of packets) {
      expect(
        (await packetsIn(file, 1, { start: frame, end: frame + 1 }))
          .filter(({ extra }) => !extra)
          .map((one) => digest(one.data)),
      ).toEqual([digest(data)]);
    }
  });

  const quirks = {
    'a run-in': () => Buffer.concat([Buffer.alloc(5000, 7), long]),
    'no random index pack': () => long.subarray(0, klvs(long).at(-1).at),
    'a wrong random index pack': () => changed(long, (file) => klvs(file).at(-1).value.fill(9, 20, 60)),
    'no index': () => changed(long, (file) => segments(file).forEach(({ at }) => (file[at + 10] = 0x7f))),
    'wrong stream offsets': () => changed(long, (file) => index(file).entries.forEach(({ bytes }) => (bytes[10] ^= 4))),
    'positive key frame offsets': () =>
      changed(long, (file) => index(file).entries.forEach(({ bytes, key }) => (bytes[1] = -key))),
    'no offsets in its entries': () =>
      changed(long, (file) => index(file).entries.forEach(({ bytes }) => bytes.fill(0, 0, 3))),
    'wrong partition links': () =>
      changed(long, (file) => partitions(file).forEach(({ value }) => value.fill(0, 8, 32))).subarray(
        0,
        klvs(long).at(-1).at,
      ),
    'an understated HeaderByteCount': () => changed(long, (file) => partitions(file)[0].value.writeUInt32BE(100, 36)),
  };
  test.each(Object.keys(quirks))('a file with %s is whole and seeks', async (name) => {
    const file = quirks[name]();
    expect(await openMxf(file)).toMatchObject({ isComplete: true, duration: 130 });
    const read = async (input) =>
      (await packetsIn(input, 1, { start: 94, end: 99 })).map(({ data, frame }) => [frame, digest(data)]);
    expect(await read(file)).toEqual(await read(long));
  });

  test('a track number that no element has is matched by type, with a warning', async () => {
    const file = changed(FFMPEG, (copy) => (copy[copy.indexOf('4804000415010500', 'hex') + 6] = 8));
    expect(codes(await openMxf(file))).toEqual(['track-number-differs']);
    expect(await essence(file)).toEqual(await essence(FFMPEG));
  });

  test('an open header and a closed footer make a complete file', async () => {
    expect(await openMxf((await wrapped(mpeg2(GOPS), { isPipe: true })).file)).toMatchObject({
      isComplete: true,
      duration: 130,
    });
  });
});

describe('bad input', () => {
  test.each([false, true])(
    'a truncated file gives all that is whole, and says where it ends (forward-only: %s)',
    async (isForward) => {
      const cut = FFMPEG.subarray(0, sounds(FFMPEG)[9].end - 5);
      const file = await openMxf(isForward ? chunked(cut) : cut);
      expect(await all(file.packets())).toHaveLength(19);
      expect(file).toMatchObject({ isComplete: false, truncatedAt: sounds(FFMPEG)[9].at, duration: 10 });
      expect(codes(file)).toEqual(['truncated']);
    },
  );

  test('damage is an error with its offset', async () => {
    const { at } = pictures(long)[40];
    const file = changed(long, (copy) => copy.fill(0, at, at + 20));
    await expect(unwrapped(file)).rejects.toMatchObject({ code: 'damaged-input', offset: at });
    await expect(all(listKlv(file))).rejects.toMatchObject({ code: 'damaged-input', offset: at });
  });

  test('nothing is allocated on the word of a length', async () => {
    const { at } = pictures(long)[3];
    const file = changed(long, (copy) => copy.write('8700ffffffffffff', at + 16, 'hex'));
    await expect(unwrapped(chunked(file))).rejects.toMatchObject({ code: 'limit-exceeded', offset: at });
  });

  test.each([
    ['not-mxf', fixture('clip.m2v')],
    ['empty-input', Buffer.alloc(0)],
    ['damaged-input', long.subarray(0, 1500)],
  ])('%s', async (code, input) => {
    await expect(openMxf(input)).rejects.toMatchObject({ name: 'MxfError', code, offset: expect.any(Number) });
  });
});

describe('unwrap', () => {
  test('a range has exact sound, and pictures from their key frame', async () => {
    const [picture, sound] = await unwrapped(long, { start: '10:00:01:00', end: '2s' });
    expect(digest(picture)).toBe(digest(Buffer.concat(mpeg2Units(GOPS).slice(22, 51))));
    expect(digest(samplesOfWav(sound))).toBe(digest(samples(50 * 7680).subarray(25 * 7680)));
  });

  test('listKlv names every packet', async () => {
    const list = await all(listKlv(FFMPEG));
    expect(list.map(({ offset }) => offset)).toEqual(klvs(FFMPEG).map(({ at }) => at));
    expect(list.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['header partition', 'Preface', 'video element', 'index segment']),
    );
  });
});

test.each([
  ['mbaff.h264', { codec: 'avc1.640015', codedWidth: 64, codedHeight: 64 }],
  ['tone.aac', { codec: 'mp4a.40.2', sampleRate: 44100, numberOfChannels: 1 }],
  ['clip.wav', { codec: 'pcm-s16', sampleRate: 48000, numberOfChannels: 1 }],
])('%s has a decoder configuration', async (name, expected) => {
  const file = await openMxf((await wrapped(fixture(name))).file);
  expect(await file.tracks[0].getDecoderConfig()).toMatchObject(expected);
});
