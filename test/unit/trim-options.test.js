// `duration`, `preCharge: false`, and what a trim keeps for the decoders of its sound.
import { describe, expect, test } from 'vitest';
import { workplace } from '../support/cli.js';
import { codes, digest, expectClean, packetsIn, wrapped } from '../support/jobs.js';
import { chunked, mp2Frame, mpeg2, numberOfFrame, samplesOfWav, wav } from '../support/streams.js';

const OPEN_GOPS = mpeg2(['IPBBPBBPBB', ...Array(3).fill('IBBPBBPBBPBB')], { timecode: [10, 0, 0, 0] });
const INTRA = mpeg2(Array(50).fill('I'));
const MP2 = Buffer.concat(Array.from({ length: 84 }, (_, number) => mp2Frame(number)));
const SAMPLES_PER_FRAME = 1920;
const messageOf = ({ diagnostics }, wanted) => diagnostics.find(({ code }) => code === wanted)?.message;

describe('duration', () => {
  test.each([10, '0.4s', '400ms', '00:00:00:10'])('%s is the same range as its end', async (duration) => {
    const byEnd = await wrapped(OPEN_GOPS, { start: 15, end: 25 });
    expect(digest((await wrapped(OPEN_GOPS, { start: 15, duration })).file)).toBe(digest(byEnd.file));
  });

  test.each([
    [{ duration: 5, end: 9 }, /not both/],
    [{ duration: 0 }, /at least one frame/],
    [{ preCharge: 'no' }, /true or false/],
  ])('%o is refused', (options, message) => expect(wrapped(OPEN_GOPS, options)).rejects.toThrow(message));
});

describe('an end beyond the input', () => {
  test.each([
    ['a stream', async () => OPEN_GOPS, 46],
    ['an MXF file', async () => (await wrapped(OPEN_GOPS)).file, 46],
    ['sound alone', async () => wav(46 * SAMPLES_PER_FRAME), 46],
  ])('of %s is reported, and its very end is not', async (_, make, frames) => {
    const input = await make();
    for (const range of [{ end: 50 }, { start: 10, duration: 40 }]) {
      const message = messageOf(await wrapped(input, range), 'end-beyond-input');
      expect(message).toContain(`the end is frame 50, and the input has ${frames} frames`);
    }
    expect(codes(await wrapped(input, { end: frames }))).toEqual([]);
  });
});

describe('without pre-charge', () => {
  test('every range holds what was asked for, hides nothing, and keeps its sound and timecode', async () => {
    const sound = wav(46 * SAMPLES_PER_FRAME);
    const whole = (await wrapped([OPEN_GOPS, sound])).file;
    const byFrame = (packets) => packets.toSorted((a, b) => a.frame - b.frame).map(({ data }) => digest(data));
    const pictures = byFrame(await packetsIn(whole, 1));
    let compared = 0;
    for (let start = 0; start < 46; start++) {
      const end = Math.min(46, start + 1 + (start % 7));
      const input = [[OPEN_GOPS, sound], whole, chunked(whole)][start % 3];
      const { file, duration, preCharge, rollOut, timecode } = await wrapped(input, { start, end, preCharge: false });
      // The I pictures are presented at frames 0, 12, 24 and 36.
      const first = 12 * Math.floor(start / 12);
      expect([preCharge, rollOut, timecode]).toEqual([0, 0, `10:00:0${Math.floor(first / 25)}:${pad(first % 25)}`]);
      expect(first + duration - end).toBeGreaterThanOrEqual(0);
      expect(first + duration - end).toBeLessThanOrEqual(2);
      expect(byFrame(await packetsIn(file, 1))).toEqual(pictures.slice(first, first + duration));
      const stored = Buffer.concat((await packetsIn(file, 2)).map(({ data }) => data));
      const bytesAt = (frame) => 4 * SAMPLES_PER_FRAME * frame;
      expect(digest(stored)).toBe(digest(samplesOfWav(sound).subarray(bytesAt(first), bytesAt(first + duration))));
      await expectClean(file);
      compared++;
    }
    expect(compared).toBe(46);
  });

  test('the result says how the range was widened, and what was left out', async () => {
    const result = await wrapped(OPEN_GOPS, { start: 16, end: 20, preCharge: false });
    expect(messageOf(result, 'range-widened')).toContain('starts 4 frames earlier and ends 2 frames later');
    expect(messageOf(result, 'pictures-left-out')).toContain('left out 2 pictures');
  });

  test('the hidden frames of an MXF file, and the undecodable start of a stream, are hidden no longer', async () => {
    const trimmed = await wrapped(OPEN_GOPS, { start: 16, end: 20 });
    const revealed = { preCharge: 0, rollOut: 0, timecode: '10:00:00:12' };
    expect(await wrapped(trimmed.file, { preCharge: false })).toMatchObject(revealed);
    const startsOpen = mpeg2(['IBBPBB', 'IBBPBB'], { closed: () => false });
    expect(await wrapped(startsOpen)).toMatchObject({ preCharge: 2, duration: 10 });
    expect(await wrapped(startsOpen, { preCharge: false })).toMatchObject({ preCharge: 0, duration: 10 });
  });

  test('the summary of a trim advises the flag, and the flag hides nothing', () => {
    const { run } = workplace('clip.m2v');
    expect(run('wrap clip.m2v --start 15 --duration 5 -o a.mxf').stdout).toContain('--no-pre-charge');
    const { stdout, status } = run('wrap clip.m2v --start 15 --duration 5 --no-pre-charge -o b.mxf --json');
    expect([status, JSON.parse(stdout)]).toMatchObject([0, { preCharge: 0, rollOut: 0 }]);
  });
});

describe('pre-charge covers compressed sound', () => {
  test.each([
    ['intra-only pictures', INTRA],
    ['GOPs, even at a key frame', mpeg2(Array(5).fill('IPPPPPPPPP'), { closed: () => true })],
  ])('with %s', async (_, video) => {
    const whole = (await wrapped([video, MP2])).file;
    let compared = 0;
    for (let start = 1; start < 50; start++) {
      const { file } = await wrapped(start % 2 ? [video, MP2] : whole, { start });
      const [firstSound] = await packetsIn(file, 2);
      const [firstPicture] = await packetsIn(file, 1);
      expect(numberOfFrame(firstSound.data)).toBeLessThan(Math.floor((start * SAMPLES_PER_FRAME) / 1152));
      expect(firstPicture.type).toBe('key');
      await expectClean(file);
      compared++;
    }
    expect(compared).toBe(49);
  });
});

function pad(number) {
  return String(number).padStart(2, '0');
}
