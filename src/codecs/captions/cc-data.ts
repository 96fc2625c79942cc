// The cc_data of CEA-708 4.4, which carries CEA-608 too. A triplet is held as one number: its flags and its two bytes.

/** Values of cc_type. */
export const CcType = { field1: 0, field2: 1, dtvccData: 2, dtvccStart: 3 };

export const TRIPLET_SIZE = 3;
/** A triplet that is not valid, and only fills its place. */
const PADDING_TRIPLET = 0xfa0000;
/** Two zeros with their parity bits: what a field of CEA-608 sends when it has nothing to say. */
export const NULL_PAIR = 0x8080;

const MARKER_BITS = 0xf80000;
const CC_VALID = 0x040000;
const WITHOUT_PARITY = 0x7f7f;

/** The caption data of one frame. */
export interface CaptionData {
  /** The triplets whose cc_valid is set. */
  readonly triplets: readonly number[];
  /** The ccsvcinfo_section of the CDP that they came in. */
  readonly serviceInfo?: Uint8Array;
}

export function tripletOf(type: number, pair: number): number {
  return MARKER_BITS | CC_VALID | (type << 16) | pair;
}

/** The same place in a frame's triplets, with nothing in it. */
export function asInvalid(triplet: number): number {
  return triplet & ~CC_VALID;
}

export function ccTypeOf(triplet: number): number {
  return (triplet >> 16) & 3;
}

export function pairOf(triplet: number): number {
  return triplet & 0xffff;
}

/** A pair of CEA-608 as its two 7-bit codes. */
export function codesOf(triplet: number): number {
  return triplet & WITHOUT_PARITY;
}

export function isCea608(triplet: number): boolean {
  return ccTypeOf(triplet) <= CcType.field2;
}

/** Whether a triplet says something. Some encoders fill their places with valid zeros. */
export function hasContent(triplet: number): boolean {
  return (isCea608(triplet) ? codesOf(triplet) : pairOf(triplet)) !== 0;
}

/** Adds the valid ones of up to `count` triplets to a list. */
export function readTriplets(bytes: Uint8Array, from: number, count: number, into: number[]): void {
  const end = Math.min(from + TRIPLET_SIZE * count, bytes.length - TRIPLET_SIZE + 1);
  for (let at = from; at < end; at += TRIPLET_SIZE) {
    const triplet = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
    if (triplet & CC_VALID) into.push(triplet | MARKER_BITS);
  }
}

/** Puts triplets into bytes from `at` on, with padding to make `count` of them, and returns where they end. */
export function putTriplets(triplets: readonly number[], count: number, into: Uint8Array, at: number): number {
  for (let index = 0; index < count; index++) {
    const triplet = index < triplets.length ? triplets[index] : PADDING_TRIPLET;
    into[at++] = triplet >> 16;
    into[at++] = triplet >> 8;
    into[at++] = triplet;
  }
  return at;
}

/** Whether a pair of CEA-608 is a control code of any kind. Their first bytes run from 10h to 1Fh. */
export function isControlCode(triplet: number): boolean {
  return codesOf(triplet) >> 12 === 1;
}

/** The second bytes of the miscellaneous control codes of CEA-608. */
export const Command = {
  resumeCaptionLoading: 0x20,
  rollUp2: 0x25,
  rollUp3: 0x26,
  rollUp4: 0x27,
  resumeDirectCaptioning: 0x29,
  textRestart: 0x2a,
  resumeTextDisplay: 0x2b,
  eraseDisplayedMemory: 0x2c,
  carriageReturn: 0x2d,
  eraseNonDisplayedMemory: 0x2e,
};

/** The first byte of a miscellaneous control code is 14h, plus these. */
export const COMMAND_FIELD_2 = 0x0100;
export const SECOND_CHANNEL = 0x0800;

/** The miscellaneous control codes of field 1 and the first channel. */
const FIRST_COMMAND = 0x1420;
const LAST_COMMAND = 0x142f;

/** The miscellaneous control code that a pair of CEA-608 is, if it is one. */
export function commandOf(triplet: number): number | undefined {
  const codes = codesOf(triplet) & ~(COMMAND_FIELD_2 | SECOND_CHANNEL);
  return codes >= FIRST_COMMAND && codes <= LAST_COMMAND ? codes & 0xff : undefined;
}
