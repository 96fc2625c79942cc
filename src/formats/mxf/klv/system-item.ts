import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, NO_BYTES, sameBytes } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';
import {
  decodeTimeAddress,
  encodeTimeAddress,
  replaceTimeAddress,
  TIME_ADDRESS_SIZE,
} from '../../../core/time-address.js';
import { timecodeBase, withBase, type Timecode, type TimecodeFields } from '../../../core/timecode.js';
import type { TrackType } from '../../../media/packet.js';
import { encodeKlv, SHORT_HEADER_SIZE, type Klv } from './klv.js';

// The SDTI-CP compatible system item of ST 385, which RDD 9 asks for.

const PACK_KEY = '060e2b34020501010d01030104010100';
const SET_KEY = '060e2b34024301010d01030104010200';
/** The last four bytes of the pack's key. */
export const SYSTEM_PACK_NUMBER = 0x04010100;
export const SYSTEM_ITEM_SIZE = 97;

/** The content package rates, whose codes count from 1. Code 0 leaves the rate undefined. */
const RATES = [24, 25, 30, 48, 50, 60, 72, 75, 90, 96, 100, 120];
/** Bit 0 of the rate byte says that the rate is 1000/1001 of the one that the code names. */
const FRACTIONAL_RATE = 0x01;

// The bits of the system metadata bitmap.
const HAS_LABEL = 0x40;
const HAS_CREATION_DATE = 0x20;
const HAS_USER_DATE = 0x10;
const ITEM_BITS: Record<TrackType, number> = { video: 0x08, audio: 0x04, data: 0x02 };

// Offsets in the pack's value.
const RATE_AT = 1;
const CONTINUITY_AT = 5;
const CREATION_DATE_AT = 23;
const USER_DATE_AT = 40;
/** The size of the pack's value. */
export const SYSTEM_PACK_SIZE = 57;

/** A date field is one byte that gives its type, and 16 bytes of data. */
const DATE_SIZE = 17;
const ST12_TIMECODE = 0x81;

export interface SystemPack {
  continuity: number;
  rate: Rational | undefined;
  timecode: TimecodeFields | undefined;
}

export function isSystemPack({ kind, trackNumber }: Klv): boolean {
  return kind === 'system' && trackNumber === SYSTEM_PACK_NUMBER;
}

/** A system item with no continuity count or timecode yet. */
export function blankSystemItem(rate: Rational, types: TrackType[], container: string): Uint8Array {
  const bitmap = types.reduce((bits, type) => bits | ITEM_BITS[type], HAS_LABEL | HAS_USER_DATE);
  const pack = new ByteWriter();
  pack.u8(bitmap);
  pack.u8(encodeRate(rate));
  pack.u8(0); // Content package type
  pack.u16(0); // Channel handle
  pack.u16(0); // Continuity count
  pack.hex(container);
  pack.zeros(DATE_SIZE); // Creation date
  pack.u8(ST12_TIMECODE).zeros(DATE_SIZE - 1); // User date
  return concat([encodeKlv(PACK_KEY, pack.written), encodeKlv(SET_KEY, NO_BYTES)]);
}

/** Writes one content package's continuity count into an item that `blankSystemItem` made. */
export function stampContinuity(item: Uint8Array, position: number): void {
  item[SHORT_HEADER_SIZE + CONTINUITY_AT] = position >> 8;
  item[SHORT_HEADER_SIZE + CONTINUITY_AT + 1] = position;
}

/** Copies both dates from another pack's value into an item, with their timecodes, flags and user bits. */
export function stampDates(item: Uint8Array, value: Uint8Array): void {
  item[SHORT_HEADER_SIZE] |= value[0] & HAS_CREATION_DATE;
  // A view of so small an array costs more than copying its bytes.
  const end = Math.min(value.length, SYSTEM_PACK_SIZE);
  for (let at = CREATION_DATE_AT; at < end; at++) item[SHORT_HEADER_SIZE + at] = value[at];
}

/** Whether a pack's value has a user date of any type. */
export function hasUserDate(value: Uint8Array): boolean {
  return Boolean(value.at(USER_DATE_AT));
}

/** Whether a pack's value states the same rate as an item, so that its timecodes count alike. */
export function hasRateOf(item: Uint8Array, value: Uint8Array): boolean {
  return value[RATE_AT] === item[SHORT_HEADER_SIZE + RATE_AT];
}

export function stampTimecode(item: Uint8Array, timecode: Timecode): void {
  item[SHORT_HEADER_SIZE + USER_DATE_AT] = ST12_TIMECODE;
  item.set(encodeTimeAddress(timecode), SHORT_HEADER_SIZE + USER_DATE_AT + 1);
}

/**
 * A pack's value with another timecode in its user date, and in its creation date if that had the same. Flags and user
 * bits stay. Undefined where it has no timecode.
 */
export function withTimecode(value: Uint8Array, timecode: Timecode): Uint8Array | undefined {
  const { rate, timecode: stated } = decodeSystemPack(value);
  if (!stated) return undefined;
  const counted = rate ? withBase(timecode, timecodeBase(rate)) : timecode;
  const dateAt = (at: number): Uint8Array => value.subarray(at, at + 1 + TIME_ADDRESS_SIZE);
  const changed = value.slice();
  for (const at of [CREATION_DATE_AT, USER_DATE_AT]) {
    if (sameBytes(dateAt(at), dateAt(USER_DATE_AT))) replaceTimeAddress(changed.subarray(at + 1), counted);
  }
  return changed;
}

/** A pack may be cut short, and the bytes that it lacks then read as 0. */
export function decodeSystemPack(value: Uint8Array): SystemPack {
  const rateByte = value.at(RATE_AT) ?? 0;
  const rateCode = (rateByte >> 1) & 0x1f;
  const base: number | undefined = RATES[rateCode - 1];
  const continuity = ((value.at(CONTINUITY_AT) ?? 0) << 8) | (value.at(CONTINUITY_AT + 1) ?? 0);
  const digits = value.subarray(USER_DATE_AT + 1, USER_DATE_AT + 1 + TIME_ADDRESS_SIZE);
  const hasTimecode = digits.length === TIME_ADDRESS_SIZE && value[USER_DATE_AT] === ST12_TIMECODE;
  return {
    continuity,
    rate: base === undefined ? undefined : decodeRate(base, rateByte),
    timecode: hasTimecode ? decodeTimeAddress(digits, base) : undefined,
  };
}

function encodeRate(rate: Rational): number {
  const code = RATES.indexOf(timecodeBase(rate)) + 1;
  if (code === 0) return 0;
  return (code << 1) | (rate.denominator === 1001 ? FRACTIONAL_RATE : 0);
}

function decodeRate(base: number, rateByte: number): Rational {
  if (rateByte & FRACTIONAL_RATE) return { numerator: base * 1000, denominator: 1001 };
  return { numerator: base, denominator: 1 };
}
