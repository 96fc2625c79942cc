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
/** slice_vertical_position_extension gives the bits of a row above these (6.3.16). */
const ROW_EXTENSION_SHIFT = 7;

export interface Slice {
  /** It stands at the first macroblock, and ends with the slice. */
  reader: BitReader;
  /** The slices of one picture share this object. */
  coding: MacroblockCoding;
  /** The row of macroblocks that it starts in, from 0. */
  row: number;
}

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
 * In which directions the macroblocks of a P or B picture predict, as `MB_FORWARD` and `MB_BACKWARD` (ST 381-2 11.1).
 * Undefined where the picture is damaged.
 */
export function findPrediction(accessUnit: Uint8Array, format: Mpeg2Format): number | undefined {
  let directions = 0;
  for (const slice of slicesOf(accessUnit, format)) {
    const sliceDirections = readSliceDirections(slice, format);
    if (sliceDirections === undefined) return undefined;
    directions |= sliceDirections;
    if (directions === possibleDirections(slice.coding)) break;
  }
  return directions;
}

/** The slices of a frame, or of both its fields. */
export function* slicesOf(accessUnit: Uint8Array, format: Mpeg2Format): Generator<Slice, void> {
  let coding: MacroblockCoding | undefined;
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
      const row = readSliceHeader(reader, code, format);
      yield { reader, coding, row };
    }
    at = next;
  }
}

export function hasMoreMacroblocks(reader: BitReader): boolean {
  return reader.peek(START_CODE_ZEROS) !== 0;
}

/** Once these have been found, the rest of the picture can add nothing. */
function possibleDirections({ isB }: MacroblockCoding): number {
  return isB ? BOTH_DIRECTIONS : MB_FORWARD;
}

/** ISO/IEC 13818-2 6.2.3. What the header does not say is as in MPEG-1. */
function readPictureHeader(reader: BitReader): MacroblockCoding {
  reader.skip(10); // temporal_reference
  const type = CODING_TYPES.at(reader.bits(3));
  reader.skip(17); // vbv_delay, full_pel_forward_vector
  const forward = reader.bits(3);
  reader.skip(1); // full_pel_backward_vector
  const backward = reader.bits(3);
  return {
    isIntra: type === 'I',
    isB: type === 'B',
    forwardFCodes: { horizontal: forward, vertical: forward },
    backwardFCodes: { horizontal: backward, vertical: backward },
    isFrame: true,
    usesOnlyFramePrediction: true,
    hasConcealmentVectors: false,
    intraVlcFormat: 0,
    dcPrecision: 0,
  };
}

/** Completes `coding` from a picture coding extension (6.2.3.1), and ignores any other extension. */
function readPictureExtension(reader: BitReader, coding: MacroblockCoding): void {
  if (reader.bits(4) !== ExtensionId.pictureCoding) return;
  coding.forwardFCodes = { horizontal: reader.bits(4), vertical: reader.bits(4) };
  coding.backwardFCodes = { horizontal: reader.bits(4), vertical: reader.bits(4) };
  coding.dcPrecision = reader.bits(2);
  coding.isFrame = reader.bits(2) === PictureStructure.frame;
  reader.skip(1); // top_field_first
  coding.usesOnlyFramePrediction = reader.flag();
  coding.hasConcealmentVectors = reader.flag();
  reader.skip(1); // q_scale_type
  coding.intraVlcFormat = reader.bits(1);
}

/** Steps over a slice's header (6.2.4), and returns its row. */
function readSliceHeader(reader: BitReader, code: number, format: Mpeg2Format): number {
  const hasRowExtension = format.codec === 'mpeg2' && format.height > MAX_HEIGHT_WITHOUT_ROW_EXTENSION;
  const rowExtension = hasRowExtension ? reader.bits(3) : 0;
  reader.skip(5); // quantiser_scale_code
  while (reader.flag()) reader.skip(8); // extra_bit_slice, extra_information_slice
  return (rowExtension << ROW_EXTENSION_SHIFT) + code - 1;
}

/** The directions in which a slice predicts (6.2.5). Undefined where it is damaged. */
function readSliceDirections({ reader, coding }: Slice, format: Mpeg2Format): number | undefined {
  let directions = 0;
  for (let index = 0; hasMoreMacroblocks(reader); index++) {
    const increment = readAddressIncrement(reader);
    if (increment === INVALID_CODE) return undefined;
    // A skipped macroblock is predicted forward in a P picture, and as the one before it in a B picture (7.6.6).
    const followsSkipped = increment > 1 && index > 0;
    if (followsSkipped && !coding.isB) return MB_FORWARD;

    const type = readMacroblockType(reader, coding.isB);
    if (type === INVALID_CODE) return undefined;
    directions |= type & BOTH_DIRECTIONS;
    if (directions === possibleDirections(coding)) break;
    if (!skipMacroblock(reader, type, coding, format) || reader.overran) return undefined;
  }
  return directions;
}
