import { readUnsigned, toHex, wordAt } from '../../../core/bytes.js';
import { BER_LONG_FORM, KEY_SIZE } from './klv.js';

const TAG_SIZE = 2;
const LENGTH_SIZE = 2;
/** A batch or array begins with the count and the size of its items, in four bytes each (ST 377-1 4.3). */
export const BATCH_HEADER_SIZE = 8;

/** Calls `visit` for each item of a local set. Returns false where the items do not fill the set exactly. */
export function forEachItem(
  value: Uint8Array,
  visit: (tag: number, item: Uint8Array) => void,
  hasBerLengths = false,
): boolean {
  const minLengthSize = hasBerLengths ? 1 : LENGTH_SIZE;
  let at = 0;
  while (at + TAG_SIZE + minLengthSize <= value.length) {
    const tag = readUnsigned(value, at, at + TAG_SIZE);
    let lengthStart = at + TAG_SIZE;
    let lengthSize = minLengthSize;
    if (hasBerLengths && value[lengthStart] >= BER_LONG_FORM) {
      lengthSize = value[lengthStart] - BER_LONG_FORM;
      lengthStart++;
    }
    const itemStart = lengthStart + lengthSize;
    if (itemStart > value.length) return false;
    const itemEnd = itemStart + readUnsigned(value, lengthStart, itemStart);
    if (itemEnd > value.length) return false;
    visit(tag, value.subarray(itemStart, itemEnd));
    at = itemEnd;
  }
  return at === value.length;
}

/** The items of a batch or array, as many as are really there. */
export function batchItems(value: Uint8Array): Uint8Array[] {
  if (value.length < BATCH_HEADER_SIZE) return [];
  const statedCount = wordAt(value, 0);
  const itemSize = wordAt(value, 4);
  if (itemSize === 0) return [];
  const items = value.subarray(BATCH_HEADER_SIZE);
  const count = Math.min(statedCount, Math.floor(items.length / itemSize));
  return Array.from({ length: count }, (_, index) => items.subarray(index * itemSize, (index + 1) * itemSize));
}

/** The items of a batch of labels or UUIDs, in hex. */
export function labelBatch(value: Uint8Array): string[] {
  const labels = batchItems(value).filter((item) => item.length === KEY_SIZE);
  return labels.map((item) => toHex(item));
}
