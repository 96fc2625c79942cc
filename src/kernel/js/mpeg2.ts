import type { Heap } from '../heap.js';
import { HEADER_RECORD_WORDS } from '../tables.js';

const PICTURE = 0x00;
const LAST_SLICE = 0xaf;
const EXTENSION = 0xb5;
const GROUP = 0xb8;

export function extractMpeg2({ bytes, words }: Heap, codes: number, count: number, rows: number): number {
  let next = rows >> 2;
  let inSlices = false;
  for (let i = codes >> 2, end = i + count; i < end; i++) {
    const at = words[i];
    const code = bytes[at + 3];
    const isSlice = code !== PICTURE && code <= LAST_SLICE;
    if (!isSlice || !inSlices) {
      words[next] = at;
      next += HEADER_RECORD_WORDS;
    }
    words[next - 1] = code | (fieldsOf(bytes, code, at) << 8);
    inSlices = isSlice;
  }
  return (next - (rows >> 2)) / HEADER_RECORD_WORDS;
}

function fieldsOf(bytes: Uint8Array, code: number, at: number): number {
  if (code === PICTURE) return (bytes[at + 4] << 5) | (bytes[at + 5] >> 3);
  if (code === GROUP) return (bytes[at + 7] >> 5) & 3;
  if (code !== EXTENSION) return 0;
  const identifier = bytes[at + 4] >> 4;
  const structure = bytes[at + 6] & 3;
  const flags = bytes[at + 7];
  const progressive = bytes[at + 8] >> 7;
  return identifier | (structure << 4) | ((flags >> 7) << 6) | (((flags >> 1) & 1) << 7) | (progressive << 8);
}
