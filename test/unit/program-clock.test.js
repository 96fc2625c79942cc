import { expect, test } from 'vitest';
import { Reporter } from '../../src/core/diagnostics.ts';
import { ProgramClock } from '../../src/formats/mpeg-systems/clock.ts';

const SECOND = 90000;
const FRAME = SECOND / 25;
const WRAP = 2 ** 33;

/** A program whose reference track is `video`. Both tracks take a PTS and return its place on the clock. */
function createProgram() {
  const reporter = new Reporter();
  const clock = new ProgramClock(reporter);
  const trackOf = (streamClock) => (pts) => streamClock({ pts, dts: pts }, 0);
  return {
    video: trackOf(clock.referenceClock()),
    audio: trackOf(clock.dependentClock(reporter)),
    end() {
      clock.end();
      return reporter.diagnostics.map(({ code }) => code);
    },
  };
}

test('times run on past the wrap of 33 bits, on one segment', () => {
  const { video, audio, end } = createProgram();
  const { segment } = video(WRAP - FRAME);
  const timestamps = [video(0), audio(WRAP - FRAME), video(FRAME), audio(0)];
  expect(timestamps.map(({ time }) => time)).toEqual([WRAP, WRAP - FRAME, WRAP + FRAME, WRAP]);
  for (const timestamp of timestamps) expect(timestamp.segment).toBe(segment);
  expect(end()).toEqual([]);
});

test('a jump of the audio is unconfirmed until the video makes it too', () => {
  const { video, audio, end } = createProgram();
  const before = video(0).segment;
  audio(0);

  const after = audio(100 * SECOND).segment;
  expect(after.status).toBe('unconfirmed');
  expect(video(FRAME).segment).toBe(before);

  expect(video(100 * SECOND).segment).toBe(after);
  expect(after.status).toBeUndefined();
  expect(after.previous).toBe(before);
  expect(end()).toEqual(['timeline-joined']);
});

test('audio stays on its segment after the video has jumped, until it reaches the jump itself', () => {
  const { video, audio } = createProgram();
  const before = video(0).segment;
  audio(0);
  const after = video(100 * SECOND).segment;
  expect(after).not.toBe(before);
  expect(audio(FRAME).segment).toBe(before);
  expect(audio(100 * SECOND).segment).toBe(after);
});

test('a jump that the video does not confirm is orphaned, and the audio has no timestamps until it returns', () => {
  const { video, audio, end } = createProgram();
  const { segment } = video(0);
  audio(0);
  const jumpedTo = audio(100 * SECOND).segment;

  for (let pts = FRAME; pts <= 3 * SECOND; pts += FRAME) video(pts);
  expect(jumpedTo.status).toBe('unconfirmed');
  video(3 * SECOND + FRAME);
  expect(jumpedTo.status).toBe('orphaned');

  expect(audio(100 * SECOND + FRAME)).toBeUndefined();
  expect(audio(3 * SECOND).segment).toBe(segment);
  expect(end()).toEqual(['stamps-ignored']);
});

test('a jump that is still unconfirmed at the end is reported', () => {
  const { video, audio, end } = createProgram();
  video(0);
  audio(0);
  const { segment } = audio(100 * SECOND);
  expect(end()).toEqual(['stamps-ignored']);
  expect(segment.status).toBe('orphaned');
});
