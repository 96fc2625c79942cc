import { BitReader } from '../../core/bit-reader.js';
import { ADTS_HEADER_SIZE } from './adts.js';
import { ELEMENT_ID_BITS } from './config.js';

/** Spectral band replication doubles the sample rate, so it is looked for only where the core's is at most this. */
export const MAX_SBR_CORE_RATE = 24000;

// Syntactic elements, ISO/IEC 14496-3 Table 4.85.
const FILL_ELEMENT = 6;
const END_ELEMENT = 7;

// A fill element gives its size in a count of four bits. The highest count says that eight more bits follow.
const ESCAPED_COUNT = 15;
const MAX_FILL_SIZE = ESCAPED_COUNT + 255 - 1;
const SHORT_HEADER_BITS = ELEMENT_ID_BITS + 4;
const LONG_HEADER_BITS = SHORT_HEADER_BITS + 8;

// Values of extension_type, with which the payload of a fill element begins.
const EXT_FILL = 0;
const EXT_FILL_DATA = 1;
const EXT_SBR_DATA = 13;
const EXT_SBR_DATA_CRC = 14;

/**
 * Whether an ADTS frame seems to end in SBR data, which its header never names. The search goes backwards for a fill
 * element of the right length and type, so about one plain frame in fifty passes too: go by the majority.
 */
export function endsInSbr(frame: Uint8Array): boolean {
  const lastByte = frame.at(-1);
  if (!lastByte) return false;
  // The end element is all ones, and only the zeros that align the frame to a byte come after it.
  const lowestSetBit = lastByte & -lastByte;
  const alignmentBits = 31 - Math.clz32(lowestSetBit);
  const endElement = 8 * frame.length - alignmentBits - ELEMENT_ID_BITS;
  const reader = new BitReader(frame);
  if (bitsAt(reader, endElement, ELEMENT_ID_BITS) !== END_ELEMENT) return false;
  return hasSbrBefore(reader, endElement, true);
}

/** Whether a fill element with SBR data ends at bit `end`, or just before one element of padding that does. */
function hasSbrBefore(reader: BitReader, end: number, allowsPadding: boolean): boolean {
  for (let size = 1; size <= MAX_FILL_SIZE; size++) {
    const payload = end - 8 * size;
    if (payload - LONG_HEADER_BITS < 8 * ADTS_HEADER_SIZE) return false;
    const headerBits = size < ESCAPED_COUNT ? SHORT_HEADER_BITS : LONG_HEADER_BITS;
    const start = payload - headerBits;
    if (bitsAt(reader, start, headerBits) !== fillElementHeader(size)) continue;

    const extensionType = bitsAt(reader, payload, 4);
    if (extensionType === EXT_SBR_DATA || extensionType === EXT_SBR_DATA_CRC) return true;
    const isPadding = extensionType === EXT_FILL || extensionType === EXT_FILL_DATA;
    if (isPadding && allowsPadding && hasSbrBefore(reader, start, false)) return true;
  }
  return false;
}

/** The bits that come before a fill element's payload of `size` bytes. */
function fillElementHeader(size: number): number {
  if (size < ESCAPED_COUNT) return (FILL_ELEMENT << 4) | size;
  const escapeCount = size - ESCAPED_COUNT + 1;
  return (FILL_ELEMENT << 12) | (ESCAPED_COUNT << 8) | escapeCount;
}

function bitsAt(reader: BitReader, position: number, count: number): number {
  reader.position = position;
  return reader.bits(count);
}
