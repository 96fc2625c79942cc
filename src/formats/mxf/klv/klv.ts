import { ByteWriter } from '../../../core/byte-writer.js';
import { readInteger, toHex, wordAt } from '../../../core/bytes.js';

export const KEY_SIZE = 16;
/** A key and a 4-byte length, which is also the smallest fill item that mxfkit writes. */
export const SHORT_HEADER_SIZE = 20;
export const MAX_HEADER_SIZE = 25;
export const MAX_SHORT_LENGTH = 2 ** 24 - 1;

export const FILL_KEY = '060e2b34010101020301021001000000';

export type KlvKind =
  'partition' | 'primer' | 'set' | 'index' | 'rip' | 'fill' | 'system' | 'essence' | 'encrypted' | 'other';

/** Where one KLV packet lies, in bytes from the start of the file. */
export interface Klv {
  kind: KlvKind;
  offset: number;
  valueOffset: number;
  end: number;
  /** The last four bytes of the key: an element's track number (ST 379-2 10.3). */
  trackNumber: number;
  /** As a local set, it gives its items BER lengths, not 2-byte ones (ST 377-1 9.6.1). */
  hasBerLengths: boolean;
}

export function startsKey(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === 0x06 && bytes[at + 1] === 0x0e && bytes[at + 2] === 0x2b && bytes[at + 3] === 0x34;
}

/** Reads the key and length at `at`, which is file offset `offset`. The length is only a claim. */
export function readKlv(
  bytes: Uint8Array,
  at: number,
  end: number,
  offset: number,
  allowsUuid = false,
): Klv | 'short' | 'invalid' {
  const isUuid = allowsUuid && bytes[at] >= 0x80;
  if (end - at >= 4 && !startsKey(bytes, at) && !isUuid) return 'invalid';
  if (end - at <= KEY_SIZE) return 'short';
  let length = bytes[at + KEY_SIZE];
  let headerSize = KEY_SIZE + 1;
  if (length >= 0x80) {
    headerSize += length & 0x7f;
    if (length === 0x80 || headerSize > MAX_HEADER_SIZE) return 'invalid';
    if (end - at < headerSize) return 'short';
    length = readInteger(bytes, false, at + KEY_SIZE + 1, at + headerSize);
  }
  const valueOffset = offset + headerSize;
  return {
    kind: isUuid ? 'other' : kindOf(bytes, at),
    offset,
    valueOffset,
    end: valueOffset + length,
    trackNumber: wordAt(bytes, at + 12),
    hasBerLengths: bytes[at + 5] === 0x13,
  };
}

/** Whatever looks like a key and length in `bytes`, which lie at file offset `offset`. */
export function* findKeys(bytes: Uint8Array, offset: number): Generator<Klv, void> {
  for (let at = bytes.indexOf(6); at !== -1; at = bytes.indexOf(6, at + 1)) {
    const klv = readKlv(bytes, at, bytes.length, offset + at);
    if (typeof klv === 'object') yield klv;
  }
}

/** Byte 8, the register's version, never counts. */
function kindOf(bytes: Uint8Array, at: number): KlvKind {
  const category = bytes[at + 4];
  const coding = bytes[at + 5];
  const item = wordAt(bytes, at + 8);
  if (category === 1) {
    if (item === 0x03010210 && bytes[at + 12] === 1) return 'fill';
    // Private keys of the essence dictionary count too: Avid and Dolby use them.
    return coding === 2 ? 'essence' : 'other';
  }
  if (category !== 2) return 'other';
  if (item === 0x0d010301) return bytes[at + 12] === 2 ? 'encrypted' : 'system';
  if (item !== 0x0d010201 || bytes[at + 12] !== 1) return coding === 0x53 || coding === 0x13 ? 'set' : 'other';
  const pack = bytes[at + 13];
  if (pack >= 2 && pack <= 4) return 'partition';
  return pack === 5 ? 'primer' : pack === 0x10 ? 'index' : pack === 0x11 ? 'rip' : 'other';
}

/** A whole packet with a 4-byte length. */
export function encodeKlv(key: string, value: Uint8Array): Uint8Array {
  return new ByteWriter()
    .hex(key)
    .u32(0x83000000 + value.length)
    .bytes(value).written;
}

/** The size of the fill item that takes `length` to a multiple of `grid`: none, or at least its own header. */
export function fillToGrid(length: number, grid: number, always = false): number {
  const gap = (grid - (length % grid)) % grid;
  if (gap >= SHORT_HEADER_SIZE || (gap === 0 && !always)) return gap;
  return gap + Math.ceil((SHORT_HEADER_SIZE - gap) / grid) * grid;
}

/** Calls `visit` for each item of a local set. Returns false where the items do not fill it exactly. */
export function forEachItem(
  value: Uint8Array,
  visit: (tag: number, item: Uint8Array) => void,
  hasBerLengths = false,
): boolean {
  let at = 0;
  while (at + (hasBerLengths ? 3 : 4) <= value.length) {
    const tag = (value[at] << 8) | value[at + 1];
    at += 2;
    let lengthSize = 2;
    if (hasBerLengths) lengthSize = value[at] < 0x80 ? 1 : value[at++] & 0x7f;
    const size = readInteger(value, false, at, (at += lengthSize));
    if (!(at + size <= value.length)) return false;
    visit(tag, value.subarray(at, (at += size)));
  }
  return at === value.length;
}

/** The items of a batch or array (ST 377-1 4.3), as many as are really there. */
export function batchItems(value: Uint8Array): Uint8Array[] {
  const size = value.length < 8 ? 0 : wordAt(value, 4);
  const length = size && Math.min(wordAt(value, 0), Math.floor((value.length - 8) / size));
  return Array.from({ length }, (_, index) => value.subarray(8 + index * size, 8 + (index + 1) * size));
}

export function labelBatch(value: Uint8Array): string[] {
  return batchItems(value).flatMap((item) => (item.length === KEY_SIZE ? [toHex(item)] : []));
}
