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
  /** Frames in a labelled second: the rate, rounded. */
  base: number;
  dropFrame: boolean;
}

export function timecodeBase(rate: Rational): number {
  return Math.max(1, Math.round(ratioValue(rate)));
}

export function zeroTimecode(rate: Rational): Timecode {
  return { count: 0, base: timecodeBase(rate), dropFrame: false };
}

function hasDropFrame(rate: Rational): boolean {
  return timecodeBase(rate) % 30 === 0 && rate.numerator % rate.denominator !== 0;
}

export function parseTimecodeFields(text: string): TimecodeFields {
  const match = /^(\d{1,2})[:;.](\d\d)[:;.](\d\d)([:;.,])(\d{1,5})$/.exec(String(text).trim());
  const [hours, minutes, seconds, , frames] = (match ?? []).slice(1).map(Number);
  if (!match || hours > 23 || minutes > 59 || seconds > 59) {
    throw invalidArgument(`"${text}" is not a timecode. Write it as 10:00:00:00, or as 10:00:00;00 for drop frame.`);
  }
  return { hours, minutes, seconds, frames, dropFrame: match[4] !== ':' };
}

/** Undefined where the label names no frame at this rate. Drop frame applies only where the rate has it. */
export function timecodeAt(label: TimecodeFields, rate: Rational): Timecode | undefined {
  return countFrames(label, timecodeBase(rate), label.dropFrame && hasDropFrame(rate));
}

export function countFrames(label: TimecodeFields, base: number, dropFrame: boolean): Timecode | undefined {
  const { hours, minutes, seconds, frames } = label;
  const dropped = droppedEachMinute({ base, dropFrame });
  const isSkipped = seconds === 0 && minutes % 10 !== 0 && frames < dropped;
  if (hours > 23 || minutes > 59 || seconds > 59 || frames >= base || isSkipped) return undefined;
  const allMinutes = hours * 60 + minutes;
  const count = (allMinutes * 60 + seconds) * base + frames - dropped * (allMinutes - Math.floor(allMinutes / 10));
  return { count, base, dropFrame };
}

export function noSuchTimecode(label: TimecodeFields, rate: Rational): TypeError {
  const why = label.frames >= timecodeBase(rate) ? `frames count to ${timecodeBase(rate) - 1}` : 'drop frame skips it';
  return invalidArgument(`There is no timecode ${formatLabel(label)} at ${formatRatio(rate)} frames a second: ${why}.`);
}

function framesInDay(timecode: Timecode): number {
  return 24 * 6 * (600 * timecode.base - 9 * droppedEachMinute(timecode));
}

/** Moves a timecode forward or back, through midnight if need be. */
export function addFrames(timecode: Timecode, frames: number): Timecode {
  const day = framesInDay(timecode);
  return { ...timecode, count: (((timecode.count + frames) % day) + day) % day };
}

export function timecodeFieldsOf(timecode: Timecode): TimecodeFields {
  const { base, dropFrame } = timecode;
  const dropped = droppedEachMinute(timecode);
  const tenMinutes = 600 * base - 9 * dropped;
  let { count } = addFrames(timecode, 0);
  const laterMinutes = Math.max(0, Math.floor(((count % tenMinutes) - dropped) / (60 * base - dropped)));
  count += dropped * (9 * Math.floor(count / tenMinutes) + laterMinutes);
  const seconds = Math.floor(count / base);
  const hours = Math.floor(seconds / 3600);
  const minutes = Math.floor(seconds / 60) % 60;
  return { hours, minutes, seconds: seconds % 60, frames: count % base, dropFrame };
}

export function formatTimecode(timecode: Timecode): string {
  return formatLabel(timecodeFieldsOf(timecode));
}

function formatLabel({ hours, minutes, seconds, frames, dropFrame }: TimecodeFields): string {
  const [hh, mm, ss, ff] = [hours, minutes, seconds, frames].map((part) => String(part).padStart(2, '0'));
  return `${hh}:${mm}:${ss}${dropFrame ? ';' : ':'}${ff}`;
}

function droppedEachMinute({ base, dropFrame }: Omit<Timecode, 'count'>): number {
  return dropFrame ? Math.round(base / 15) : 0;
}
