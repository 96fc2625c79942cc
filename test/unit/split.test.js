// A split loses nothing and shows nothing twice, whatever starts the next file.
import { describe, expect, test } from 'vitest';
import { openMxf } from 'mxfkit/node';
import { feedBytes } from '../support/feed.js';
import { codes, digest, expectClean, wrapped } from '../support/jobs.js';
import { sets } from '../support/mxf.js';
import { splitUp, trackThrough } from '../support/split.js';
import { chunked, fixture, mp2Frame, mpeg2, numberOfFrame, samplesOfWav, wav, XDCAM } from '../support/streams.js';
import { GOP, numberOfPicture, packetsOf } from '../support/transport.js';

const upTo = (count) => Array.from({ length: count }, (_, number) => number);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
const column = ({ files }, name) => files.map((file) => file[name]);
const picturesShown = async ({ files }) => sorted((await trackThrough(files, 1)).map(numberOfPicture));
const soundStored = async ({ files }) => (await trackThrough(files, 2, { stored: true })).map(numberOfFrame);
const samplesShown = async (files, track = 2) => digest(Buffer.concat(await trackThrough(files, track)));
const SILENCE = (_, sampleRate) => mp2Frame(0, sampleRate).fill(0, 4);

async function expectAllClean({ files }) {
  for (const { file } of files) await expectClean(file);
}

/** Splits a feed, and checks that each file is valid, and that every picture is shown once and all sound is kept. */
async function splitWhole(stretches, split, options) {
  const sent = {};
  const result = await splitUp(feedBytes(stretches, { sent }), split, options);
  await expectAllClean(result);
  expect(await picturesShown(result)).toEqual(upTo(sent.pictures));
  expect([...new Set(await soundStored(result))]).toEqual(upTo(sent.soundFrames));
  return { ...result, sent };
}

describe('by length', () => {
  test('closed GOPs hide nothing, and each sound frame is stored once', async () => {
    const result = await splitWhole([{ gops: 9 }], '1s', { timecode: '23:59:58:00' });
    // The boundaries are frames 25, 50, 75 and 100, however late the cut before each was.
    expect(column(result, 'duration')).toEqual([36, 24, 24, 24]);
    expect(column(result, 'timecode')).toEqual(['23:59:58:00', '23:59:59:11', '00:00:00:10', '00:00:01:09']);
    expect([...column(result, 'preCharge'), ...column(result, 'rollOut')]).toEqual(Array(8).fill(0));
    expect(await soundStored(result)).toEqual(upTo(result.sent.soundFrames));
    expect(result).toMatchObject({ duration: 108, timecode: '23:59:58:00', diagnostics: [] });
    expect(result.bytes).toBe(Buffer.concat(column(result, 'file')).length);
  });

  test('an open GOP starts a file at its key frame, and the file before shows its leading pictures', async () => {
    const result = await splitWhole([{ gops: 6, isOpen: true }], 24);
    expect(result.files).toMatchObject([
      { number: 1, duration: 26, preCharge: 0, rollOut: 1 },
      { number: 2, duration: 24, preCharge: 2, rollOut: 1, timecode: '00:00:01:01' },
      { number: 3, duration: 22, preCharge: 2, rollOut: 0, timecode: '00:00:02:00' },
    ]);
    expect(result.diagnostics).toEqual([]);
  });

  test('with no pre-charge, the key frame of an open GOP is in both files, and it is said', async () => {
    const result = await splitUp(feedBytes([{ gops: 4, isOpen: true }]), 24, { preCharge: false });
    await expectAllClean(result);
    expect(result.files).toMatchObject([
      { duration: 27, preCharge: 0, rollOut: 0 },
      { duration: 22, preCharge: 0, rollOut: 0, timecode: '00:00:01:01' },
    ]);
    expect(await picturesShown(result)).toEqual(sorted([...upTo(48), 24]));
    expect(codes(result)).toEqual(['range-widened']);
  });

  test('a pipe gives the files that a file does', async () => {
    const input = feedBytes([
      { gops: 5, isOpen: true },
      { gops: 5, rateCode: 6 },
    ]);
    const [fromFile, fromPipe] = [await splitUp(input, '1s'), await splitUp(chunked(input), '1s')];
    expect(column(fromPipe, 'file').map(digest)).toEqual(column(fromFile, 'file').map(digest));
  });

  test.each([false, true])('PCM at 30000/1001 keeps every sample once (open GOPs: %s)', async (isOpen) => {
    const video = mpeg2(Array(12).fill('IBBPBBP'), { rateCode: 4, closed: (gop) => gop === 0 || !isOpen });
    const inputs = [video, wav(140_000)];
    const result = await splitUp(inputs, 7);
    await expectAllClean(result);
    expect(result.files).toHaveLength(12);
    expect(await samplesShown(result.files)).toBe(await samplesShown([await wrapped(inputs)]));
    const offsetOf = ({ file }) => sets(file, 0x48)[0].get(0x3d0b)?.[0] ?? 0;
    expect(result.files.slice(0, 6).map(offsetOf)).toEqual([0, 2, 4, 1, 3, 0]);
  });

  test.each([
    ['decoded', { audio: 'pcm' }],
    ['decoded, resampled and mapped', { audioRate: 32000, audioMap: 's+1' }],
  ])('%s sound has the samples of one wrap', async (_, options) => {
    const inputs = [mpeg2(Array(6).fill('IBBP')), fixture('tone.mp2')];
    const result = await splitUp(inputs, 4, options);
    expect(result.files).toHaveLength(6);
    expect(await samplesShown(result.files)).toBe(await samplesShown([await wrapped(inputs, options)]));
  });

  test('sound alone is cut at the frame', async () => {
    const input = wav(48_000 * 3);
    const pcm = await splitUp(input, '1s');
    expect(column(pcm, 'duration')).toEqual([25, 25, 25]);
    expect(await samplesShown(pcm.files, 1)).toBe(digest(samplesOfWav(input)));

    const coded = await splitUp(Buffer.concat(upTo(120).map((number) => mp2Frame(number))), '1s');
    await expectAllClean(coded);
    expect(column(coded, 'duration')).toEqual([25, 25, 22]);
    expect((await trackThrough(coded.files, 1, { stored: true })).map(numberOfFrame)).toEqual(upTo(120));
    expect([...pcm.diagnostics, ...coded.diagnostics]).toEqual([]);
  });

  test('a length in seconds does not drift at 30000/1001', async () => {
    const result = await splitUp(mpeg2(Array(3100).fill('I'), { rateCode: 4, closed: () => true }), '10s');
    let start = 0;
    const starts = column(result, 'duration').map((duration) => (start += duration) - duration);
    expect(starts).toEqual(upTo(11).map((count) => Math.ceil((count * 300_000) / 1001)));
  });

  test('a range is split from its own start', async () => {
    const result = await splitUp(feedBytes([{ gops: 9, isOpen: true }]), 24, { start: 17, end: 80 });
    await expectAllClean(result);
    expect(column(result, 'duration')).toEqual([33, 24, 6]);
    expect(column(result, 'timecode')).toEqual(['00:00:00:17', '00:00:02:00', '00:00:02:24']);
  });

  test('a subtitle is in the file that shows it', async () => {
    const subtitles = [
      [2, 5],
      [20, 30],
      [60, 70],
    ];
    const { files } = await splitUp(Buffer.concat(packetsOf({ gops: 6, subtitles })), 24);
    const texts = await Promise.all(files.map((file) => trackThrough([file], 3)));
    expect(texts.map((packets) => /text \d+/.exec(Buffer.concat(packets))[0])).toEqual([
      'text 5',
      'text 30',
      'text 70',
    ]);
  });

  test('every file has the profile, and an MXF input its name', async () => {
    const inputs = [mpeg2(Array(4).fill(GOP), XDCAM), wav(1920 * 48, { bitDepth: 24 })];
    const { file } = await wrapped(inputs, { profile: 'rdd9', name: 'News' });
    const result = await splitUp(file, 24);
    expect(result.files).toHaveLength(2);
    for (const { file } of result.files) {
      await expectClean(file, { profile: 'rdd9' });
      expect((await openMxf(file)).name).toBe('News');
    }
  });
});

describe('with other options', () => {
  test('regular pulldown in a file keeps the rate of the film', async () => {
    const result = await splitUp(fixture('pulldown.m2v'), 12);
    expect(result.files.length).toBeGreaterThan(1);
    expect(result).toMatchObject({ duration: 24, editRate: { numerator: 24000, denominator: 1001 } });
  });

  test('field edit units are split between frames', async () => {
    const result = await splitUp(mpeg2(Array(4).fill('IBBPBB'), { fields: () => true }), 12, { editUnit: 'field' });
    await expectAllClean(result);
    expect(column(result, 'duration')).toEqual([16, 12, 12, 8]);
  });

  test('a second picture track has the pre-charge that its own GOPs need', async () => {
    const closed = () => true;
    const inputs = [mpeg2(Array(6).fill('IPPP'), { closed }), mpeg2(Array(4).fill('IPPPPP'), { closed })];
    const result = await splitUp(inputs, 8);
    expect(column(result, 'preCharge')).toEqual([0, 2, 4]);
    for (const track of [1, 2]) expect(await samplesShown(result.files, track)).toBe(digest(inputs[track - 1]));
  });

  test('clips that are joined are split as one, and each file has its own checksums', async () => {
    const { file } = await wrapped([mpeg2(Array(3).fill('IPPP'), { closed: () => true }), wav(1920 * 12)]);
    const result = await splitUp([file, file, file], 8, { join: true, checksum: 'md5' });
    await expectAllClean(result);
    expect(column(result, 'duration')).toEqual([8, 8, 8, 8, 4]);
    expect(result.tracks[0].checksum).toBeUndefined();
    for (const part of result.files) expect(await samplesShown([part])).toContain(part.tracks[1].checksum);
  });
});

describe('at a change', () => {
  test('of sound in a GOP that is too long to hold, the cut waits for a key frame', async () => {
    const sampleRate = (frame) => (frame < 780 ? 48_000 : 44_100);
    const input = feedBytes([
      { gops: 1, types: `I${'P'.repeat(799)}`, sampleRate },
      { gops: 1, sampleRate: 44_100 },
    ]);
    const result = await splitUp(input, 'change');
    expect(result.files).toMatchObject([{ duration: 800 }, { duration: 12, tracks: [{}, { sampleRate: 44_100 }] }]);
    expect(result.diagnostics).toContainEqual(
      expect.objectContaining({ code: 'sound-cut', message: expect.stringMatching(/0\.800 s/) }),
    );
  });

  const ASPECT_16_9 = { numerator: 16, denominator: 9 };
  const rateOf = (numerator, denominator = 1) => ({ editRate: { numerator, denominator } });

  test.each([
    ['picture size', { width: 64 }, { tracks: [{ width: 64 }, {}] }],
    ['aspect ratio', { aspectCode: 3 }, { tracks: [{ aspectRatio: ASPECT_16_9 }, {}] }],
    ['frame rate', { rateCode: 4 }, { ...rateOf(30000, 1001), timecode: '00:00:02:12' }],
    ['codec', { codec: 'avc' }, { tracks: [{ codec: 'avc' }, {}] }],
    ['sample rate', { sampleRate: 44_100 }, { tracks: [{}, { sampleRate: 44_100 }] }],
    [
      'frame rate and sample rate',
      { rateCode: 6, sampleRate: 44_100 },
      { ...rateOf(50), timecode: '00:00:02:20', tracks: [{}, { sampleRate: 44_100 }] },
    ],
  ])('of %s, and back', async (_, change, changed) => {
    // After five GOPs of 12 frames at 25, a sound frame ends just where the picture does.
    const result = await splitWhole([{ gops: 5 }, { gops: 3, ...change }], 'change');
    expect(result.files).toMatchObject([{ duration: 60 }, { timecode: '00:00:02:10', preCharge: 0, ...changed }]);
    expect(codes(result)).toEqual([]);
    const andBack = await splitWhole([{ gops: 2 }, { gops: 3, ...change }, { gops: 2 }], 'change');
    expect(andBack.files).toMatchObject([
      {},
      { ...changed, timecode: expect.any(String) },
      { tracks: [{ codec: 'mpeg2', width: 32 }, { sampleRate: 48_000 }] },
    ]);
  });

  test('of sound within a GOP, that GOP is pre-charge', async () => {
    const result = await splitWhole([{ gops: 5, sampleRate: (frame) => (frame < 30 ? 48_000 : 44_100) }], 'change');
    expect(result.files).toMatchObject([
      { duration: 30, tracks: [{}, { sampleRate: 48_000 }] },
      { duration: 30, preCharge: 6, tracks: [{}, { sampleRate: 44_100 }] },
    ]);
  });

  test('in the number of channels of compressed sound', async () => {
    const mono = (frame) => frame.fill(frame[3] | 0xc0, 3, 4);
    const stereo = (frame) => frame.fill(frame[3] & 0x3f, 3, 4);
    const soundFrame = (number) => (number < 100 || number === 150 ? stereo : mono)(mp2Frame(number));
    const result = await splitUp(feedBytes([{ gops: 10 }], { soundFrame }), 'change');
    expect(result.files).toMatchObject([
      { duration: 60, tracks: [{}, { channels: 2 }] },
      { duration: 60, tracks: [{}, {}] },
    ]);
  });

  test('of sound alone, both files have the frame in which it changes', async () => {
    const input = Buffer.concat(upTo(102).map((number) => mp2Frame(number, number < 52 ? 48_000 : 44_100)));
    const result = await splitUp(input, 'change');
    expect(result.files).toMatchObject([{ duration: 32 }, { timecode: '00:00:01:06' }]);
    expect((await trackThrough(result.files, 1, { stored: true })).map(numberOfFrame)).toEqual(upTo(102));
    expect(codes(result)).toEqual([]);
  });

  test('of aspect ratio at an open GOP, unless `aspect` overrides it', async () => {
    const stretches = [{ gops: 2 }, { gops: 2, aspectCode: 3, isOpen: true, runsOn: true }];
    const result = await splitUp(feedBytes(stretches), 'change');
    await expectAllClean(result);
    expect(await picturesShown(result)).toEqual(upTo(48));
    expect(result.files).toMatchObject([{ duration: 26 }, { tracks: [{ aspectRatio: ASPECT_16_9 }, {}] }]);
    expect(codes(result)).toEqual([]);
    expect((await splitUp(feedBytes(stretches), 'change', { aspect: '16:9' })).files).toHaveLength(1);
  });

  test.each([
    [{ width: 64 }, [26, 22], 'pictures-missing'],
    [{ rateCode: 6 }, [24, 24], 'pictures-left-out'],
  ])('to %o at an open GOP, the frames that cannot be decoded are empty', async (change, durations, code) => {
    const sent = {};
    const result = await splitUp(
      feedBytes([{ gops: 2 }, { gops: 2, isOpen: true, runsOn: true, ...change }], { sent }),
      'change',
    );
    await expectAllClean(result);
    expect(column(result, 'duration')).toEqual(durations);
    expect(await picturesShown(result)).toEqual(upTo(48).filter((number) => number !== 25 && number !== 26));
    expect([...new Set(await soundStored(result))]).toEqual(upTo(sent.soundFrames));
    expect(codes(result)).toEqual([code]);
  });

  test('the periods and the end of a range run on through another frame rate', async () => {
    const input = feedBytes([{ gops: 3 }, { gops: 20, rateCode: 6 }], { soundFrame: SILENCE });
    const result = await splitUp(input, '2s', { end: '5s', audio: 'pcm' });
    await expectAllClean(result);
    expect(column(result, 'timecode')).toEqual(['00:00:00:00', '00:00:01:22', '00:00:02:08', '00:00:04:04']);
    expect(result.duration).toBe(125);
  });

  test('compressed sound stays on time through many changes of frame rate', async () => {
    const stretches = upTo(15).map((index) => ({ gops: 1, rateCode: [3, 4, 6][index % 3] }));
    const { files } = await splitWhole(stretches, 'change');
    expect(files).toHaveLength(15);
    let seconds = 0;
    for (const { file, duration, editRate } of files) {
      const { value: first } = await (await openMxf(file)).tracks[1].packets().next();
      expect(Math.abs(48_000 * seconds + first.sample - 1152 * numberOfFrame(first.data))).toBeLessThanOrEqual(1);
      seconds += (duration * editRate.denominator) / editRate.numerator;
    }
  });
});
