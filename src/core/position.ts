import { invalidArgument, MxfError } from './errors.js';
import { ratioValue, type Rational } from './rational.js';
import {
  addFrames,
  countFrames,
  noSuchTimecode,
  parseTimecodeFields,
  type Timecode,
  type TimecodeFields,
} from './timecode.js';

/** A frame number from 0, a timecode such as `'10:00:05:00'`, or a time from the start: `'12.5s'`, `'00:01:30'`. */
export type Position = number | string;

export type ParsedPosition = { frame: number } | { seconds: number } | TimecodePosition;

interface TimecodePosition {
  timecode: TimecodeFields;
  /** What the same text means as a time from the start, where it could be one. */
  otherReading?: { text: string; seconds: number };
}

/** Seconds that were printed from a frame's time may fall just short of it. */
const SECONDS_TOLERANCE = 1e-6;

const FRAME_NUMBER = /^\d{1,15}$/;
const NUMBER_WITH_UNIT = /^(?<number>\d{1,12}([.,]\d*)?|[.,]\d+) ?(?<unit>s|ms)$/i;
/** HH:MM:SS or MM:SS, with or without a fraction of a second. */
const CLOCK_TIME = /^(?:(?<hours>\d{1,4}):)?(?<minutes>[0-5]?\d):(?<seconds>[0-5]\d([.,]\d+)?)$/;
/** A clock time that is also how some people write a drop frame timecode. */
const TIMECODE_WITH_POINT = /^\d+:\d\d:\d\d[.,]\d\d$/;
/** Any four numbers, so that a faulty timecode gets the message about timecodes. */
const TIMECODE = /^\d+([:;.,]\d+){3}$/;

export function parsePosition(position: Position): ParsedPosition {
  const text = String(position).trim();
  if (FRAME_NUMBER.test(text)) return { frame: Number(text) };
  const seconds = secondsOf(text);
  if (seconds !== undefined) {
    if (!TIMECODE_WITH_POINT.test(text)) return { seconds };
    return { timecode: parseTimecodeFields(text), otherReading: { text, seconds } };
  }
  if (TIMECODE.test(text)) return { timecode: parseTimecodeFields(text) };
  throw invalidArgument(
    `"${text}" is not a position. Write a frame number as 250, a timecode as 10:00:10:00, ` +
      'or a time from the start as 12.5s or 00:00:12.5.',
  );
}

function secondsOf(text: string): number | undefined {
  const amount = NUMBER_WITH_UNIT.exec(text)?.groups;
  if (amount) return parseDecimal(amount.number) / (amount.unit.toLowerCase() === 'ms' ? 1000 : 1);
  const clock = CLOCK_TIME.exec(text)?.groups;
  if (!clock) return undefined;
  return 3600 * Number(clock.hours ?? 0) + 60 * Number(clock.minutes) + parseDecimal(clock.seconds);
}

function parseDecimal(text: string): number {
  return parseFloat(text.replace(',', '.'));
}

/** The frame that is shown at a position. `startTimecode` is the timecode of frame 0, and decides on drop frame. */
export function frameAt(position: ParsedPosition, rate: Rational, startTimecode: Timecode): number {
  if ('frame' in position) return position.frame;
  if ('seconds' in position) return Math.floor((position.seconds + SECONDS_TOLERANCE) * ratioValue(rate));
  const timecode = countFrames(position.timecode, startTimecode.base, startTimecode.dropFrame);
  if (!timecode) throw noSuchTimecode(position.timecode, rate);
  return addFrames(timecode, -startTimecode.count).count;
}

export function checkRange(start = 0, end = Infinity, duration = Infinity): void {
  if (end <= start) throw invalidArgument('The end must come after the start.');
  if (start > 0 && start >= duration) throw startsTooLate(start, duration);
}

export function startsTooLate(start: number, duration: number): MxfError {
  const reason = `the start is frame ${start}, and the input has ${duration} frames`;
  const remedy = 'Give a start inside the input; `probe()` shows its timecode and length';
  return new MxfError('out-of-range', reason, remedy);
}
