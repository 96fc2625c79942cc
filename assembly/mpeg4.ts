import { HEADER_RECORD_ADDRESS, HEADER_RECORD_SUMMARY, SUMMARY_FIELDS_SHIFT } from '../src/kernel/tables';
import { HEADER_RECORD_SIZE, loadWord, storeWord } from './words';

const VOP_START: u32 = 0xb6;

/** Writes a header record for each start code, and returns the number of records. */
export function extractMpeg4(codes: usize, count: i32, records: usize): i32 {
  let record = records;
  for (let index = 0; index < count; index++) {
    const at = <usize>loadWord(codes, index);
    const code = <u32>load<u8>(at, 3);
    const vopCodingType: u32 = code == VOP_START ? (<u32>load<u8>(at, 4)) >> 6 : 0;
    storeWord(record, HEADER_RECORD_ADDRESS, <u32>at);
    storeWord(record, HEADER_RECORD_SUMMARY, code | (vopCodingType << SUMMARY_FIELDS_SHIFT));
    record += HEADER_RECORD_SIZE;
  }
  return count;
}
