import { wordAt } from '../../core/bytes.js';
import type { Heap } from '../heap.js';
import { HEADER_RECORD_WORDS } from '../tables.js';

const MAX_ZEROS = 20;

export function extractAvc({ bytes, words }: Heap, codes: number, count: number, rows: number): number {
  for (let i = 0, row = rows >> 2; i < count; i++, row += HEADER_RECORD_WORDS) {
    const at = (words[row] = words[(codes >> 2) + i]);
    const header = bytes[at + 3];
    const type = header & 0x1f;
    words[row + 1] = type === 1 || type === 2 || type === 5 ? header | (sliceFields(bytes, at + 4) << 8) : header;
  }
  return count;
}

function sliceFields(bytes: Uint8Array, at: number): number {
  const zeros = Math.min(Math.clz32(wordAt(bytes, at)), MAX_ZEROS);
  const skip = 2 * zeros + 1;
  const rest = wordAt(bytes, at + (skip >> 3)) << (skip & 7);
  const code = rest >>> (31 - 2 * Math.min(Math.clz32(rest), 3));
  return ((code + 4) % 5) | (zeros === 0 ? 8 : 0);
}
