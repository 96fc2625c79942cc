import { BitReader } from '../../core/bit-reader.js';
import { findStartCode, START_CODE_PREFIX_SIZE, START_CODE_SIZE } from '../start-code.js';
import { MACROBLOCK_SIZE } from '../video-syntax.js';
import { INVALID_CODE, MB_BACKWARD, MB_FORWARD, readAddressIncrement, readMacroblockType } from './codes.js';
import { skipMacroblock, type MacroblockCoding } from './macroblock.js';
import type { Mpeg2Format } from './sequence.js';
import {
  CODING_TYPES,
  ExtensionId,
  MAX_HEIGHT_WITHOUT_ROW_EXTENSION,
  Mpeg2StartCode,
  PictureStructure,
} from './syntax.js';

const BOTH_DIRECTIONS = MB_FORWARD | MB_BACKWARD;
/** The slice ends where the zeros of a start code prefix come next. */
const START_CODE_ZEROS = 23;

/**
 * Where in an access unit each row of macroblocks after the first begins, the headers of a second field going with
 * its first row. Undefined where a slice runs on into the next row, as MPEG-1 allows.
 */
export function findRows(accessUnit: Uint8Array, format: Mpeg2Format): number[] | undefined {
  const starts: number[] = [];
  // A picture header has the code 0, so it counts as the row before a picture's first.
  let row = 0;
  for (let at = findStartCode(accessUnit, 0); at !== -1; at = findStartCode(accessUnit, at + START_CODE_PREFIX_SIZE)) {
    const code = accessUnit[at + START_CODE_PREFIX_SIZE];
    if (code > Mpeg2StartCode.lastSlice || code === row) continue;
    if (row > 0) starts.push(at);
    row = code;
  }
  const hasEveryRow = starts.length + 1 >= format.codedHeight / MACROBLOCK_SIZE;
  return format.codec === 'mpeg1' && !hasEveryRow ? undefined : starts;
}

/**
 * In which directions the macroblocks of a P or B picture predict: bit 0 forward, bit 1 backward (ST 381-2 11.1).
 * Undefined where the picture is damaged.
 */
export function findPrediction(accessUnit: Uint8Array, format: Mpeg2Format): number | undefined {
  let coding: MacroblockCoding | undefined;
  let directions = 0;
  let at = findStartCode(accessUnit, 0);
  while (at !== -1) {
    const next = findStartCode(accessUnit, at + START_CODE_PREFIX_SIZE);
    const code = accessUnit[at + START_CODE_PREFIX_SIZE];
    const reader = new BitReader(accessUnit, at + START_CODE_SIZE, next === -1 ? accessUnit.length : next);
    if (code === Mpeg2StartCode.picture) {
      coding = readPictureHeader(reader);
    } else if (coding && code === Mpeg2StartCode.extension) {
      if (format.codec === 'mpeg2') readPictureExtension(reader, coding);
    } else if (coding && code <= Mpeg2StartCode.lastSlice) {
      const sliceDirections = readSliceDirections(reader, coding, format);
      if (sliceDirections === undefined) return undefined;
      directions |= sliceDirections;
      if (directions === possibleDirections(coding)) break;
    }
    at = next;
  }
  return directions;
}

/** Once these have been found, the rest of the picture can add nothing. */
function possibleDirections({ isB }: MacroblockCoding): number {
  return isB ? BOTH_DIRECTIONS : MB_FORWARD;
}

/** ISO/IEC 13818-2 6.2.3. What the header does not say is as in MPEG-1. */
function readPictureHeader(reader: BitReader): MacroblockCoding {
  reader.skip(10); // temporal_reference
  const isB = CODING_TYPES.at(reader.bits(3)) === 'B';
  reader.skip(17); // vbv_delay, full_pel_forward_vector
  const forward = reader.bits(3);
  reader.skip(1); // full_pel_backward_vector
  const backward = reader.bits(3);
  return {
    isB,
    forwardFCodes: { horizontal: forward, vertical: forward },
    backwardFCodes: { horizontal: backward, vertical: backward },
    isFrame: true,
    usesOnlyFramePrediction: true,
    hasConcealmentVectors: false,
    intraVlcFormat: 0,
  };
}

/** Completes `coding` from a picture coding extension (6.2.3.1), and ignores any other extension. */
function readPictureExtension(reader: BitReader, coding: MacroblockCoding): void {
  if (reader.bits(4) !== ExtensionId.pictureCoding) return;
  coding.forwardFCodes = { horizontal: reader.bits(4), vertical: reader.bits(4) };
  coding.backwardFCodes = { horizontal: reader.bits(4), vertical: reader.bits(4) };
  reader.skip(2); // intra_dc_precision
  coding.isFrame = reader.bits(2) === PictureStructure.frame;
  reader.skip(1); // top_field_first
  coding.usesOnlyFramePrediction = reader.flag();
  coding.hasConcealmentVectors = reader.flag();
  reader.skip(1); // q_scale_type
  coding.intraVlcFormat = reader.bits(1);
}

/** The directions in which a slice predicts (6.2.4 and 6.2.5). Undefined where it is damaged. */
function readSliceDirections(reader: BitReader, coding: MacroblockCoding, format: Mpeg2Format): number | undefined {
  const hasRowExtension = format.codec === 'mpeg2' && format.height > MAX_HEIGHT_WITHOUT_ROW_EXTENSION;
  if (hasRowExtension) reader.skip(3); // slice_vertical_position_extension
  reader.skip(5); // quantiser_scale_code
  while (reader.flag()) reader.skip(8); // extra_bit_slice, extra_information_slice

  let directions = 0;
  for (let index = 0; reader.peek(START_CODE_ZEROS) !== 0; index++) {
    const increment = readAddressIncrement(reader);
    if (increment === 'invalid') return undefined;
    // A skipped macroblock is predicted forward in a P picture, and as the one before it in a B picture (7.6.6).
    const followsSkipped = increment === 'skips' && index > 0;
    if (followsSkipped && !coding.isB) return MB_FORWARD;

    const type = readMacroblockType(reader, coding.isB);
    if (type === INVALID_CODE) return undefined;
    directions |= type & BOTH_DIRECTIONS;
    if (directions === possibleDirections(coding)) break;
    if (!skipMacroblock(reader, type, coding, format) || reader.overran) return undefined;
  }
  return directions;
}
