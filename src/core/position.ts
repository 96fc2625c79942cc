import { counted, type Reporter } from './diagnostics.js';
import { invalidArgument, MxfError } from './errors.js';
import { ratioValue, type Rational } from './rational.js';
import { frameAcrossBreaks, type TimecodeBreak } from './timecode-breaks.js';
import {
  addFrames,
  countFrames,
  formatFields,
  formatTimecode,
  noSuchTimecode,
  parseTimecodeFields,
  SECONDS_PER_DAY,
  timecodeBase,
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
export function frameAt(
  position: ParsedPosition,
  rate: Rational,
  startTimecode: Timecode,
  breaks: readonly TimecodeBreak[] = [],
): number {
  if ('frame' in position) return position.frame;
  if ('seconds' in position) return frameAtSeconds(position.seconds, rate);
  const timecode = countFrames(position.timecode, startTimecode.base, startTimecode.dropFrame);
  if (timecode) return frameAcrossBreaks(timecode, startTimecode, breaks);
  const error = noSuchTimecode(position.timecode, rate);
  if (!position.otherReading) throw error;
  throw invalidArgument(`${error.message} For a time from the start, write ${position.otherReading.text}0.`);
}

/** How many frames a length has. A timecode that gives a length counts from zero, whatever the input's own starts at. */
export function frameCountOf(length: ParsedPosition, rate: Rational, timecode: Timecode): number {
  const count = frameAt(length, rate, { ...timecode, count: 0 });
  if (count === 0) throw invalidArgument('`duration` must be at least one frame.');
  return count;
}

function frameAtSeconds(seconds: number, rate: Rational): number {
  return Math.floor((seconds + SECONDS_TOLERANCE) * ratioValue(rate));
}

/** A point before the frames marks drop frame. Where the input has none, the point may have been a decimal one. */
export function warnIfAmbiguous(
  option: string,
  position: ParsedPosition | undefined,
  startTimecode: Timecode,
  reporter: Reporter,
): void {
  if (!position || !('timecode' in position)) return;
  if (!position.otherReading || startTimecode.dropFrame) return;
  const { text, seconds } = position.otherReading;
  const asTimecode = formatFields({ ...position.timecode, dropFrame: false });
  const message =
    `"${text}" is taken as the timecode ${asTimecode}, with frame ${position.timecode.frames}, and not as ` +
    `${Number(seconds.toFixed(2))} s from the start. For that time, write ${text}0`;
  reporter.about(`\`${option}\``).warn('position-ambiguous', message);
}

/** The frames that an input presents. */
export interface Extent {
  rate: Rational;
  /** Of frame 0. */
  timecode: Timecode;
  /** Infinity where it is not yet known. */
  duration: number;
}

export function checkRange(input: Extent, start = 0, end = Infinity): void {
  // A start just before the first timecode counts as almost a day after it, and so as after the end too.
  if (end <= start && isBeforeFirstTimecode(start, input)) throw startsOutside(start, input);
  if (end <= start) {
    throw invalidArgument(`The end must come after the start, and they are frames ${end} and ${start}.`);
  }
  if (start > 0 && start >= input.duration) throw startsOutside(start, input);
}

export function warnOfEndBeyondInput(end: number, duration: number, reporter: Reporter): void {
  const text = `the end is frame ${end}, and the input has ${counted(duration, 'frame')}; the range stops there`;
  reporter.warn('end-beyond-input', text);
}

function isBeforeFirstTimecode(frame: number, { rate, duration }: Extent): boolean {
  const seconds = frame / ratioValue(rate);
  const isInside = frame < duration && duration < Infinity;
  return !isInside && seconds > SECONDS_PER_DAY / 2 && seconds < SECONDS_PER_DAY;
}

export function startsOutside(start: number, input: Extent): MxfError {
  const timecode = timecodeOf(start, input);
  const place = isBeforeFirstTimecode(start, input) ? timecode : `frame ${start} (${timecode})`;
  const remedy =
    'Give a start inside the input: one of its timecodes, or a frame number or time from its first frame, as 25 or 1.5s';
  return new MxfError('out-of-range', `the start is ${place}, and the input ${describeExtent(input)}`, remedy);
}

function describeExtent(input: Extent): string {
  const { duration } = input;
  if (duration === Infinity) return `begins at ${timecodeOf(0, input)}`;
  if (duration <= 0) return 'has no frames to show';
  return `has ${counted(duration, 'frame')}, from ${timecodeOf(0, input)} to ${timecodeOf(duration - 1, input)}`;
}

/** A file of sound alone may count samples while its timecode counts frames. */
function timecodeOf(frame: number, { rate, timecode }: Extent): string {
  return formatTimecode(addFrames(timecode, Math.floor((frame * timecode.base) / timecodeBase(rate))));
}
