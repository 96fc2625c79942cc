// Ranges that meet a dropout, a change of codec, a second picture track, or the middle of a PES packet.
import { describe, expect, test } from 'vitest';
import { MemoryTarget, MxfWriter } from 'mxfkit/node';
import { bytesOf, codes, expectClean, packetsIn, wrapped } from '../support/jobs.js';
import { chunked, ffprobed, mp2Frame, mpeg2, mpeg2Units, numberOfFrame, samples, unitsOf } from '../support/streams.js';
import { Multiplexer, pes, SOUND, VIDEO } from '../support/transport.js';

const [MPEG2_TYPE, AVC_TYPE, MP2_TYPE] = [2, 0x1b, 3];
const CLOSED = { closed: () => true };
const START_TICKS = 900_000;

/** The packets of a transport stream at 25 frames a second. `frameOf` gives the frame at which a picture is shown. */
function multiplex(pictures, { type = MPEG2_TYPE, frameOf = (at) => at, framesInPes = 1, sampleRate = 48000 } = {}) {
  const multiplexer = new Multiplexer();
  const packets = [];
  const soundTicks = (1152 * 90_000) / sampleRate;
  let soundFrame = 0;
  for (const [at, picture] of pictures.entries()) {
    const streams = [
      [VIDEO, type],
      [SOUND, MP2_TYPE],
    ];
    if (at % 10 === 0) packets.push(...multiplexer.tables(streams));
    packets.push(...multiplexer.packets(VIDEO, pes(0xe0, picture, START_TICKS + 3600 * frameOf(at))));
    for (; soundTicks * soundFrame < 3600 * (at + 1); soundFrame += framesInPes) {
      const frames = Array.from({ length: framesInPes }, (_, index) => mp2Frame(soundFrame + index, sampleRate));
      const time = START_TICKS + Math.round(soundTicks * soundFrame);
      packets.push(...multiplexer.packets(SOUND, pes(0xc0, Buffer.concat(frames), time)));
    }
  }
  return packets;
}

const closedGops = (count) => mpeg2Units(Array(count).fill('IPPPPPPPPP'), CLOSED);

describe('a change of video codec', () => {
  const avcPictures = unitsOf('pyramid.h264');
  const { storedAt } = ffprobed['pyramid.h264'];
  const frameOf = (at) => at - (at % avcPictures.length) + storedAt.indexOf(at % avcPictures.length);
  const avcPart = (repeats) => multiplex(Array(repeats).fill(avcPictures).flat(), { type: AVC_TYPE, frameOf });
  const first = Buffer.concat(multiplex(closedGops(3)));
  const input = Buffer.concat([first, ...avcPart(2)]);

  test('is refused with advice that wraps each part', async () => {
    const { code, remedy, offset } = await wrapped(input).catch((reason) => reason);
    expect([code, remedy]).toEqual(['format-changed', expect.stringContaining('`end: 30`, and cut the stream')]);
    const before = await wrapped(input, { end: 30 });
    const after = await wrapped(input.subarray(offset));
    expect(before).toMatchObject({ duration: 30, tracks: [{ codec: 'mpeg2' }, { codec: 'mp2' }] });
    expect(after).toMatchObject({ duration: 2 * avcPictures.length, tracks: [{ codec: 'avc' }, { codec: 'mp2' }] });
    await expectClean(before.file);
    await expect(wrapped(input, { start: 35 })).rejects.toMatchObject({ code: 'format-changed' });
  });

  test('finishes a live recording there, though the input goes on', async () => {
    const rest = avcPart(100);
    let sentCount = 0;
    async function* live() {
      yield first;
      for (; sentCount < rest.length; sentCount += 10) yield Buffer.concat(rest.slice(sentCount, sentCount + 10));
    }
    const { file, duration, diagnostics } = await wrapped(live());
    expect(duration).toBe(30);
    expect(sentCount).toBeLessThan(rest.length / 2);
    expect(diagnostics.filter(({ severity }) => severity === 'error')).toMatchObject([{ code: 'format-changed' }]);
    await expectClean(file);
  });

  test('is no obstacle to storing the multiplex whole', async () => {
    const { duration } = await wrapped(input, { mapping: 'multiplex' });
    expect(duration).toBeGreaterThanOrEqual(30 + 2 * avcPictures.length - 1);
  });
});

test('a range that starts where the sound changes its format hides no pictures for the sake of that sound', async () => {
  const earlySound = multiplex(closedGops(3), { sampleRate: 44100, frameOf: (at) => at + 0.25 });
  const input = Buffer.concat([...multiplex(closedGops(3)), ...earlySound]);
  expect(await wrapped(input, { start: 30 })).toMatchObject({ preCharge: 0, tracks: [{}, { sampleRate: 44100 }] });
});

test.each([true, false])(
  'a new format that begins with an open GOP is shown from its key frame (preCharge: %s)',
  async (preCharge) => {
    const input = Buffer.concat([...closedGops(2), mpeg2(['IBBPBB', 'IBBPBB'], { width: 64, closed: () => false })]);
    const result = await wrapped(input, { start: 20, preCharge });
    expect(result).toMatchObject({ duration: 10, preCharge: preCharge ? 2 : 0, tracks: [{ width: 64 }] });
    expect(codes(result)).toContain('start-moved');
    await expectClean(result.file);
  },
);

test('picture tracks whose open GOPs differ get a true index without pre-charge, and the late one is named', async () => {
  const short = mpeg2(['IPBBPBBPBB', ...Array(4).fill('IBBPBBPBBPBB')]);
  const long = mpeg2(['IPBBPBBPBBPBB', ...Array(3).fill('IBBPBBPBBPBBPBB')]);
  const result = await wrapped([long, short], { start: 32, end: 41, preCharge: false });
  expect(result).toMatchObject({ preCharge: 0, rollOut: 0, timecode: '00:00:00:24' });
  const { message } = result.diagnostics.find(({ code }) => code === 'pictures-missing');
  expect(message).toContain('its first key frame is 6 frames into the widened range');
  await expectClean(result.file);
});

describe('PES packets that are kept whole', () => {
  const input = Buffer.concat(multiplex(closedGops(5), { framesInPes: 12 }));

  test.each([true, false])('keep their sound on time in a trim (preCharge: %s)', async (preCharge) => {
    const trimmed = await wrapped(input, { mapping: 'pes', start: 32, preCharge });
    const firstFrame = preCharge ? 32 : 30;
    const packets = await packetsIn(trimmed.file, 2);
    expect(packets.length).toBeGreaterThan(24);
    const times = packets.map(({ timestamp }) => Math.round(timestamp / 1000));
    expect(times).toEqual(packets.map(({ data }) => 24 * numberOfFrame(data) - 40 * firstFrame));
    expect(codes(await wrapped(trimmed.file))).not.toContain('sound-overlap');
    await expectClean(trimmed.file);
  });
});

describe('a long dropout of the pictures', () => {
  /** Ten pictures, none for 30 s, and ten more. PCM runs throughout. */
  async function record(firstFrame = 0) {
    const target = new MemoryTarget();
    const writer = new MxfWriter(target);
    const video = writer.addVideoTrack({ codec: 'mpeg2' });
    const audio = writer.addAudioTrack({ codec: 'pcm-s16', sampleRate: 48000, channels: 2 });
    const pictures = closedGops(2);
    const sound = samples(7680);
    for (let frame = 0; frame < 770; frame++) {
      const timestamp = 40_000 * frame;
      const hasPicture = (frame >= firstFrame && frame < firstFrame + 10) || frame >= 760;
      if (hasPicture) await video.add({ data: pictures.shift(), timestamp });
      await audio.add({ data: sound, timestamp });
    }
    return { ...(await writer.finalize()), file: bytesOf(target) };
  }

  test('does not shorten a range that ends in it', async () => {
    const { file } = await record();
    for (const input of [file, chunked(file, [2 ** 16])]) {
      const result = await wrapped(input, { start: 5, end: 100 });
      expect(result).toMatchObject({ duration: 95, rollOut: 0 });
      expect(codes(result)).not.toContain('end-beyond-input');
      await expectClean(result.file);
    }
  });

  test('at the start leaves the sound out as early, and not as late', async () => {
    expect(codes(await record(25))).toEqual(['pictures-missing', 'sound-before-picture']);
  });
});
