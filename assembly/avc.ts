import { HEADER_RECORD_ADDRESS, HEADER_RECORD_SUMMARY, SUMMARY_FIELDS_SHIFT } from '../src/kernel/tables';
import { HEADER_RECORD_SIZE, loadWord, storeWord } from './words';

const NAL_UNIT_TYPE_MASK: u32 = 0x1f;
const NON_IDR_SLICE: u32 = 1;
const SLICE_PARTITION_A: u32 = 2;
const IDR_SLICE: u32 = 5;
/** A first_mb_in_slice with more leading zeros than this is damage. */
const MAX_FIRST_MB_ZEROS: u64 = 20;
/** slice_type is at most 9, whose code has three leading zeros. */
const MAX_SLICE_TYPE_ZEROS: u64 = 3;
const SLICE_TYPE_COUNT: u32 = 5;
const STARTS_PICTURE: u32 = 1 << 3;

/** Writes a header record for each start code, and returns the number of records. */
export function extractAvc(codes: usize, count: i32, records: usize): i32 {
  let record = records;
  for (let index = 0; index < count; index++) {
    const at = <usize>loadWord(codes, index);
    const nalHeader = <u32>load<u8>(at, 3);
    const type = nalHeader & NAL_UNIT_TYPE_MASK;
    const hasSliceHeader = type == NON_IDR_SLICE || type == SLICE_PARTITION_A || type == IDR_SLICE;
    const fields: u32 = hasSliceHeader ? sliceFields(at) : 0;
    storeWord(record, HEADER_RECORD_ADDRESS, <u32>at);
    storeWord(record, HEADER_RECORD_SUMMARY, nalHeader | (fields << SUMMARY_FIELDS_SHIFT));
    record += HEADER_RECORD_SIZE;
  }
  return count;
}

/** A slice header opens with two Exp-Golomb codes: first_mb_in_slice and slice_type (ITU-T H.264 7.3.3). */
function sliceFields(at: usize): u32 {
  const bits = bswap<u64>(load<u64>(at, 4));
  const firstMbZeros = min(clz(bits), MAX_FIRST_MB_ZEROS);
  const rest = bits << (2 * firstMbZeros + 1);
  const sliceTypeBits = 2 * min(clz(rest), MAX_SLICE_TYPE_ZEROS) + 1;
  const sliceTypePlusOne = <u32>(rest >> (64 - sliceTypeBits));
  // Adding the modulus keeps a damaged code of 0 from going negative.
  const sliceType = (sliceTypePlusOne + SLICE_TYPE_COUNT - 1) % SLICE_TYPE_COUNT;
  return sliceType | (firstMbZeros == 0 ? STARTS_PICTURE : 0);
}
