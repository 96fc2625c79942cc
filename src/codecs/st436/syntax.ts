import { readUnsigned, wordAt } from '../../core/bytes.js';

// An element of ST 436-1 holds one frame's VBI lines or ancillary data packets: their count, and then each with a header.

export type St436Codec = 'st436-anc' | 'st436-vbi';

const COUNT_SIZE = 2;
export const EMPTY_ST436_ELEMENT_SIZE = COUNT_SIZE;
export const ST436_HEADER_SIZE = 14;
/** Offsets in a header. The payload is an array, so its length is followed by the size of an item, which is 1. */
export const ST436_FIELDS = { wrapping: 2, coding: 3, sampleCount: 4, payloadSize: 6, itemSize: 10 } as const;

/** The wrapping types of VBI and of vertical ancillary data. Horizontal ancillary data adds this flag. */
const MAX_WRAPPING = 4;
export const HORIZONTAL_FLAG = 0x10;
/** Codings up to this have one bit to a sample, which only VBI does. */
const LAST_ONE_BIT_CODING = 3;
const LAST_CODING = 12;
/** An ancillary packet has its two identifiers, a count, up to 255 words and a checksum. A line of VBI has more samples. */
const MAX_ANC_SAMPLES = 259;
/** A 16-bit count of samples takes less than this in any coding. */
const MAX_PAYLOAD_SIZE = 2 ** 17;
const MAX_ELEMENT_SIZE = 2 ** 24;

/** The size of the element at `start`. It is `incomplete` where the bytes end within it. */
export function measureElement(bytes: Uint8Array, start: number): number | 'incomplete' | 'damaged' {
  let end = start + COUNT_SIZE;
  if (end > bytes.length) return 'incomplete';
  for (let count = readUnsigned(bytes, start, end); count > 0; count--) {
    if (end + ST436_HEADER_SIZE > bytes.length) return 'incomplete';
    if (!isHeader(bytes, end)) return 'damaged';
    end += ST436_HEADER_SIZE + payloadSizeAt(bytes, end);
    if (end - start > MAX_ELEMENT_SIZE) return 'damaged';
  }
  return end > bytes.length ? 'incomplete' : end - start;
}

function payloadSizeAt(bytes: Uint8Array, headerAt: number): number {
  return wordAt(bytes, headerAt + ST436_FIELDS.payloadSize);
}

function isHeader(bytes: Uint8Array, at: number): boolean {
  const wrapping = bytes[at + ST436_FIELDS.wrapping] & ~HORIZONTAL_FLAG;
  const payloadSize = payloadSizeAt(bytes, at);
  const itemSize = wordAt(bytes, at + ST436_FIELDS.itemSize);
  const hasKnownTypes = wrapping <= MAX_WRAPPING && bytes[at + ST436_FIELDS.coding] <= LAST_CODING;
  return hasKnownTypes && payloadSize <= MAX_PAYLOAD_SIZE && (itemSize === 1 || payloadSize === 0);
}

/** What a run of elements holds, by the first that is not empty. It is `empty` where the bytes have no other. */
export function detectSt436(bytes: Uint8Array): St436Codec | 'empty' | undefined {
  let start = 0;
  while (bytes[start] === 0 && bytes[start + 1] === 0) start += COUNT_SIZE;
  if (start === bytes.length) return start > 0 ? 'empty' : undefined;
  const header = bytes.subarray(start + COUNT_SIZE, start + COUNT_SIZE + ST436_HEADER_SIZE);
  if (header.length < ST436_HEADER_SIZE || measureElement(bytes, start) === 'damaged') return undefined;
  const coding = header[ST436_FIELDS.coding];
  const hasByteItems = header[ST436_HEADER_SIZE - 1] === 1;
  if (coding === 0 || !hasByteItems) return undefined;
  const sampleCount = readUnsigned(header, ST436_FIELDS.sampleCount, ST436_FIELDS.payloadSize);
  return coding <= LAST_ONE_BIT_CODING || sampleCount > MAX_ANC_SAMPLES ? 'st436-vbi' : 'st436-anc';
}

export function isSt436Codec(codec: string): codec is St436Codec {
  return codec === 'st436-anc' || codec === 'st436-vbi';
}
