import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, NO_BYTES } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';
import { timecodeBase, timecodeFieldsOf, type Timecode, type TimecodeFields } from '../../../core/timecode.js';
import type { TrackType } from '../../../media/packet.js';
import { encodeKlv } from './klv.js';

// The SDTI-CP compatible system item of ST 385, which RDD 9 asks for.

const PACK_KEY = '060e2b34020501010d01030104010100';
const SET_KEY = '060e2b34024301010d01030104010200';
/** The last four bytes of the pack's key. */
export const SYSTEM_PACK_NUMBER = 0x04010100;
export const SYSTEM_ITEM_SIZE = 97;

const RATES = [24, 25, 30, 48, 50, 60, 72, 75, 90, 96, 100, 120];
const HAS_LABEL_AND_USER_DATE = 0x50;
const ITEM_BITS: Record<TrackType, number> = { video: 8, audio: 4, data: 2 };
const ST12_TIMECODE = 0x81;
/** Offsets in the pack's value. */
const CONTINUITY_AT = 5;
const USER_DATE_AT = 40;
const VALUE_AT = 20;

/** A system item with no count or timecode yet. */
export function blankSystemItem(rate: Rational, types: TrackType[], container: string): Uint8Array {
  const code = RATES.indexOf(timecodeBase(rate)) + 1;
  const pack = new ByteWriter()
    .u8(types.reduce((bits, type) => bits | ITEM_BITS[type], HAS_LABEL_AND_USER_DATE))
    .u8(code && 2 * code + (rate.denominator === 1001 ? 1 : 0))
    .zeros(5)
    .hex(container)
    .zeros(17)
    .u8(ST12_TIMECODE)
    .zeros(16);
  return concat([encodeKlv(PACK_KEY, pack.written), encodeKlv(SET_KEY, NO_BYTES)]);
}

export function stampSystemItem(item: Uint8Array, position: number, timecode: Timecode): void {
  const { hours, minutes, seconds, frames, dropFrame } = timecodeFieldsOf(timecode);
  // ST 12-1 counts to 30: faster rates count groups of frames, and flag the second of a pair.
  const group = Math.ceil(timecode.base / 30);
  const digits = [Math.floor(frames / group), seconds, minutes, hours].map((part) => part + 6 * Math.floor(part / 10));
  if (dropFrame) digits[0] |= 0x40;
  if (group === 2 && frames % 2 === 1) digits[timecode.base === 50 ? 3 : 1] |= 0x80;
  item.set([position >> 8, position], VALUE_AT + CONTINUITY_AT);
  item.set(digits, VALUE_AT + USER_DATE_AT + 1);
}

export interface SystemPack {
  continuity: number;
  rate: Rational | undefined;
  timecode: TimecodeFields | undefined;
}

export function decodeSystemPack(value: Uint8Array): SystemPack {
  const base = RATES[((value[1] >> 1) & 0x1f) - 1];
  const rate = base ? { numerator: base * (value[1] & 1 ? 1000 : 1), denominator: value[1] & 1 ? 1001 : 1 } : undefined;
  const continuity = (value[CONTINUITY_AT] << 8) | value[CONTINUITY_AT + 1];
  const digits = value.subarray(USER_DATE_AT + 1, USER_DATE_AT + 5);
  if (value[USER_DATE_AT] !== ST12_TIMECODE || digits.length < 4) return { continuity, rate, timecode: undefined };
  const [frames, seconds, minutes, hours] = [0x3f, 0x7f, 0x7f, 0x3f].map((mask, index) => {
    const byte = digits[index] & mask;
    return byte - 6 * (byte >> 4);
  });
  const group = Math.ceil((base ?? 30) / 30);
  const second = group === 2 ? digits[base === 50 ? 3 : 1] >> 7 : 0;
  const timecode = { hours, minutes, seconds, frames: frames * group + second, dropFrame: (digits[0] & 0x40) !== 0 };
  return { continuity, rate, timecode };
}
