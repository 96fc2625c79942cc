import type { BitReader } from '../../core/bit-reader.js';

// The variable-length codes of ISO/IEC 13818-2 annex B. Addresses and DC coefficients are decoded, and the rest
// is read only as far as stepping over it takes.

/** What a function here returns where the bits are no code. */
export const INVALID_CODE = -1;

// The flags of macroblock_type.
export const MB_FORWARD = 1;
export const MB_BACKWARD = 2;
export const MB_INTRA = 4;
export const MB_PATTERN = 8;
export const MB_QUANT = 16;

/** A range of codes that have the same length and, as far as it matters here, the same value. */
type CodeRange = readonly [lowestCode: number, length: number, value?: number];

interface CodeTable {
  /** The codes are padded with zeros to this many bits. */
  readonly width: number;
  /** The highest codes come first. */
  readonly ranges: readonly CodeRange[];
}

/** The one-bit code is an address increment of 1, or a motion code of 0. */
const SHORTEST_CODE = 1;

/**
 * The address increments of B.1 and the motion codes of B.10, with their signs, have the same lengths. The value is the
 * increment of the range's lowest code, and each code above that stands for one less.
 */
// prettier-ignore
const INCREMENTS_AND_MOTION: CodeTable = {
  width: 11,
  ranges: [
    [1024, 1, SHORTEST_CODE], [512, 3, 3], [256, 4, 5], [128, 5, 7], [96, 7, 9], [48, 8, 15], [36, 10, 21], [24, 11, 33],
  ],
};
const MACROBLOCK_ESCAPE = 0b000_0000_1000;
const ESCAPE_INCREMENT = 33;
const MACROBLOCK_STUFFING = 0b000_0000_1111;

/** B.2. */
// prettier-ignore
const I_MACROBLOCK_TYPES: CodeTable = {
  width: 2,
  ranges: [[2, 1, MB_INTRA], [1, 2, MB_INTRA | MB_QUANT]],
};

/** B.3, exact only for intra macroblocks. Any other shows that the picture predicts, and is read no further. */
// prettier-ignore
const P_MACROBLOCK_TYPES: CodeTable = {
  width: 6,
  ranges: [[8, 1, MB_FORWARD], [6, 5, MB_INTRA], [2, 5, MB_FORWARD], [1, 6, MB_INTRA | MB_QUANT]],
};

/** B.4, exact but for macroblocks that predict both ways, which are read no further. */
const B_MACROBLOCK_TYPES: CodeTable = {
  width: 6,
  ranges: [
    [32, 2, MB_FORWARD | MB_BACKWARD],
    [24, 3, MB_BACKWARD | MB_PATTERN],
    [16, 3, MB_BACKWARD],
    [12, 4, MB_FORWARD | MB_PATTERN],
    [8, 4, MB_FORWARD],
    [6, 5, MB_INTRA],
    [4, 5, MB_FORWARD | MB_BACKWARD],
    [3, 6, MB_FORWARD | MB_PATTERN | MB_QUANT],
    [2, 6, MB_BACKWARD | MB_PATTERN | MB_QUANT],
    [1, 6, MB_INTRA | MB_QUANT],
  ],
};

/** B.9. The value is how many blocks are coded. */
// prettier-ignore
const CODED_BLOCK_PATTERNS: CodeTable = {
  width: 9,
  ranges: [
    [448, 3, 4], [320, 4, 1], [256, 5, 2], [192, 5, 3], [176, 5, 1], [160, 5, 5], [144, 5, 1], [128, 5, 5], [104, 6, 2],
    [96, 6, 6], [64, 7, 2], [40, 8, 3], [32, 8, 4], [24, 8, 3], [8, 8, 4], [4, 9, 5], [2, 9, 4], [1, 9, 0],
  ],
};

const COEFFICIENTS_PER_BLOCK = 64;
const END_OF_BLOCK = 1;
const ESCAPE = 2;

/** B.14 and B.15 with the sign bits, indexed by intra_vlc_format. */
// prettier-ignore
const COEFFICIENTS: CodeTable[] = [
  {
    width: 16,
    ranges: [
      [0xc000, 3], [0x8000, 2, END_OF_BLOCK], [0x6000, 4], [0x4000, 5], [0x2800, 6], [0x2000, 9], [0x1000, 7],
      [0x800, 8], [0x400, 6, ESCAPE], [0x200, 11],
    ],
  },
  {
    width: 16,
    ranges: [
      [0xfa00, 9], [0xf000, 8], [0xe000, 6], [0xc000, 4], [0x8000, 3], [0x7000, 5], [0x6000, 4, END_OF_BLOCK],
      [0x4000, 4], [0x2800, 6], [0x2000, 9], [0x1000, 7], [0x800, 8], [0x400, 6, ESCAPE], [0x380, 10], [0x300, 11],
      [0x200, 10],
    ],
  },
];

/** The codes that begin with seven zeros have the same lengths in both tables. */
const LONG_CODE_ZEROS = 7;
// prettier-ignore
const LONG_COEFFICIENTS: CodeTable = {
  width: 16,
  ranges: [[0x100, 13], [0x80, 14], [0x40, 15], [0x20, 16], [0x10, 17]],
};

/** The code's value, which is 0 where the table gives none, or INVALID_CODE. */
function readCode(reader: BitReader, { width, ranges }: CodeTable): number {
  const bits = reader.peek(width);
  // This runs for every coefficient, so a range is indexed and not destructured.
  for (const range of ranges) {
    if (bits < range[0]) continue;
    reader.skip(range[1]);
    return range[2] ?? 0;
  }
  return INVALID_CODE;
}

/** Reads macroblock_address_increment with the escapes before it, or gives INVALID_CODE. */
export function readAddressIncrement(reader: BitReader): number {
  const { width, ranges } = INCREMENTS_AND_MOTION;
  let escaped = 0;
  let bits = reader.peek(width);
  while (bits === MACROBLOCK_ESCAPE || bits === MACROBLOCK_STUFFING) {
    if (bits === MACROBLOCK_ESCAPE) escaped += ESCAPE_INCREMENT;
    bits = reader.skip(width).peek(width);
  }
  for (const [lowestCode, length, increment = 0] of ranges) {
    if (bits < lowestCode) continue;
    reader.skip(length);
    const codesAboveLowest = (bits - lowestCode) >> (width - length);
    return escaped + increment - codesAboveLowest;
  }
  return INVALID_CODE;
}

/** The macroblock_type of an I picture (B.2), or INVALID_CODE. */
export function readIntraMacroblockType(reader: BitReader): number {
  return readCode(reader, I_MACROBLOCK_TYPES);
}

export function readMacroblockType(reader: BitReader, isB: boolean): number {
  return readCode(reader, isB ? B_MACROBLOCK_TYPES : P_MACROBLOCK_TYPES);
}

export function readCodedBlockCount(reader: BitReader): number {
  return readCode(reader, CODED_BLOCK_PATTERNS);
}

/** Steps over motion_code and motion_residual. */
export function skipMotionCode(reader: BitReader, fCode: number): void {
  const hasResidual = readCode(reader, INCREMENTS_AND_MOTION) > SHORTEST_CODE;
  if (hasResidual) reader.skip(Math.max(0, fCode - 1));
}

/** How far an intra block's DC coefficient is from that of the block before it (7.2.1). */
export function readDcDifferential(reader: BitReader, isLuma: boolean): number {
  const size = isLuma ? readLumaDcSize(reader) : readChromaDcSize(reader);
  if (size === 0) return 0;
  const bits = reader.bits(size);
  const isPositive = bits >> (size - 1) === 1;
  return isPositive ? bits : bits + 1 - (1 << size);
}

/** B.12. */
function readLumaDcSize(reader: BitReader): number {
  const ones = readLeadingOnes(reader, 9);
  if (ones === 0) return reader.flag() ? 2 : 1;
  if (ones === 1) return reader.flag() ? 3 : 0;
  return ones + 2;
}

/** B.13. */
function readChromaDcSize(reader: BitReader): number {
  const ones = readLeadingOnes(reader, 10);
  return ones === 0 ? reader.bits(1) : ones + 1;
}

/** Counts ones up to a zero, which is read too, or up to `limit`. */
function readLeadingOnes(reader: BitReader, limit: number): number {
  let ones = 0;
  while (ones < limit && reader.flag()) ones++;
  return ones;
}

/** Steps over a block's coefficients. Returns false where they are damaged. */
export function skipCoefficients(reader: BitReader, tableNumber: number, isMpeg1: boolean): boolean {
  for (let count = 0; count <= COEFFICIENTS_PER_BLOCK; count++) {
    const isLongCode = reader.peek(LONG_CODE_ZEROS) === 0;
    const code = readCode(reader, isLongCode ? LONG_COEFFICIENTS : COEFFICIENTS[tableNumber]);
    if (code === END_OF_BLOCK) return true;
    if (code === INVALID_CODE) return false;
    if (code === ESCAPE) skipEscapedCoefficient(reader, isMpeg1);
  }
  return false;
}

function skipEscapedCoefficient(reader: BitReader, isMpeg1: boolean): void {
  reader.skip(6); // run
  if (isMpeg1) {
    // A level of 00h or 80h is the first byte of two.
    const level = reader.bits(8);
    if ((level & 0x7f) === 0) reader.skip(8);
  } else {
    reader.skip(12); // signed_level
  }
}
