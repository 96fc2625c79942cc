import type { BitReader } from '../../core/bit-reader.js';

// The variable-length codes of ISO/IEC 13818-2 annex B, read only as far as stepping over them takes.

export const FORWARD = 1;
export const BACKWARD = 2;
export const INTRA = 4;
export const PATTERN = 8;
export const QUANT = 16;

/** Rows of [lowest code, length, value], highest first, with the codes padded to the table's width. */
type Table = readonly (readonly [number, number, number?])[];

/** B.1 and B.10 share their lengths. The value is 1 for the shortest code: no skip, or no motion. */
const STEPS: Table = [[1024, 1, 1], [512, 3], [256, 4], [128, 5], [96, 7], [48, 8], [36, 10], [24, 11]]; // prettier-ignore

/** B.3, for intra macroblocks. Any other in a P picture settles the question, and is read no further. */
const P_TYPES: Table = [[8, 1, FORWARD], [6, 5, INTRA], [2, 5, FORWARD], [1, 6, INTRA | QUANT]]; // prettier-ignore

/** B.4. */
// prettier-ignore
const B_TYPES: Table = [
  [32, 2, FORWARD | BACKWARD], [24, 3, BACKWARD | PATTERN], [16, 3, BACKWARD], [12, 4, FORWARD | PATTERN], [8, 4, FORWARD],
  [6, 5, INTRA], [4, 5, FORWARD | BACKWARD], [3, 6, FORWARD | PATTERN | QUANT], [2, 6, BACKWARD | PATTERN | QUANT],
  [1, 6, INTRA | QUANT],
];

/** B.9. The value is how many blocks are coded. */
// prettier-ignore
const PATTERNS: Table = [
  [448, 3, 4], [320, 4, 1], [256, 5, 2], [192, 5, 3], [176, 5, 1], [160, 5, 5], [144, 5, 1], [128, 5, 5], [104, 6, 2],
  [96, 6, 6], [64, 7, 2], [40, 8, 3], [32, 8, 4], [24, 8, 3], [8, 8, 4], [4, 9, 5], [2, 9, 4], [1, 9, 0],
];

const END_OF_BLOCK = 1;
const ESCAPE = 2;
// prettier-ignore
const LONG_COEFFICIENTS: Table = [[0x100, 13], [0x80, 14], [0x40, 15], [0x20, 16], [0x10, 17]];

/** B.14 and B.15, with the sign bits. */
// prettier-ignore
const COEFFICIENTS: Table[] = [
  [
    [0xc000, 3], [0x8000, 2, END_OF_BLOCK], [0x6000, 4], [0x4000, 5], [0x2800, 6], [0x2000, 9], [0x1000, 7], [0x800, 8],
    [0x400, 6, ESCAPE], [0x200, 11],
  ],
  [
    [0xfa00, 9], [0xf000, 8], [0xe000, 6], [0xc000, 4], [0x8000, 3], [0x7000, 5], [0x6000, 4, END_OF_BLOCK], [0x4000, 4],
    [0x2800, 6], [0x2000, 9], [0x1000, 7], [0x800, 8], [0x400, 6, ESCAPE], [0x380, 10], [0x300, 11], [0x200, 10],
  ],
];

/** The code's value, or -1 where the bits are no code. */
function read(reader: BitReader, table: Table, width: number): number {
  const bits = reader.peek(width);
  for (const row of table) {
    if (bits < row[0]) continue;
    reader.skip(row[1]);
    return row[2] ?? 0;
  }
  return -1;
}

/** 1 where no macroblock is skipped, 0 where some are, -1 for damage. */
export function readAddressIncrement(reader: BitReader): number {
  let isEscaped = false;
  for (let bits = reader.peek(11); bits === 8 || bits === 15; bits = reader.skip(11).peek(11)) isEscaped ||= bits === 8;
  const step = read(reader, STEPS, 11);
  return isEscaped ? Math.min(step, 0) : step;
}

export function readMacroblockType(reader: BitReader, isB: boolean): number {
  return read(reader, isB ? B_TYPES : P_TYPES, 6);
}

export function readCodedBlockCount(reader: BitReader): number {
  return read(reader, PATTERNS, 9);
}

export function skipMotionCode(reader: BitReader, fCode: number): void {
  if (read(reader, STEPS, 11) === 0) reader.skip(Math.max(0, fCode - 1));
}

/** B.12 and B.13, and the difference that follows. */
export function skipDcCoefficient(reader: BitReader, isLuma: boolean): void {
  const longest = isLuma ? 9 : 10;
  let ones = 0;
  while (ones < longest && reader.flag()) ones++;
  if (ones === 0) reader.skip(reader.bits(1) + (isLuma ? 1 : 0));
  else if (ones === 1 && isLuma) reader.skip(3 * reader.bits(1));
  else reader.skip(ones + (isLuma ? 2 : 1));
}

/** Steps over a block's coefficients. Returns false for damage. */
export function skipCoefficients(reader: BitReader, tableNumber: number, isMpeg1: boolean): boolean {
  for (let count = 0; count <= 64; count++) {
    const code = read(reader, reader.peek(7) === 0 ? LONG_COEFFICIENTS : COEFFICIENTS[tableNumber], 16);
    if (code === END_OF_BLOCK || code < 0) return code > 0;
    if (code !== ESCAPE) continue;
    if (!isMpeg1) reader.skip(18);
    else if ((reader.skip(6).bits(8) & 0x7f) === 0) reader.skip(8);
  }
  return false;
}
