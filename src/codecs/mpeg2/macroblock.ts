import type { BitReader } from '../../core/bit-reader.js';
import type { ChromaFormat } from '../../media/video-format.js';
import {
  INVALID_CODE,
  MB_BACKWARD,
  MB_INTRA,
  MB_PATTERN,
  MB_QUANT,
  readCodedBlockCount,
  readDcDifferential,
  skipCoefficients,
  skipMotionCode,
} from './codes.js';
import type { Mpeg2Format } from './sequence.js';

export const LUMA_BLOCKS = 4;
export const BLOCK_COUNTS: Record<ChromaFormat, number> = { '4:0:0': 4, '4:2:0': 6, '4:2:2': 8, '4:4:4': 12 };

// Values of frame_motion_type and field_motion_type, ISO/IEC 13818-2 Tables 6-17 and 6-18.
const FIELD_BASED = 1;
/** In a frame picture. */
const FRAME_BASED = 2;
/** In a field picture. */
const MOTION_16X8 = 2;

/** The f_code of each component of a motion vector, which gives the size of its residual. */
interface FCodes {
  horizontal: number;
  vertical: number;
}

/** What a picture's headers say about the syntax of its macroblocks. */
export interface MacroblockCoding {
  isIntra: boolean;
  isB: boolean;
  forwardFCodes: FCodes;
  backwardFCodes: FCodes;
  isFrame: boolean;
  /** frame_pred_frame_dct. */
  usesOnlyFramePrediction: boolean;
  hasConcealmentVectors: boolean;
  intraVlcFormat: number;
  /** intra_dc_precision: how many bits a DC coefficient has beyond eight. */
  dcPrecision: number;
}

/**
 * Steps over what follows macroblock_type (6.2.5), in a macroblock that is intra or predicts in one direction.
 * Returns false where it is damaged.
 */
export function skipMacroblock(
  reader: BitReader,
  type: number,
  coding: MacroblockCoding,
  format: Mpeg2Format,
): boolean {
  readMacroblockModes(reader, type, coding);
  if (type & MB_INTRA) return readIntraBlocks(reader, coding, format);
  return type & MB_PATTERN ? skipPatternAndBlocks(reader, format) : true;
}

/** Steps from macroblock_type to the blocks or their pattern, and returns how the lines are shared among the blocks. */
export function readMacroblockModes(reader: BitReader, type: number, coding: MacroblockCoding): 'frame' | 'field' {
  const { isFrame } = coding;
  const isIntra = (type & MB_INTRA) !== 0;
  const hasPattern = (type & MB_PATTERN) !== 0;
  const hasFixedModes = isFrame && coding.usesOnlyFramePrediction;

  const impliedMotionType = isFrame ? FRAME_BASED : FIELD_BASED;
  const motionType = isIntra || hasFixedModes ? impliedMotionType : reader.bits(2);
  const hasDctType = isFrame && !hasFixedModes && (isIntra || hasPattern);
  const isFieldDct = hasDctType && reader.flag();
  if (type & MB_QUANT) reader.skip(5); // quantiser_scale_code

  if (!isIntra || coding.hasConcealmentVectors) {
    const fCodes = type & MB_BACKWARD ? coding.backwardFCodes : coding.forwardFCodes;
    skipMotionVectors(reader, motionType, isFrame, fCodes);
    if (isIntra) reader.skip(1); // marker_bit
  }
  return isFieldDct ? 'field' : 'frame';
}

function skipMotionVectors(reader: BitReader, motionType: number, isFrame: boolean, fCodes: FCodes): void {
  const hasTwoVectors = motionType === (isFrame ? FIELD_BASED : MOTION_16X8);
  const selectsField = !isFrame || motionType === FIELD_BASED;
  const vectorCount = hasTwoVectors ? 2 : 1;
  for (let vector = 0; vector < vectorCount; vector++) {
    if (selectsField) reader.skip(1); // motion_vertical_field_select
    skipMotionCode(reader, fCodes.horizontal);
    skipMotionCode(reader, fCodes.vertical);
  }
}

/** Steps over a macroblock's intra blocks, and notes their DC `differentials`. Returns false where they are damaged. */
export function readIntraBlocks(
  reader: BitReader,
  coding: MacroblockCoding,
  { chroma, codec }: Mpeg2Format,
  differentials?: Int16Array,
): boolean {
  const blockCount = BLOCK_COUNTS[chroma];
  for (let block = 0; block < blockCount; block++) {
    const differential = readDcDifferential(reader, block < LUMA_BLOCKS);
    if (differentials) differentials[block] = differential;
    if (!skipCoefficients(reader, coding.intraVlcFormat, codec === 'mpeg1')) return false;
  }
  return true;
}

function skipPatternAndBlocks(reader: BitReader, { chroma, codec }: Mpeg2Format): boolean {
  let blockCount = readCodedBlockCount(reader);
  if (blockCount === INVALID_CODE) return false;
  // The code covers the blocks of 4:2:0, and each further block has a bit of its own.
  const furtherBlocks = BLOCK_COUNTS[chroma] - BLOCK_COUNTS['4:2:0'];
  for (let block = 0; block < furtherBlocks; block++) blockCount += reader.bits(1);

  for (let block = 0; block < blockCount; block++) {
    // A block cannot end before its first coefficient, so there a 1 and a sign stand for a level of 1.
    if (reader.peek(1) === 1) reader.skip(2);
    if (!skipCoefficients(reader, 0, codec === 'mpeg1')) return false;
  }
  return true;
}
