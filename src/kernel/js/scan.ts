import type { Heap } from '../heap.js';

/** The scan tests two words at a time. */
const GROUP_SIZE = 8;
/** Wherever 00 00 01 lies, one aligned pair of its bytes is 00 00 or 00 01, which is zero under this mask. */
const PAIR_MASK = 0xfefffeff | 0;
const LOW_BIT_OF_EACH_PAIR = 0x00010001;
const HIGH_BIT_OF_EACH_PAIR = 0x80008000 | 0;

export function scanStartCodes(heap: Heap, from: number, to: number, codes: number): number {
  const { words } = heap;
  const first = codes >> 2;
  // Each group starts one byte before a word, so that the words read cover bytes 1 to 8 of it.
  let at = Math.min(from | 3, to);
  let next = scanBytes(heap, from, at, first);
  for (; at + GROUP_SIZE <= to; at += GROUP_SIZE) {
    const low = words[(at + 1) >> 2] & PAIR_MASK;
    const high = words[(at + 5) >> 2] & PAIR_MASK;
    // Subtracting 1 sets a high bit that was clear only where a pair is zero.
    const borrows = ((low - LOW_BIT_OF_EACH_PAIR) & ~low) | ((high - LOW_BIT_OF_EACH_PAIR) & ~high);
    const hasZeroPair = (borrows & HIGH_BIT_OF_EACH_PAIR) !== 0;
    if (hasZeroPair) next = scanBytes(heap, at, at + GROUP_SIZE, next);
  }
  return scanBytes(heap, at, to, next) - first;
}

/** Lists start codes from the word at index `next` on, and returns the index after the last. */
function scanBytes({ bytes, words }: Heap, from: number, to: number, next: number): number {
  for (let at = from; at < to; at++) {
    const isStartCode = bytes[at + 2] === 1 && bytes[at + 1] === 0 && bytes[at] === 0;
    if (isStartCode) words[next++] = at;
  }
  return next;
}
