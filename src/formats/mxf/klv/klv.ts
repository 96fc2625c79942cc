import { ByteWriter } from '../../../core/byte-writer.js';
import { readUnsigned, roundUp, wordAt } from '../../../core/bytes.js';

export const KEY_SIZE = 16;
/** A key and a 4-byte length, which is also the smallest fill item that mxfkit writes. */
export const SHORT_HEADER_SIZE = 20;
/** A key and a 9-byte length. */
export const MAX_HEADER_SIZE = 25;
export const MAX_SHORT_LENGTH = 2 ** 24 - 1;

export const FILL_KEY = '060e2b34010101020301021001000000';

/** With this bit set, the rest of a BER length's first byte says how many bytes follow. */
export const BER_LONG_FORM = 0x80;
/** The first byte of a 4-byte BER length, in its place in the word. */
const SHORT_LENGTH_PREFIX = 0x83000000;

/** Every SMPTE key begins with the four bytes 06.0E.2B.34. */
const UL_PREFIX_SIZE = 4;
const UL_FIRST_BYTE = 0x06;
/** A UUID that serves as a key has its halves swapped, which sets the top bit of the first byte. */
const SWAPPED_UUID = 0x80;

// Byte 5 of a key, the category.
const DICTIONARY = 0x01;
const GROUP = 0x02;

// Byte 6 of a key, the registry.
const ESSENCE_DICTIONARY = 0x02;
const LOCAL_SET = 0x53;
const LOCAL_SET_WITH_BER_LENGTHS = 0x13;

// Bytes 9 to 12 of a key.
const FILL_ITEM = 0x03010210;
const FILE_STRUCTURE_ITEM = 0x0d010201;
const GENERIC_CONTAINER_ITEM = 0x0d010301;

// Byte 13 of a key, under those items.
const FIRST_VERSION = 0x01;
const ENCRYPTED_TRIPLET = 0x02;

/** By byte 14 of a file structure key. */
const STRUCTURE_KINDS: Record<number, KlvKind | undefined> = {
  0x02: 'partition',
  0x03: 'partition',
  0x04: 'partition',
  0x05: 'primer',
  0x10: 'index',
  0x11: 'rip',
};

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
  /** Whether the items of a local set have BER lengths, not 2-byte ones (ST 377-1 9.6.1). */
  hasBerLengths: boolean;
}

type KlvResult = Klv | 'short' | 'invalid';

export function startsKey(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === UL_FIRST_BYTE && bytes[at + 1] === 0x0e && bytes[at + 2] === 0x2b && bytes[at + 3] === 0x34;
}

/**
 * Reads the key and length at `at`, which is file offset `offset`. The length is not checked against the file's size.
 * The result is 'short' where the bytes end before the length does.
 */
export function readKlv(bytes: Uint8Array, at: number, end: number, offset: number): KlvResult {
  if (end - at >= UL_PREFIX_SIZE && !startsKey(bytes, at)) return 'invalid';
  return readAnyKey(bytes, at, end, offset);
}

/** As `readKlv`, but the key may also be a UUID, as it is for some of Avid's header metadata. */
export function readMetadataKlv(bytes: Uint8Array, at: number, end: number, offset: number): KlvResult {
  const isUuid = bytes[at] >= SWAPPED_UUID;
  return isUuid ? readAnyKey(bytes, at, end, offset) : readKlv(bytes, at, end, offset);
}

function readAnyKey(bytes: Uint8Array, at: number, end: number, offset: number): KlvResult {
  const available = end - at;
  if (available <= KEY_SIZE) return 'short';

  let length = bytes[at + KEY_SIZE];
  let headerSize = KEY_SIZE + 1;
  if (length >= BER_LONG_FORM) {
    const lengthBytes = length - BER_LONG_FORM;
    headerSize += lengthBytes;
    if (lengthBytes === 0 || headerSize > MAX_HEADER_SIZE) return 'invalid';
    if (available < headerSize) return 'short';
    length = readUnsigned(bytes, at + KEY_SIZE + 1, at + headerSize);
  }

  const valueOffset = offset + headerSize;
  return {
    kind: bytes[at] >= SWAPPED_UUID ? 'other' : kindOfKey(bytes, at),
    offset,
    valueOffset,
    end: valueOffset + length,
    trackNumber: wordAt(bytes, at + 12),
    hasBerLengths: bytes[at + 5] === LOCAL_SET_WITH_BER_LENGTHS,
  };
}

/** Whatever looks like a key and length in `bytes`, which lie at file offset `offset`. */
export function* findKeys(bytes: Uint8Array, offset: number): Generator<Klv, void> {
  for (let at = bytes.indexOf(UL_FIRST_BYTE); at !== -1; at = bytes.indexOf(UL_FIRST_BYTE, at + 1)) {
    const klv = readKlv(bytes, at, bytes.length, offset + at);
    if (typeof klv === 'object') yield klv;
  }
}

/** Byte 8 of a key, the register's version, is ignored. */
function kindOfKey(bytes: Uint8Array, at: number): KlvKind {
  const category = bytes[at + 4];
  const registry = bytes[at + 5];
  const item = wordAt(bytes, at + 8);
  const byte13 = bytes[at + 12];
  const byte14 = bytes[at + 13];
  if (category === DICTIONARY) {
    if (item === FILL_ITEM && byte13 === FIRST_VERSION) return 'fill';
    // Private keys of the essence dictionary count too: Avid and Dolby use them.
    return registry === ESSENCE_DICTIONARY ? 'essence' : 'other';
  }
  if (category !== GROUP) return 'other';
  if (item === GENERIC_CONTAINER_ITEM) return byte13 === ENCRYPTED_TRIPLET ? 'encrypted' : 'system';
  if (item === FILE_STRUCTURE_ITEM && byte13 === FIRST_VERSION) return STRUCTURE_KINDS[byte14] ?? 'other';
  return registry === LOCAL_SET || registry === LOCAL_SET_WITH_BER_LENGTHS ? 'set' : 'other';
}

/** A whole packet with a 4-byte length. */
export function encodeKlv(key: string, value: Uint8Array): Uint8Array {
  const writer = new ByteWriter();
  writer.hex(key);
  writer.u32(SHORT_LENGTH_PREFIX + value.length);
  writer.bytes(value);
  return writer.written;
}

/**
 * The size of the fill item that takes `length` to a multiple of the KAG. A fill item cannot be smaller than its own
 * header. Where `length` is a multiple already the size is 0, unless a fill item `isRequired`.
 */
export function fillToGrid(length: number, kag: number, isRequired = false): number {
  const gap = (kag - (length % kag)) % kag;
  if (gap === 0 && !isRequired) return 0;
  return gap >= SHORT_HEADER_SIZE ? gap : gap + roundUp(SHORT_HEADER_SIZE - gap, kag);
}
