import { ByteWriter } from '../../core/byte-writer.js';
import { NalReader } from '../nal/nal-reader.js';
import { avcNalType, AvcNalType } from './nal-header.js';

// The framing of AVC-Intra (RP 2027). Every frame begins with a header of 512 bytes: an access unit delimiter, the SPS,
// and at byte 256 the PPS, with zeros after each.

const HEADER_SIZE = 512;
const SPS_OFFSET = 6;
const PPS_OFFSET = 256;
/** A delimiter of a picture that has only I slices. */
const DELIMITER = '000000010910';
/** Empty filler data follows the header. A frame that is stored without the header has its delimiter there. */
const FILLER = '000000010c80';
const LONG_START_CODE = [0, 0, 0, 1];
const HEADER_NAL_TYPES: number[] = [
  AvcNalType.accessUnitDelimiter,
  AvcNalType.sps,
  AvcNalType.pps,
  AvcNalType.fillerData,
];

/** Whether a frame begins with a delimiter and an SPS, as one that has its header does. */
export function hasAvcIntraHeader(frame: Uint8Array): boolean {
  const nalTypeAt = (at: number): number | undefined => {
    const hasStartCode = LONG_START_CODE.every((byte, index) => frame[at + index] === byte);
    return hasStartCode ? avcNalType(frame[at + LONG_START_CODE.length]) : undefined;
  };
  return nalTypeAt(0) === AvcNalType.accessUnitDelimiter && nalTypeAt(SPS_OFFSET) === AvcNalType.sps;
}

/** The header and its filler, for parameter sets in byte stream form. Those too long for their places make it longer. */
export function avcIntraHeaderOf(parameterSets: Uint8Array): Uint8Array {
  const ppsStart = findNalUnit(parameterSets, (type) => type === AvcNalType.pps);
  const header = new ByteWriter();
  header.hex(DELIMITER).bytes(parameterSets.subarray(0, ppsStart));
  header.zeros(Math.max(0, PPS_OFFSET - header.length)).bytes(parameterSets.subarray(ppsStart));
  header.zeros(Math.max(0, HEADER_SIZE - header.length)).hex(FILLER);
  return header.written;
}

/** Where a frame goes on after whatever it has of the header: as a rule at its first SEI message or slice. */
export function avcIntraHeaderEnd(frame: Uint8Array): number {
  return findNalUnit(frame, (type) => !HEADER_NAL_TYPES.includes(type));
}

/** Whether the first PPS has entropy_coding_mode_flag set (H.264 7.3.2.2). Class 50 has, and class 100 has not. */
export function usesCabac(parameterSets: Uint8Array): boolean {
  const ppsStart = findNalUnit(parameterSets, (type) => type === AvcNalType.pps);
  const reader = new NalReader(parameterSets, ppsStart + LONG_START_CODE.length + 1, parameterSets.length);
  // The IDs of the PPS and its SPS come first.
  reader.unsigned();
  reader.unsigned();
  return reader.flag();
}

/** The offset of the start code, with its zero_byte, of the first NAL unit of a wanted type; or else the length. */
function findNalUnit(bytes: Uint8Array, isWanted: (type: number) => boolean): number {
  for (let one = bytes.indexOf(1, 2); one >= 0; one = bytes.indexOf(1, one + 1)) {
    const isStartCode = bytes[one - 1] === 0 && bytes[one - 2] === 0;
    if (!isStartCode || !isWanted(avcNalType(bytes[one + 1]))) continue;
    return bytes[one - 3] === 0 ? one - 3 : one - 2;
  }
  return bytes.length;
}
