import type { Heap } from '../heap.js';

export function scanStartCodes({ bytes, words }: Heap, from: number, to: number, table: number): number {
  const first = table >> 2;
  // Each window of eight starts one byte before a word, so that the words read cover bytes 1 to 8 of it.
  let at = Math.min(from | 3, to);
  let next = scanBytes(bytes, from, at, words, first);
  for (; at + 8 <= to; at += 8) {
    // Wherever 00 00 01 lies, one aligned pair of its bytes is 00 00 or 00 01: zero under this mask.
    const low = words[(at + 1) >> 2] & 0xfefffeff;
    const high = words[(at + 5) >> 2] & 0xfefffeff;
    const zeroPairs = (((low - 0x10001) & ~low) | ((high - 0x10001) & ~high)) & 0x80008000;
    if (zeroPairs !== 0) next = scanBytes(bytes, at, at + 8, words, next);
  }
  return scanBytes(bytes, at, to, words, next) - first;
}

function scanBytes(bytes: Uint8Array, at: number, to: number, words: Int32Array, next: number): number {
  for (; at < to; at++) if (bytes[at + 2] === 1 && bytes[at + 1] === 0 && bytes[at] === 0) words[next++] = at;
  return next;
}
