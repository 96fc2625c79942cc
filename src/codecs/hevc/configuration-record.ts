import { ByteWriter } from '../../core/byte-writer.js';
import { readUnsigned } from '../../core/bytes.js';
import { startsAsAnnexB } from '../nal/annex-b.js';
import { WRITTEN_LENGTH_SIZE, type NalConfiguration, type NalFraming } from '../nal/length-prefixed.js';
import { CHROMA_FORMATS } from '../video-syntax.js';
import { HEVC_NAL_HEADER_SIZE, hevcNalType, HevcNalType, layerIdOf } from './nal-header.js';
import type { HevcFormat } from './sps.js';

/** Early writers put 0 where the version is now 1. */
const MAX_CONFIGURATION_VERSION = 1;
const LENGTH_SIZE_AT = 21;
const ARRAY_COUNT_AT = 22;
/** An array has a byte with the type of its NAL units, and then their count in two. */
const ARRAY_HEADER_SIZE = 3;
const ARRAY_IS_COMPLETE = 0x80;
const SIZE_FIELD_SIZE = 2;
/** What may come before a picture's slices, in the order that a decoder needs. */
const KEPT_TYPES = [HevcNalType.vps, HevcNalType.sps, HevcNalType.pps, HevcNalType.prefixSei];

/**
 * Reads an HEVCDecoderConfigurationRecord (ISO/IEC 14496-15). Undefined where the bytes are not one. The parameter sets
 * are followed by the SEI messages that hold for the whole stream, such as its HDR values.
 */
export function readHevcConfiguration(record: Uint8Array): NalConfiguration | undefined {
  if (record.length <= ARRAY_COUNT_AT || record[0] > MAX_CONFIGURATION_VERSION) return undefined;
  if (startsAsAnnexB(record)) return undefined;
  const nalUnits: Uint8Array[] = [];
  let at = ARRAY_COUNT_AT + 1;
  for (let array = 0; array < record[ARRAY_COUNT_AT]; array++) {
    if (at + ARRAY_HEADER_SIZE > record.length) return undefined;
    const count = readUnsigned(record, at + 1, at + ARRAY_HEADER_SIZE);
    at += ARRAY_HEADER_SIZE;
    for (let index = 0; index < count; index++) {
      const start = at + SIZE_FIELD_SIZE;
      if (start > record.length) return undefined;
      at = start + readUnsigned(record, at, start);
      if (at > record.length) return undefined;
      if (at > start) nalUnits.push(record.slice(start, at));
    }
  }
  const parameterSets = KEPT_TYPES.flatMap((type) => nalUnits.filter((nalUnit) => hevcNalType(nalUnit[0]) === type));
  return { lengthSize: (record[LENGTH_SIZE_AT] & 3) + 1, parameterSets };
}

/**
 * The record that has the base layer's parameter sets. `isComplete` says that no picture needs any others. Each reserved
 * bit is a one.
 */
export function encodeHevcConfiguration(
  format: HevcFormat,
  parameterSets: readonly Uint8Array[],
  isComplete: boolean,
): Uint8Array {
  const ofBaseLayer = parameterSets.filter(([first, second]) => layerIdOf(first | (second << 8)) === 0);
  const ofType = (type: number): Uint8Array[] => ofBaseLayer.filter(([header]) => hevcNalType(header) === type);
  // An SPS begins with its VPS's ID, sps_max_sub_layers_minus1 and sps_temporal_id_nesting_flag.
  const layering = ofType(HevcNalType.sps)[0][HEVC_NAL_HEADER_SIZE];
  const subLayerCount = ((layering >> 1) & 7) + 1;
  const depth = 0xf8 | (format.bitDepth - 8);

  const record = new ByteWriter().u8(MAX_CONFIGURATION_VERSION);
  record.u8((format.profileSpace << 6) | (Number(format.isHighTier) << 5) | format.profile);
  record.u32(format.compatibility).bytes(Uint8Array.from(format.constraints)).u8(format.level);
  record.u16(0xf000).u8(0xfc); // min_spatial_segmentation_idc and parallelismType are not stated
  record.u8(0xfc | CHROMA_FORMATS.indexOf(format.chroma));
  record.u8(depth).u8(depth).u16(0); // luma, chroma, and no average frame rate
  record.u8((subLayerCount << 3) | ((layering & 1) << 2) | (WRITTEN_LENGTH_SIZE - 1));
  record.u8(HEVC_FRAMING.parameterSetTypes.length);
  for (const type of HEVC_FRAMING.parameterSetTypes) {
    const nalUnits = ofType(type);
    record.u8((isComplete ? ARRAY_IS_COMPLETE : 0) | type).u16(nalUnits.length);
    for (const nalUnit of nalUnits) record.u16(nalUnit.length).bytes(nalUnit);
  }
  return record.written;
}

export const HEVC_FRAMING: NalFraming = {
  name: 'HEVC',
  readConfiguration: readHevcConfiguration,
  typeOf: hevcNalType,
  delimiterType: HevcNalType.accessUnitDelimiter,
  spsType: HevcNalType.sps,
  parameterSetTypes: [HevcNalType.vps, HevcNalType.sps, HevcNalType.pps],
};
