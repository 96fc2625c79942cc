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

export type ParsedPosition = { frame: number } | { seconds: number } | { label: TimecodeFields };

/** Seconds that were printed from a frame's time may fall just short of it. */
const SECONDS_SLACK = 1e-6;

export function parsePosition(position: Position): ParsedPosition {
  const text = String(position).trim();
  if (/^\d{1,15}$/.test(text)) return { frame: Number(text) };
  if (/^(\d{1,12}([.,]\d*)?|[.,]\d+) ?s$/i.test(text)) return { seconds: parseFloat(text.replace(',', '.')) };
  if (/^\d+([:;.,]\d+){3}$/.test(text)) return { label: parseTimecodeFields(text) };
  throw invalidArgument(
    `"${text}" is not a position. Write a frame number as 250, a timecode as 10:00:10:00, or seconds as 12.5s.`,
  );
}

/** The frame that is shown at a position. `first` is the timecode of frame 0, and decides on drop frame. */
export function frameAt(position: ParsedPosition, rate: Rational, first: Timecode): number {
  if ('frame' in position) return position.frame;
  if ('seconds' in position) return Math.floor((position.seconds + SECONDS_SLACK) * ratioValue(rate));
  const timecode = countFrames(position.label, first.base, first.dropFrame);
  if (!timecode) throw noSuchTimecode(position.label, rate);
  return addFrames(timecode, -first.count).count;
}

export function checkRange(start = 0, end = Infinity, duration = Infinity): void {
  if (end <= start) throw invalidArgument('The end must come after the start.');
  if (start > 0 && start >= duration) throw startsTooLate(start, duration);
}

export function startsTooLate(start: number, duration: number): MxfError {
  const reason = `the start is frame ${start}, and the input has ${duration} frames`;
  return new MxfError(
    'out-of-range',
    reason,
    'Give a start inside the input; `probe()` shows its timecode and length',
  );
}
