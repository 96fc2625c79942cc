import * as codes from './codes.js';
import { BitReader } from '../../core/bit-reader.js';
import { findStartCode } from '../start-code.js';
import type { Mpeg2Format } from './sequence.js';
import { EXTENSION, FRAME, LAST_SLICE, MAX_PLAIN_HEIGHT, PICTURE, PICTURE_EXTENSION } from './syntax.js';

const BOTH = codes.FORWARD | codes.BACKWARD;
const BLOCKS = { '4:0:0': 4, '4:2:0': 6, '4:2:2': 8, '4:4:4': 12 };

/**
 * Where in an access unit each row of macroblocks after the first begins, the headers of a second field going with
 * its first row. Undefined where a slice runs on into the next row, as MPEG-1 allows.
 */
export function findRows(unit: Uint8Array, format: Mpeg2Format): number[] | undefined {
  const starts: number[] = [];
  let row = 0;
  for (let at = findStartCode(unit, 0); at !== -1; at = findStartCode(unit, at + 3)) {
    const code = unit[at + 3];
    if (code > LAST_SLICE || code === row) continue;
    if (row > 0) starts.push(at);
    row = code;
  }
  return format.codec === 'mpeg1' && starts.length + 1 < format.codedHeight / 16 ? undefined : starts;
}

interface Coding {
  isB: boolean;
  /** Horizontal and vertical, forward then backward. */
  fCodes: number[];
  structure: number;
  isFramePredicted: boolean;
  hasConcealment: boolean;
  intraTable: number;
}

/**
 * Which ways the macroblocks of a P or B picture predict: bit 0 forward, bit 1 backward (ST 381-2 11.1).
 * Undefined where the picture is damaged.
 */
export function findPrediction(unit: Uint8Array, format: Mpeg2Format): number | undefined {
  let coding: Coding | undefined;
  let found = 0;
  for (let at = findStartCode(unit, 0), next; at !== -1; at = next) {
    next = findStartCode(unit, at + 3);
    const code = unit[at + 3];
    const reader = new BitReader(unit, at + 4, next === -1 ? unit.length : next);
    if (code === PICTURE) {
      coding = readPictureHeader(reader);
    } else if (coding && code === EXTENSION && format.codec === 'mpeg2' && reader.bits(4) === PICTURE_EXTENSION) {
      coding.fCodes = coding.fCodes.map(() => reader.bits(4));
      coding.structure = reader.skip(2).bits(2);
      [coding.isFramePredicted, coding.hasConcealment] = [reader.skip(1).flag(), reader.flag()];
      coding.intraTable = reader.skip(1).bits(1);
    } else if (coding && code <= LAST_SLICE) {
      const ways = readSlice(reader, coding, format);
      if (ways < 0) return undefined;
      found |= ways;
      if (found === (coding.isB ? BOTH : codes.FORWARD)) break;
    }
  }
  return found;
}

function readPictureHeader(reader: BitReader): Coding {
  const isB = reader.skip(10).bits(3) === 3;
  const forward = reader.skip(17).bits(3);
  const backward = reader.skip(1).bits(3);
  const fCodes = [forward, forward, backward, backward];
  return { isB, fCodes, structure: FRAME, isFramePredicted: true, hasConcealment: false, intraTable: 0 };
}

/** ISO/IEC 13818-2 6.2.4 and 6.2.5. Returns -1 for damage. */
function readSlice(reader: BitReader, coding: Coding, format: Mpeg2Format): number {
  reader.skip(format.height > MAX_PLAIN_HEIGHT && format.codec === 'mpeg2' ? 8 : 5);
  while (reader.flag()) reader.skip(8);
  let found = 0;
  for (let isFirst = true; reader.peek(23) !== 0; isFirst = false) {
    const step = codes.readAddressIncrement(reader);
    // A skipped macroblock is predicted forward in a P picture, and as the one before it in a B picture (7.6.6).
    if (step === 0 && !isFirst && !coding.isB) return codes.FORWARD;
    const type = codes.readMacroblockType(reader, coding.isB);
    if (step < 0 || type < 0) return -1;
    found |= type & BOTH;
    if (found === (coding.isB ? BOTH : codes.FORWARD)) return found;
    if (!skipMacroblock(reader, type, coding, format) || reader.overran) return -1;
  }
  return found;
}

function skipMacroblock(reader: BitReader, type: number, coding: Coding, format: Mpeg2Format): boolean {
  const isFrame = coding.structure === FRAME;
  const isIntra = (type & codes.INTRA) !== 0;
  const isPlain = isFrame && coding.isFramePredicted;
  // Table 6-17 and 6-18: how many vectors there are, and whether each picks a field.
  const motionType = isIntra || isPlain ? (isFrame ? 2 : 1) : reader.bits(2);
  const [vectors, picksField] = isFrame
    ? [motionType === 1 ? 2 : 1, motionType === 1]
    : [motionType === 2 ? 2 : 1, true];
  if (isFrame && !isPlain && type & (codes.INTRA | codes.PATTERN)) reader.skip(1);
  if (type & codes.QUANT) reader.skip(5);
  if (!isIntra || coding.hasConcealment) {
    const direction = type & codes.BACKWARD ? 2 : 0;
    for (let vector = 0; vector < vectors; vector++) {
      codes.skipMotionCode(reader.skip(picksField ? 1 : 0), coding.fCodes[direction]);
      codes.skipMotionCode(reader, coding.fCodes[direction + 1]);
    }
    if (isIntra) reader.skip(1);
  }
  let blocks = isIntra ? BLOCKS[format.chroma] : 0;
  if (type & codes.PATTERN) {
    blocks = codes.readCodedBlockCount(reader);
    if (blocks < 0) return false;
    for (let more = BLOCKS[format.chroma] - 6; more > 0; more--) blocks += reader.bits(1);
  }
  for (let block = 0; block < blocks; block++) {
    if (isIntra) codes.skipDcCoefficient(reader, block < 4);
    else if (reader.peek(1) === 1) reader.skip(2);
    if (!codes.skipCoefficients(reader, isIntra ? coding.intraTable : 0, format.codec === 'mpeg1')) return false;
  }
  return true;
}
