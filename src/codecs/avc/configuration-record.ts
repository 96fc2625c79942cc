import { ByteWriter } from '../../core/byte-writer.js';
import { WRITTEN_LENGTH_SIZE, type NalConfiguration, type NalFraming } from '../nal/length-prefixed.js';
import { CHROMA_FORMATS } from '../video-syntax.js';
import { avcNalType, AvcNalType } from './nal-header.js';
import { HIGH_PROFILES, type AvcFormat } from './parameter-sets.js';

const CONFIGURATION_VERSION = 1;
const LENGTH_SIZE_AT = 4;
const SPS_COUNT_AT = 5;
/** The record has two lists, of SPSs and then of PPSs. These are the bits that each one's count takes of its byte. */
const COUNT_MASKS = [0x1f, 0xff];

/** Reads an AVCDecoderConfigurationRecord (ISO/IEC 14496-15). Undefined where the bytes are not one. */
export function readAvcConfiguration(record: Uint8Array): NalConfiguration | undefined {
  if (record[0] !== CONFIGURATION_VERSION) return undefined;
  const lengthSize = (record[LENGTH_SIZE_AT] & 3) + 1;
  const parameterSets: Uint8Array[] = [];
  let at = SPS_COUNT_AT;
  for (const mask of COUNT_MASKS) {
    const count = record[at] & mask;
    at++;
    for (let index = 0; index < count; index++) {
      const size = (record[at] << 8) | record[at + 1];
      const start = at + 2;
      parameterSets.push(record.slice(start, start + size));
      at = start + size;
    }
  }
  return at <= record.length ? { lengthSize, parameterSets } : undefined;
}

/** The record that has these parameter sets. Each reserved bit is a one. */
export function encodeAvcConfiguration(format: AvcFormat, parameterSets: readonly Uint8Array[]): Uint8Array {
  const { profile, constraints, level, chroma, bitDepth } = format;
  const record = new ByteWriter().u8(CONFIGURATION_VERSION).u8(profile).u8(constraints).u8(level);
  record.u8(0xfc | (WRITTEN_LENGTH_SIZE - 1));
  for (const [list, type] of AVC_FRAMING.parameterSetTypes.entries()) {
    const nalUnits = parameterSets.filter(([header]) => avcNalType(header) === type).slice(0, COUNT_MASKS[list]);
    record.u8(~COUNT_MASKS[list] | nalUnits.length);
    for (const nalUnit of nalUnits) record.u16(nalUnit.length).bytes(nalUnit);
  }
  if (HIGH_PROFILES.includes(profile)) {
    const depth = 0xf8 | (bitDepth - 8);
    record.u8(0xfc | CHROMA_FORMATS.indexOf(chroma));
    record.u8(depth).u8(depth).u8(0); // luma, chroma, and no SPS extensions
  }
  return record.written;
}

export const AVC_FRAMING: NalFraming = {
  name: 'AVC',
  readConfiguration: readAvcConfiguration,
  typeOf: avcNalType,
  delimiterType: AvcNalType.accessUnitDelimiter,
  spsType: AvcNalType.sps,
  parameterSetTypes: [AvcNalType.sps, AvcNalType.pps],
};
