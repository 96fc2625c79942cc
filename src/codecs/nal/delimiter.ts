import { avcNalType, AvcNalType } from '../avc/nal-header.js';
import { HEVC_NAL_HEADER_SIZE, hevcNalType, HevcNalType, isSliceType, temporalIdOf } from '../hevc/nal-header.js';

// The access unit delimiter, with which each access unit of AVC and HEVC begins in a transport stream (ISO/IEC 13818-1
// 2.14.1 and 2.17.1). Those made here allow slices of any type.

export type NalCodec = 'avc' | 'hevc';

const LONG_START_CODE = [0, 0, 0, 1];
/** primary_pic_type 7, or pic_type 2, and then the stop bit. */
const AVC_ANY_SLICES = 0xf0;
const HEVC_ANY_SLICES = 0x50;

/** How many bytes the delimiter that begins an access unit has, with its start code. 0 where it has none. */
export function delimiterSize(accessUnit: Uint8Array, codec: NalCodec): number {
  const header = accessUnit.indexOf(1) + 1;
  if (codec === 'avc') return avcNalType(accessUnit[header]) === AvcNalType.accessUnitDelimiter ? header + 2 : 0;
  const isDelimiter = hevcNalType(accessUnit[header]) === HevcNalType.accessUnitDelimiter;
  return isDelimiter ? header + HEVC_NAL_HEADER_SIZE + 1 : 0;
}

/** A delimiter for an access unit that has none. In HEVC it must be of the same temporal sub-layer as the slices. */
export function delimiterFor(accessUnit: Uint8Array, codec: NalCodec): Uint8Array {
  if (codec === 'avc') return Uint8Array.of(...LONG_START_CODE, AvcNalType.accessUnitDelimiter, AVC_ANY_SLICES);
  const header = [HevcNalType.accessUnitDelimiter << 1, temporalIdOfSlices(accessUnit) + 1];
  return Uint8Array.of(...LONG_START_CODE, ...header, HEVC_ANY_SLICES);
}

function temporalIdOfSlices(accessUnit: Uint8Array): number {
  for (let at = accessUnit.indexOf(1); at >= 0; at = accessUnit.indexOf(1, at + 1)) {
    const isStartCode = accessUnit[at - 1] === 0 && accessUnit[at - 2] === 0;
    const header = accessUnit[at + 1] | (accessUnit[at + 2] << 8);
    if (isStartCode && isSliceType(hevcNalType(header))) return Math.max(0, temporalIdOf(header));
  }
  return 0;
}
