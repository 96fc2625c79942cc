import { HEADER_RECORD_ADDRESS, HEADER_RECORD_SUMMARY, SUMMARY_FIELDS_SHIFT } from '../src/kernel/tables';
import { HEADER_RECORD_SIZE, loadWord, storeWord } from './words';

// Start codes, ISO/IEC 13818-2 Table 6-1.
const PICTURE_START: u32 = 0x00;
const LAST_SLICE_START: u32 = 0xaf;
const EXTENSION_START: u32 = 0xb5;
const GROUP_START: u32 = 0xb8;

/** Writes a header record for each start code or run of slices, and returns the number of records. */
export function extractMpeg2(codes: usize, count: i32, records: usize): i32 {
  let recordsEnd = records;
  let followsSlice = false;
  for (let index = 0; index < count; index++) {
    const at = <usize>loadWord(codes, index);
    const code = <u32>load<u8>(at, 3);
    const isSlice = code != PICTURE_START && code <= LAST_SLICE_START;
    const continuesSlices = isSlice && followsSlice;
    if (!continuesSlices) {
      storeWord(recordsEnd, HEADER_RECORD_ADDRESS, <u32>at);
      recordsEnd += HEADER_RECORD_SIZE;
    }
    const summary = code | (headerFields(code, at) << SUMMARY_FIELDS_SHIFT);
    storeWord(recordsEnd - HEADER_RECORD_SIZE, HEADER_RECORD_SUMMARY, summary);
    followsSlice = isSlice;
  }
  return <i32>((recordsEnd - records) / HEADER_RECORD_SIZE);
}

function headerFields(code: u32, at: usize): u32 {
  if (code == PICTURE_START) return pictureFields(at);
  if (code == GROUP_START) return groupFields(at);
  return code == EXTENSION_START ? extensionFields(at) : 0;
}

/** temporal_reference and picture_coding_type are the first 13 bits of a picture header. */
function pictureFields(at: usize): u32 {
  return (<u32>bswap<u16>(load<u16>(at, 4))) >> 3;
}

/** closed_gop and broken_link follow the 25 bits of time_code. */
function groupFields(at: usize): u32 {
  return ((<u32>load<u8>(at, 7)) >> 5) & 0b11;
}

/** The fields after the identifier have a meaning only in a picture coding extension. */
function extensionFields(at: usize): u32 {
  const identifier = (<u32>load<u8>(at, 4)) >> 4;
  const pictureStructure = (<u32>load<u8>(at, 6)) & 0b11;
  const flags = <u32>load<u8>(at, 7);
  const topFieldFirst = flags >> 7;
  const repeatFirstField = (flags >> 1) & 1;
  const progressiveFrame = (<u32>load<u8>(at, 8)) >> 7;
  return (
    identifier | (pictureStructure << 4) | (topFieldFirst << 6) | (repeatFirstField << 7) | (progressiveFrame << 8)
  );
}
