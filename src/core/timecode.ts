import { invalidArgument } from './errors.js';
import { formatRatio, ratioValue, type Rational } from './rational.js';

/** A timecode as it is written, before any rate gives it a meaning. */
export interface TimecodeFields {
  hours: number;
  minutes: number;
  seconds: number;
  frames: number;
  dropFrame: boolean;
}

/** A timecode as MXF holds it (ST 377-1 B.17). */
export interface Timecode {
  /** Frames since midnight. */
  count: number;
  /** Frames in one second of timecode: the rate, rounded. */
  base: number;
  dropFrame: boolean;
}

/** Any separator but a colon before the frames means drop frame. */
const TIMECODE = /^(\d{1,2})[:;.](\d\d)[:;.](\d\d)([:;.,])(\d{1,5})$/;
/** A timecode as it is keyed into a deck, with no separators. */
const EIGHT_DIGITS = /^(\d\d)(\d\d)(\d\d)(\d\d)$/;
const WITHOUT_FRAMES = /^\d{1,2}:\d\d:\d\d$/;

const MINUTES_PER_DAY = 24 * 60;
export const SECONDS_PER_DAY = 60 * MINUTES_PER_DAY;
const DROP_FRAME_BASE = 30;

export function timecodeBase(rate: Rational): number {
  return Math.max(1, Math.round(ratioValue(rate)));
}

export function zeroTimecode(rate: Rational): Timecode {
  return { count: 0, base: timecodeBase(rate), dropFrame: false };
}

/** Frame numbers are dropped only from counts to 30 or a multiple of it (ST 12-1). */
export function allowsDropFrame(base: number): boolean {
  return base % DROP_FRAME_BASE === 0;
}

/** Drop frame exists only for 30000/1001 and its multiples. */
export function hasDropFrame(rate: Rational): boolean {
  const isFractional = rate.numerator % rate.denominator !== 0;
  return isFractional && allowsDropFrame(timecodeBase(rate));
}

/** Drop frame skips the first frame numbers of every minute but each tenth: two at base 30, four at base 60. */
function droppedPerMinute(base: number, dropFrame: boolean): number {
  return dropFrame ? Math.round(base / 15) : 0;
}

/** The frames in the first `minutes` of the day, of which all but each tenth lose `dropped` frame numbers. */
function framesInMinutes(minutes: number, base: number, dropped: number): number {
  const droppingMinutes = minutes - Math.floor(minutes / 10);
  return minutes * 60 * base - droppingMinutes * dropped;
}

export function isTimeOfDay({ hours, minutes, seconds }: TimecodeFields): boolean {
  return hours < 24 && minutes < 60 && seconds < 60;
}

export function parseTimecodeFields(text: string): TimecodeFields {
  const fields = matchTimecodeFields(inFullForm(String(text).trim()));
  if (fields && isTimeOfDay(fields)) return fields;
  throw invalidArgument(`"${text}" is not a timecode. Write it as 10:00:00:00, or as 10:00:00;00 for drop frame.`);
}

function inFullForm(text: string): string {
  return WITHOUT_FRAMES.test(text) ? `${text}:00` : text.replace(EIGHT_DIGITS, '$1:$2:$3:$4');
}

function matchTimecodeFields(text: string): TimecodeFields | undefined {
  const match = TIMECODE.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds, separator, frames] = match;
  return {
    hours: Number(hours),
    minutes: Number(minutes),
    seconds: Number(seconds),
    frames: Number(frames),
    dropFrame: separator !== ':',
  };
}

/** Undefined where the fields name no frame at this rate. Drop frame applies only where the rate has it. */
export function timecodeAt(fields: TimecodeFields, rate: Rational): Timecode | undefined {
  return countFrames(fields, timecodeBase(rate), fields.dropFrame && hasDropFrame(rate));
}

/** Undefined where the fields name no frame. The `dropFrame` argument overrides that of the fields. */
export function countFrames(fields: TimecodeFields, base: number, dropFrame: boolean): Timecode | undefined {
  const { hours, minutes, seconds, frames } = fields;
  if (!isTimeOfDay(fields) || frames >= base) return undefined;
  const dropped = droppedPerMinute(base, dropFrame);
  const isDroppedNumber = minutes % 10 !== 0 && seconds === 0 && frames < dropped;
  if (isDroppedNumber) return undefined;
  const count = framesInMinutes(hours * 60 + minutes, base, dropped) + seconds * base + frames;
  return { count, base, dropFrame };
}

export function noSuchTimecode(fields: TimecodeFields, rate: Rational): TypeError {
  const base = timecodeBase(rate);
  const why = fields.frames >= base ? `frames count to ${base - 1}` : 'drop frame skips it';
  return invalidArgument(
    `There is no timecode ${formatFields(fields)} at ${formatRatio(rate)} frames a second: ${why}.`,
  );
}

export function framesPerDayOf({ base, dropFrame }: Omit<Timecode, 'count'>): number {
  return framesInMinutes(MINUTES_PER_DAY, base, droppedPerMinute(base, dropFrame));
}

/** Brings a count that is negative, or past midnight, into the day. */
function wrapAtMidnight(count: number, timecode: Timecode): number {
  const framesPerDay = framesPerDayOf(timecode);
  return ((count % framesPerDay) + framesPerDay) % framesPerDay;
}

/** Moves a timecode forward or back, through midnight if need be. */
export function addFrames(timecode: Timecode, frames: number): Timecode {
  return { ...timecode, count: wrapAtMidnight(timecode.count + frames, timecode) };
}

export function sameTimecode(a: Timecode, b: Timecode | undefined): boolean {
  return a.count === b?.count && a.base === b.base && a.dropFrame === b.dropFrame;
}

/** The same moment, counted in fields where it was counted in frames, or the other way round. */
export function withBase(timecode: Timecode, base: number): Timecode {
  return { ...timecode, count: Math.floor((timecode.count * base) / timecode.base), base };
}

/** The same time of day, as another frame rate counts it. */
export function atRate(timecode: Timecode, rate: Rational): Timecode {
  const fields = timecodeFieldsOf(timecode);
  const base = timecodeBase(rate);
  const frames = Math.floor((fields.frames * base) / timecode.base);
  // Where drop frame skips that frame number, the first one of the second stands for it.
  const firstKept = droppedPerMinute(base, true);
  return timecodeAt({ ...fields, frames }, rate) ?? timecodeAt({ ...fields, frames: firstKept }, rate)!;
}

export function timecodeFieldsOf(timecode: Timecode): TimecodeFields {
  const { base, dropFrame } = timecode;
  const count = wrapAtMidnight(timecode.count, timecode);
  // With the dropped numbers counted in, every second has `base` frames.
  const nominalCount = count + droppedUpTo(count, timecode);
  const totalSeconds = Math.floor(nominalCount / base);
  return {
    hours: Math.floor(totalSeconds / 3600),
    minutes: Math.floor(totalSeconds / 60) % 60,
    seconds: totalSeconds % 60,
    frames: nominalCount % base,
    dropFrame,
  };
}

/** How many frame numbers are skipped between midnight and frame `count`. */
function droppedUpTo(count: number, { base, dropFrame }: Timecode): number {
  const dropped = droppedPerMinute(base, dropFrame);
  const framesPerTenMinutes = framesInMinutes(10, base, dropped);
  const framesPerDroppingMinute = 60 * base - dropped;
  const wholeTens = Math.floor(count / framesPerTenMinutes);
  // The first minute of each ten is longer than the other nine, by `dropped`.
  const framesIntoTen = count % framesPerTenMinutes;
  const minutesIntoTen = Math.max(0, Math.floor((framesIntoTen - dropped) / framesPerDroppingMinute));
  return dropped * (9 * wholeTens + minutesIntoTen);
}

export function formatTimecode(timecode: Timecode): string {
  return formatFields(timecodeFieldsOf(timecode));
}

export function formatFields({ hours, minutes, seconds, frames, dropFrame }: TimecodeFields): string {
  const separator = dropFrame ? ';' : ':';
  return `${twoDigits(hours)}:${twoDigits(minutes)}:${twoDigits(seconds)}${separator}${twoDigits(frames)}`;
}

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}
