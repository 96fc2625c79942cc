import { timecodeFieldsOf, type Timecode, type TimecodeFields } from './timecode.js';

// The time address of ST 12-1 is four BCD bytes, whose spare bits hold flags.
const FRAMES = 0;
const SECONDS = 1;
const MINUTES = 2;
const HOURS = 3;
export const TIME_ADDRESS_SIZE = 4;
const DROP_FRAME_FLAG = 0x40;
const SECOND_OF_PAIR_FLAG = 0x80;
/** In each byte, the bits of the colour frame, polarity and binary group flags. */
const FURTHER_FLAGS = [0x80, 0x80, 0x80, 0xc0];
const MAX_TIMECODE_BASE = 30;

export function encodeTimeAddress(timecode: Timecode): number[] {
  const { hours, minutes, seconds, frames, dropFrame } = timecodeFieldsOf(timecode);
  const groupSize = framesPerCount(timecode.base);
  const digits = [toBcd(Math.floor(frames / groupSize)), toBcd(seconds), toBcd(minutes), toBcd(hours)];
  if (dropFrame) digits[FRAMES] |= DROP_FRAME_FLAG;
  if (groupSize === 2 && frames % 2 === 1) digits[pairFlagByte(timecode.base)] |= SECOND_OF_PAIR_FLAG;
  return digits;
}

/** Writes a timecode over a time address, and keeps the flags that are no part of the count. */
export function replaceTimeAddress(digits: Uint8Array, timecode: Timecode): void {
  const kept = [...FURTHER_FLAGS];
  if (framesPerCount(timecode.base) === 2) kept[pairFlagByte(timecode.base)] &= ~SECOND_OF_PAIR_FLAG;
  for (const [at, byte] of encodeTimeAddress(timecode).entries()) digits[at] = (digits[at] & kept[at]) | byte;
}

/** `base` is the frame rate, rounded. */
export function decodeTimeAddress(digits: Uint8Array, base = MAX_TIMECODE_BASE): TimecodeFields {
  const groupSize = framesPerCount(base);
  const isSecondOfPair = groupSize === 2 && (digits[pairFlagByte(base)] & SECOND_OF_PAIR_FLAG) !== 0;
  return {
    hours: fromBcd(digits[HOURS] & 0x3f),
    minutes: fromBcd(digits[MINUTES] & 0x7f),
    seconds: fromBcd(digits[SECONDS] & 0x7f),
    frames: fromBcd(digits[FRAMES] & 0x3f) * groupSize + (isSecondOfPair ? 1 : 0),
    dropFrame: (digits[FRAMES] & DROP_FRAME_FLAG) !== 0,
  };
}

/** ST 12-1 counts to 30, so faster rates count groups of frames, and flag the second of a pair. */
export function framesPerCount(base: number): number {
  return Math.ceil(base / MAX_TIMECODE_BASE);
}

function pairFlagByte(base: number): number {
  return base === 50 ? HOURS : SECONDS;
}

function toBcd(value: number): number {
  return 16 * Math.floor(value / 10) + (value % 10);
}

function fromBcd(byte: number): number {
  return 10 * (byte >> 4) + (byte & 0x0f);
}
