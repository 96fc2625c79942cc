import type { Heap } from '../heap.js';
import { HEADER_RECORD_ADDRESS, HEADER_RECORD_SUMMARY, HEADER_RECORD_WORDS, SUMMARY_FIELDS_SHIFT } from '../tables.js';

const VOP_START = 0xb6;

export function extractMpeg4({ bytes, words }: Heap, codes: number, count: number, records: number): number {
  let record = records >> 2;
  for (let index = 0; index < count; index++) {
    const at = words[(codes >> 2) + index];
    const code = bytes[at + 3];
    const vopCodingType = code === VOP_START ? bytes[at + 4] >> 6 : 0;
    words[record + HEADER_RECORD_ADDRESS] = at;
    words[record + HEADER_RECORD_SUMMARY] = code | (vopCodingType << SUMMARY_FIELDS_SHIFT);
    record += HEADER_RECORD_WORDS;
  }
  return count;
}
