import { fromHex } from '../../../core/bytes.js';
import { anyOf } from '../../../core/lists.js';
import type { Rational } from '../../../core/rational.js';
import { frameAcrossBreaks, timecodeAcrossBreaks, type TimecodeBreak } from '../../../core/timecode-breaks.js';
import {
  addFrames,
  countFrames,
  formatTimecode,
  parseTimecodeFields,
  timecodeBase,
  type Timecode,
  type TimecodeFields,
} from '../../../core/timecode.js';
import { threeLetterCode } from '../../../media/language.js';
import { AUDIO_TRACK_LAYOUTS, type FieldType } from '../metadata/schemes.js';
import { bytesOfValue } from '../metadata/values.js';
import { comparable, quoted } from './request.js';

// Turns a value as a caller writes it into the bytes of its property.

const MAX_U16 = 0xffff;
const MAX_I32 = 2 ** 31 - 1;
const MAX_VERSION_PART = 0xff;
/** A property's 16-bit length, in UTF-16 code units. */
const MAX_TEXT_LENGTH = 0x7fff;
const UMID_DIGITS = 64;
/** Of more names than this, a message gives only examples. */
const MAX_LISTED_NAMES = 6;
/** The value of an AudioTrackLayout that is undefined, which has no place in the list of names. */
const UNDEFINED_LAYOUT = 0xff;

const TRUE_WORDS = ['true', 'yes', 'y', '1'];
const FALSE_WORDS = ['false', 'no', 'n', '0'];
/** The specification's symbols have these before the name of a value. */
const SYMBOL_PREFIX = /^(layout|captions|pse|signing|signlanguage|threed|loudness|ad)/;
const WHOLE_NUMBER = /^\+?\d+(\.0*)?$/;
const DATE = /^(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

/** The clip whose frames positions and lengths count. */
export interface ClipTiming {
  readonly editRate: Rational;
  /** Of its first frame. */
  readonly timecode: Timecode;
  readonly timecodeBreaks?: readonly TimecodeBreak[];
  /** In edit units. Undefined until it is known. */
  readonly duration: number | undefined;
}

/** What is wrong with a value, as the rest of a sentence that begins with its field and the value itself. */
export class ValueFault extends Error {}

/** Throws the fault of a value that is not `what`. */
function expected(what: string): never {
  throw new ValueFault(`not ${what}`);
}

/** Throws a `ValueFault` for a value that is not of the type. */
export function encodeField(type: FieldType, value: unknown, clip: ClipTiming): Uint8Array {
  if (type === 'text') return encodeText(value);
  const text = value instanceof Date ? (value.toJSON() as string | null) : textOf(value)?.trim();
  const given = text ?? '';
  switch (type) {
    case 'language':
      return bytesOfValue(
        'text',
        threeLetterCode(given) ?? expected('a code of ISO 639-2 such as eng, or zxx for none'),
      );
    case 'bool':
      return bytesOfValue('bool', booleanOf(given) ?? expected('true or false'));
    case 'u16':
      return bytesOfValue('u16', wholeNumberOf(given, MAX_U16) ?? expected(`a whole number up to ${MAX_U16}`));
    case 'i64':
      return bytesOfValue('i64', wholeNumberOf(given) ?? expected('a whole number'));
    case 'position':
      return bytesOfValue('i64', positionOf(given, clip));
    case 'length':
      return bytesOfValue('i64', lengthOf(given, clip));
    case 'ratio': {
      const [numerator, denominator] = pairOf(given, /[:/]/, MAX_I32) ?? [];
      return numerator && denominator ? bytesOfValue('ratio', { numerator, denominator }) : expected('such as 16:9');
    }
    case 'version':
      return Uint8Array.from(pairOf(given, /\./, MAX_VERSION_PART) ?? expected('such as 1.1'));
    case 'date':
      return bytesOfValue('time', dateOf(given) ?? expected('a date such as 2026-12-01, or 2026-12-01T18:30:00Z'));
    case 'umid':
      return encodeUmid(given);
    default:
      return Uint8Array.of(enumerationValueOf(type, given));
  }
}

export function textOf(value: unknown): string | undefined {
  const isPlain = ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  return isPlain ? String(value) : undefined;
}

function encodeText(value: unknown): Uint8Array {
  const text = typeof value === 'boolean' ? undefined : textOf(value);
  if (text === undefined) expected('text');
  if (text.includes('\0')) throw new ValueFault('which has a null character');
  if (text.length > MAX_TEXT_LENGTH) throw new ValueFault(`which has more than ${MAX_TEXT_LENGTH} characters`);
  return bytesOfValue('text', text);
}

function booleanOf(text: string): boolean | undefined {
  const word = text.toLowerCase();
  if (TRUE_WORDS.includes(word)) return true;
  return FALSE_WORDS.includes(word) ? false : undefined;
}

function wholeNumberOf(text: string, max = Number.MAX_SAFE_INTEGER): number | undefined {
  return WHOLE_NUMBER.test(text) && Number(text) <= max ? Number(text) : undefined;
}

function pairOf(text: string, separator: RegExp, max: number): number[] | undefined {
  const parts = text.split(separator);
  const numbers = parts.flatMap((part) => wholeNumberOf(part.trim(), max) ?? []);
  return parts.length === 2 && numbers.length === 2 ? numbers : undefined;
}

/** A time with no zone is UTC, so that every machine writes the same. */
function dateOf(text: string): string | undefined {
  const match: (string | undefined)[] | null = DATE.exec(text);
  if (!match) return undefined;
  const [, year, month, day, time = '00:00', zone = 'Z'] = match;
  const date = `${year}-${month}-${day}`;
  // `Date` takes 30 February for a day in March.
  const isRealDay = (new Date(`${date}T00:00Z`).toJSON() as string | null)?.startsWith(date);
  const isoZone = zone.toUpperCase().replace(/(\d\d)(\d\d)/, '$1:$2');
  const moment = new Date(`${date}T${time}${isoZone}`);
  return isRealDay && !Number.isNaN(moment.getTime()) ? moment.toISOString() : undefined;
}

function encodeUmid(text: string): Uint8Array {
  const digits = text.replace(/^(urn:smpte:umid:|0x)|[\s.-]/gi, '').toLowerCase();
  const isUmid = digits.length === UMID_DIGITS && /^[\da-f]*$/.test(digits);
  return isUmid ? fromHex(digits) : expected(`a UMID of ${UMID_DIGITS} hexadecimal digits`);
}

export function enumerationValueOf(names: readonly string[], text: string): number {
  const number = wholeNumberOf(text);
  const isUndefinedLayout = names === AUDIO_TRACK_LAYOUTS && number === UNDEFINED_LAYOUT;
  if (number !== undefined && (number < names.length || isUndefinedLayout)) return number;

  const word = comparable(text);
  // A track layout may be given without the EBU that begins its name.
  const words = [word, word.replace(SYMBOL_PREFIX, ''), `ebu${word}`];
  const flag = number === undefined ? booleanOf(text) : undefined;
  if (flag !== undefined) words.push(flag ? 'yes' : 'no');
  const value = names.findIndex((name) => words.includes(comparable(name)));
  if (value >= 0) return value;
  const listed = names.map((name, index) => `${name} (${index})`);
  return expected(
    names.length > MAX_LISTED_NAMES ? `a name or number from ${listed[0]} to ${listed.at(-1)}` : anyOf(listed),
  );
}

/** How many edit units there are to a frame of timecode: more than one where they are fields or samples. */
function unitsPerCount({ editRate, timecode }: ClipTiming): number {
  return timecodeBase(editRate) / timecode.base;
}

/** A timecode is counted as the clip's is, in drop frame or not, whatever its separators. */
function timecodeOf(text: string, { timecode: { base, dropFrame } }: ClipTiming): Timecode {
  let fields: TimecodeFields;
  try {
    fields = parseTimecodeFields(text);
  } catch {
    expected('a timecode such as 10:00:00:00');
  }
  const timecode = countFrames(fields, base, dropFrame);
  if (timecode) return timecode;
  throw new ValueFault(fields.frames >= base ? `but frames count to ${base - 1}` : 'which drop frame skips');
}

/** Eight digits are a timecode as it is keyed into a deck, and any other number counts edit units. */
function countOf(text: string): number | undefined {
  return /^\d{8}$/.test(text) ? undefined : wholeNumberOf(text);
}

/** The edit units in a length that is given as their number, or as a timecode. */
export function lengthOf(text: string, clip: ClipTiming): number {
  return countOf(text) ?? Math.round(timecodeOf(text, clip).count * unitsPerCount(clip));
}

/** The edit unit of the clip that a timecode or a number names. */
export function positionOf(text: string, clip: ClipTiming): number {
  const position = countOf(text) ?? Math.round(frameOf(timecodeOf(text, clip), clip) * unitsPerCount(clip));
  if (position < 0 || position >= (clip.duration ?? Infinity)) throw new ValueFault(`outside ${rangeText(clip)}`);
  return position;
}

/** While the clip's length is unknown, a timecode in the half day before its first frame is taken to be before it. */
function frameOf(wanted: Timecode, { timecode, timecodeBreaks = [], duration }: ClipTiming): number {
  if (timecodeBreaks.length === 0) {
    const after = addFrames(wanted, -timecode.count).count;
    const before = addFrames(timecode, -wanted.count).count;
    return duration === undefined && before < after ? -before : after;
  }
  try {
    return frameAcrossBreaks(wanted, timecode, timecodeBreaks);
  } catch {
    throw new ValueFault("which the clip's timecode skips");
  }
}

export function lengthText(editUnits: number, clip: ClipTiming): string {
  return formatTimecode({ ...clip.timecode, count: Math.floor(editUnits / unitsPerCount(clip)) });
}

/** Such as `the clip, which runs from 10:00:00:00 to 10:00:59:24`. */
export function rangeText(clip: ClipTiming): string {
  const { timecode, timecodeBreaks = [], duration } = clip;
  if (duration === undefined) return `the clip, which starts at ${formatTimecode(timecode)}`;
  const last = timecodeAcrossBreaks(Math.floor((duration - 1) / unitsPerCount(clip)), timecode, timecodeBreaks);
  return `the clip, which runs from ${formatTimecode(timecode)} to ${formatTimecode(last)}`;
}

/** Runs a step that reads one value. If the value is wrong, it adds a sentence to `faults` and gives undefined. */
export function collectFault<T>(faults: string[], name: string, value: unknown, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ValueFault)) throw error;
    faults.push(`${name} is ${quoted(value)}, ${error.message}`);
    return undefined;
  }
}
