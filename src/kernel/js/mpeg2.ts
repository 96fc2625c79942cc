import type { Heap } from '../heap.js';
import { HEADER_RECORD_ADDRESS, HEADER_RECORD_SUMMARY, HEADER_RECORD_WORDS, SUMMARY_FIELDS_SHIFT } from '../tables.js';

// Start codes, ISO/IEC 13818-2 Table 6-1.
const PICTURE_START = 0x00;
const LAST_SLICE_START = 0xaf;
const EXTENSION_START = 0xb5;
const GROUP_START = 0xb8;

export function extractMpeg2({ bytes, words }: Heap, codes: number, count: number, records: number): number {
  let recordCount = 0;
  let record = 0;
  let followsSlice = false;
  for (let index = 0; index < count; index++) {
    const at = words[(codes >> 2) + index];
    const code = bytes[at + 3];
    const isSlice = code !== PICTURE_START && code <= LAST_SLICE_START;
    const continuesSlices = isSlice && followsSlice;
    if (!continuesSlices) {
      record = (records >> 2) + recordCount * HEADER_RECORD_WORDS;
      recordCount++;
      words[record + HEADER_RECORD_ADDRESS] = at;
    }
    words[record + HEADER_RECORD_SUMMARY] = code | (headerFields(bytes, code, at) << SUMMARY_FIELDS_SHIFT);
    followsSlice = isSlice;
  }
  return recordCount;
}

function headerFields(bytes: Uint8Array, code: number, at: number): number {
  if (code === PICTURE_START) return pictureFields(bytes, at);
  if (code === GROUP_START) return groupFields(bytes, at);
  return code === EXTENSION_START ? extensionFields(bytes, at) : 0;
}

/** temporal_reference and picture_coding_type are the first 13 bits of a picture header. */
function pictureFields(bytes: Uint8Array, at: number): number {
  return (bytes[at + 4] << 5) | (bytes[at + 5] >> 3);
}

/** closed_gop and broken_link follow the 25 bits of time_code. */
function groupFields(bytes: Uint8Array, at: number): number {
  return (bytes[at + 7] >> 5) & 0b11;
}

/** The fields after the identifier have a meaning only in a picture coding extension. */
function extensionFields(bytes: Uint8Array, at: number): number {
  const identifier = bytes[at + 4] >> 4;
  const pictureStructure = bytes[at + 6] & 0b11;
  const topFieldFirst = bytes[at + 7] >> 7;
  const repeatFirstField = (bytes[at + 7] >> 1) & 1;
  const progressiveFrame = bytes[at + 8] >> 7;
  return (
    identifier | (pictureStructure << 4) | (topFieldFirst << 6) | (repeatFirstField << 7) | (progressiveFrame << 8)
  );
}
