import type { Heap } from '../heap.js';
import { HEADER_RECORD_WORDS } from '../tables.js';

const VOP = 0xb6;

export function extractMpeg4({ bytes, words }: Heap, codes: number, count: number, rows: number): number {
  for (let i = 0, row = rows >> 2; i < count; i++, row += HEADER_RECORD_WORDS) {
    const at = (words[row] = words[(codes >> 2) + i]);
    const code = bytes[at + 3];
    words[row + 1] = code === VOP ? code | ((bytes[at + 4] >> 6) << 8) : code;
  }
  return count;
}
