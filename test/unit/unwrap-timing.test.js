// An unwrapped stream has no timestamps, so the job must say what timing its files lose.
import { describe, expect, test } from 'vitest';
import { MemoryTarget, MxfWriter, unwrap } from 'mxfkit/node';
import { bytesOf, codes, packetsIn, wrapped } from '../support/jobs.js';
import { sounds } from '../support/mxf.js';
import { chunked, fixture, mpeg2, mpeg2Units, wav } from '../support/streams.js';
import { packetsOf } from '../support/transport.js';

const GOPS = Array(20).fill('IPPPP');
const [{ data: soundFrame, duration: SOUND_FRAME_DURATION }] = await packetsIn(
  (await wrapped(fixture('tone.mp2'))).file,
  1,
);
const seconds = (frames) => ((frames * SOUND_FRAME_DURATION) / 1e6).toFixed(3);

/** Four seconds of pictures and sound, with those frames of each that the tests keep. */
async function fileWith({ keepsSound = () => true, keepsPicture = () => true }) {
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { rate: 25 });
  const video = writer.addVideoTrack({ codec: 'mpeg2' });
  const audio = writer.addAudioTrack({ codec: 'mp2' });
  const packets = [
    ...mpeg2Units(GOPS).map((data, at) => ({ track: video, data, timestamp: at * 40_000, isKept: keepsPicture(at) })),
    ...Array.from({ length: Math.floor(4e6 / SOUND_FRAME_DURATION) }, (_, at) => ({
      track: audio,
      data: soundFrame,
      timestamp: at * SOUND_FRAME_DURATION,
      isKept: keepsSound(at),
    })),
  ];
  for (const { track, data, timestamp, isKept } of packets.sort((a, b) => a.timestamp - b.timestamp)) {
    if (isKept) await track.add({ data, timestamp });
  }
  await writer.finalize();
  return bytesOf(target);
}

const resultOf = (input, options) => unwrap(input, () => new MemoryTarget(), options);
const messagesOf = async (input, options) => (await resultOf(input, options)).diagnostics.map(({ message }) => message);
const containing = (text) => expect.stringContaining(text);

const gapped = await fileWith({ keepsSound: (at) => at >= 41 && !(at >= 70 && at < 90) && at !== 120 });

describe('compressed sound', () => {
  test.each(['frame', 'clip'])('its offset and each gap are given, in %s wrapping', async (wrapping) => {
    const { diagnostics } = await resultOf((await wrapped(gapped, { wrapping })).file);
    expect(diagnostics).toMatchObject([
      { severity: 'warning', code: 'track-offset', message: containing(`track 2: it starts ${seconds(41)} s after`) },
      { severity: 'warning', code: 'sound-gap', message: containing(`for ${seconds(20)} s from ${seconds(70)} s`) },
      { severity: 'warning', code: 'sound-gap', message: containing(`for ${seconds(1)} s from ${seconds(120)} s`) },
    ]);
  });

  test('a range reports only what lies inside it', async () => {
    expect(await messagesOf(gapped, { start: 30, end: 65 })).toEqual([containing(`for ${seconds(20)} s`)]);
    expect(await messagesOf(gapped, { start: 10, end: 35 })).toEqual([containing('after the start of the range')]);
    expect(await messagesOf(gapped, { start: 85 })).toEqual([]);
  });

  test('a forward-only input has no index to hand, and still shows the offset and a long gap', async () => {
    expect(codes(await resultOf(chunked(gapped)))).toEqual(['track-offset', 'sound-gap']);
  });

  test('what a forward-only input cannot time exactly is not taken for an offset', async () => {
    const { file } = await wrapped(Buffer.concat(packetsOf({ gops: 2, soundDelay: 500 })));
    expect(await messagesOf(chunked(file))).toEqual([]);
  });

  test('sound that runs on gives no warning', async () => {
    const file = await fileWith({});
    for (const range of [{}, { start: 33 }, { end: 33 }]) expect(await messagesOf(file, range)).toEqual([]);
  });
});

test('a gap in the pictures is given', async () => {
  const file = await fileWith({ keepsPicture: (at) => at < 50 || at >= 60 });
  for (const range of [{}, { start: 20 }]) {
    expect(await messagesOf(file, range)).toEqual([containing('no pictures for 0.400 s from 2.000 s')]);
  }
});

test('the empty edit units of pulldown are no gap', async () => {
  expect(await messagesOf((await wrapped(fixture('pulldown.m2v'), { rate: '29.97' })).file)).toEqual([]);
});

test('empty elements of PCM are a gap', async () => {
  const file = Buffer.from((await wrapped([mpeg2(GOPS), wav(100 * 1920)])).file);
  // Each of these elements becomes an empty one and a fill item.
  for (const { at, end } of sounds(file).slice(25, 28)) {
    file.write('83000000060e2b3401010102030102100100000083', at + 16, 'hex');
    file.writeUIntBE(end - at - 40, at + 37, 3);
  }
  for (const range of [{}, { start: 20 }]) {
    expect(await messagesOf(file, range)).toEqual([containing('no sound for 0.120 s from 1.000 s')]);
  }
});
