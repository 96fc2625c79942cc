import { wordAt } from '../../core/bytes.js';
import type { Heap } from '../heap.js';
import { HEADER_RECORD_ADDRESS, HEADER_RECORD_SUMMARY, HEADER_RECORD_WORDS, SUMMARY_FIELDS_SHIFT } from '../tables.js';

const NAL_UNIT_TYPE_MASK = 0x1f;
const NON_IDR_SLICE = 1;
const SLICE_PARTITION_A = 2;
const IDR_SLICE = 5;
/** A first_mb_in_slice with more leading zeros than this is damage. */
const MAX_FIRST_MB_ZEROS = 20;
/** slice_type is at most 9, whose code has three leading zeros. */
const MAX_SLICE_TYPE_ZEROS = 3;
const SLICE_TYPE_COUNT = 5;
const STARTS_PICTURE = 1 << 3;

export function extractAvc({ bytes, words }: Heap, codes: number, count: number, records: number): number {
  let record = records >> 2;
  for (let index = 0; index < count; index++) {
    const at = words[(codes >> 2) + index];
    const nalHeader = bytes[at + 3];
    const type = nalHeader & NAL_UNIT_TYPE_MASK;
    const hasSliceHeader = type === NON_IDR_SLICE || type === SLICE_PARTITION_A || type === IDR_SLICE;
    const fields = hasSliceHeader ? sliceFields(bytes, at + 4) : 0;
    words[record + HEADER_RECORD_ADDRESS] = at;
    words[record + HEADER_RECORD_SUMMARY] = nalHeader | (fields << SUMMARY_FIELDS_SHIFT);
    record += HEADER_RECORD_WORDS;
  }
  return count;
}

/** A slice header opens with two Exp-Golomb codes: first_mb_in_slice and slice_type (ITU-T H.264 7.3.3). */
function sliceFields(bytes: Uint8Array, at: number): number {
  const firstMbZeros = Math.min(Math.clz32(wordAt(bytes, at)), MAX_FIRST_MB_ZEROS);
  const firstMbBits = 2 * firstMbZeros + 1;
  const rest = wordAt(bytes, at + (firstMbBits >> 3)) << (firstMbBits & 7);
  const sliceTypeBits = 2 * Math.min(Math.clz32(rest), MAX_SLICE_TYPE_ZEROS) + 1;
  const sliceTypePlusOne = rest >>> (32 - sliceTypeBits);
  // Adding the modulus keeps a damaged code of 0 from going negative.
  const sliceType = (sliceTypePlusOne + SLICE_TYPE_COUNT - 1) % SLICE_TYPE_COUNT;
  return sliceType | (firstMbZeros === 0 ? STARTS_PICTURE : 0);
}
