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

/** A frame number from 0, a timecode such as `'10:00:05:00'`, or seconds such as `'12.5s'`. */
export type Position = number | string;

export type ParsedPosition = { frame: number } | { seconds: number } | { timecode: TimecodeFields };

/** Seconds that were printed from a frame's time may fall just short of it. */
const SECONDS_TOLERANCE = 1e-6;

const FRAME_NUMBER = /^\d{1,15}$/;
const SECONDS = /^(\d{1,12}([.,]\d*)?|[.,]\d+) ?s$/i;
/** Any four numbers, so that a faulty timecode gets the message about timecodes. */
const TIMECODE = /^\d+([:;.,]\d+){3}$/;

export function parsePosition(position: Position): ParsedPosition {
  const text = String(position).trim();
  if (FRAME_NUMBER.test(text)) return { frame: Number(text) };
  if (SECONDS.test(text)) return { seconds: parseFloat(text.replace(',', '.')) };
  if (TIMECODE.test(text)) return { timecode: parseTimecodeFields(text) };
  throw invalidArgument(
    `"${text}" is not a position. Write a frame number as 250, a timecode as 10:00:10:00, or seconds as 12.5s.`,
  );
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
