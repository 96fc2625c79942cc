import { packBits, type BitFields } from '../../core/bit-fields.js';
import { BitReader } from '../../core/bit-reader.js';
import { concat } from '../../core/bytes.js';
import type { AudioFormat, BitString } from '../../media/audio-format.js';
import { ADTS_HEADER_SIZE, CRC_SIZE } from './adts.js';
import { AAC_SAMPLE_RATES, ELEMENT_ID_BITS, LOW_COMPLEXITY_TYPE, readAacConfig } from './config.js';
import { audioSpecificConfigOfLatm } from './latm-payload.js';

// AAC as MP4 has it: raw data blocks, and apart from them the AudioSpecificConfig that a decoder starts from.

/** Eight channels have this channel configuration. Up to six, the configuration is their count. */
const SEVEN_POINT_ONE = { channels: 8, configuration: 7 };

/** Undefined where a LATM stream has not given its configuration, or has one that is not read to its end. */
export function audioSpecificConfigOf({ aac, sampleRate, channels }: AudioFormat): Uint8Array | undefined {
  if (aac?.isLatm) return audioSpecificConfigOfLatm(aac);
  const programConfig = aac?.configuration;
  const counted = channels === SEVEN_POINT_ONE.channels ? SEVEN_POINT_ONE.configuration : channels;
  const fields: BitFields = [
    [aac?.objectType ?? LOW_COMPLEXITY_TYPE, 5],
    [AAC_SAMPLE_RATES.indexOf(sampleRate), 4],
    [programConfig ? 0 : counted, 4],
    [0, 3], // frameLengthFlag, dependsOnCoreCoder, extensionFlag
  ];
  return programConfig ? withProgramChannels(fields, programConfig) : packBits(fields);
}

/** The element loses its ID here, so the alignment before its comment is another. The comment is left empty. */
function withProgramChannels(head: BitFields, { bytes, bitCount }: BitString): Uint8Array {
  const reader = new BitReader(bytes).skip(ELEMENT_ID_BITS);
  const element: BitFields = [];
  while (reader.position < bitCount) element.push([reader.bits(1), 1]);
  const { start, end } = readAacConfig(new BitReader(packBits([...head, ...element]))).programConfigBits!;
  return concat([packBits([...head, ...element.slice(0, end - start)]), Uint8Array.of(0)]);
}

/**
 * The raw data blocks of an ADTS frame (ISO/IEC 14496-3 1.A.2.2), as views of it. Undefined where it has several and does
 * not say where they lie, which only decoding them could tell.
 */
export function rawBlocksOfAdts(frame: Uint8Array): Uint8Array[] | undefined {
  const hasCrc = (frame[1] & 1) === 0;
  const furtherCount = frame[6] & 3;
  if (furtherCount === 0) return [frame.subarray(ADTS_HEADER_SIZE + (hasCrc ? CRC_SIZE : 0))];
  if (!hasCrc) return undefined;

  // Each raw_data_block_position counts from the first block, and each block is followed by its own CRC.
  const first = ADTS_HEADER_SIZE + 2 * furtherCount + CRC_SIZE;
  const reader = new BitReader(frame, ADTS_HEADER_SIZE);
  const starts = [first, ...Array.from({ length: furtherCount }, () => first + reader.bits(16))];
  const blocks = starts.map((start, index) => frame.subarray(start, (starts.at(index + 1) ?? frame.length) - CRC_SIZE));
  return blocks.every(({ length }) => length > 0) ? blocks : undefined;
}
