import type { ChromaFormat } from '../../media/video-format.js';
import { MACROBLOCK_SIZE } from '../video-syntax.js';
import { INVALID_CODE, readAddressIncrement, readIntraMacroblockType } from './codes.js';
import { BLOCK_COUNTS, LUMA_BLOCKS, readIntraBlocks, readMacroblockModes } from './macroblock.js';
import type { Mpeg2Format } from './sequence.js';
import { hasMoreMacroblocks, slicesOf, type Slice } from './slices.js';

/** A DC coefficient is the mean of a block that is this many samples wide and high. */
export const BLOCK_SIZE = 8;
const BLOCKS_PER_SIDE = MACROBLOCK_SIZE / BLOCK_SIZE;
/** The DC predictors start each slice at this level (ISO/IEC 13818-2 Table 7-2), and a lost macroblock keeps it. */
export const MID_LEVEL = 128;
const LEVEL_COUNT = 256;

/** An I picture at an eighth of its coded size. Each plane has a sample, of 8-bit scale, for each block of luma. */
export interface DcPicture {
  width: number;
  height: number;
  planes: [y: Float32Array, cb: Float32Array, cr: Float32Array];
  /** Some macroblocks could not be read, and are grey. */
  isDamaged: boolean;
}

/** The blocks of one component that cover the quarters of a macroblock. */
type Quarters = readonly [topLeft: number, topRight: number, bottomLeft: number, bottomRight: number];

const LUMA_QUARTERS: Quarters = [0, 1, 2, 3];
/** Those of Cb, Figures 6-10 to 6-12. Each block of Cr comes next after that of Cb. */
const CB_QUARTERS: Record<ChromaFormat, Quarters | undefined> = {
  '4:0:0': undefined,
  '4:2:0': [4, 4, 4, 4],
  '4:2:2': [4, 4, 6, 6],
  '4:4:4': [4, 8, 6, 10],
};

/**
 * Reads the DC coefficients of an I picture. Of two field pictures it reads the first, since the second may be predicted.
 * Damage costs the rest of its slice.
 */
export function readDcPicture(accessUnit: Uint8Array, format: Mpeg2Format): DcPicture {
  const builder = new DcPictureBuilder(format);
  let first: Slice | undefined;
  for (const slice of slicesOf(accessUnit, format)) {
    first ??= slice;
    if (slice.coding !== first.coding || !slice.coding.isIntra) break;
    builder.addSlice(slice);
  }
  return builder.finish();
}

class DcPictureBuilder {
  private readonly columns: number;
  private readonly width: number;
  private readonly height: number;
  private readonly planes: DcPicture['planes'];
  /** For each plane that the picture codes. */
  private readonly quarters: (readonly number[])[] = [LUMA_QUARTERS];
  /** Has a 1 for each sample that a macroblock has given. */
  private readonly covered: Uint8Array;

  // Of the macroblock that is being read, for each of its blocks.
  private readonly differentials: Int16Array;
  private readonly means: Float32Array;

  constructor(private readonly format: Mpeg2Format) {
    this.columns = format.codedWidth / MACROBLOCK_SIZE;
    this.width = format.codedWidth / BLOCK_SIZE;
    this.height = format.codedHeight / BLOCK_SIZE;
    const size = this.width * this.height;
    const greyPlane = (): Float32Array => new Float32Array(size).fill(MID_LEVEL);
    this.planes = [greyPlane(), greyPlane(), greyPlane()];
    this.covered = new Uint8Array(size);
    this.differentials = new Int16Array(BLOCK_COUNTS[format.chroma]);
    this.means = new Float32Array(BLOCK_COUNTS[format.chroma]);

    const cbQuarters = CB_QUARTERS[format.chroma];
    if (cbQuarters) {
      const crQuarters = cbQuarters.map((block) => block + 1);
      this.quarters.push(cbQuarters, crQuarters);
    }
  }

  addSlice({ reader, coding, row }: Slice): void {
    const { format, columns } = this;
    const predictors = this.planes.map(() => MID_LEVEL);
    // Only in MPEG-1 may a slice run on into the next row.
    const endAddress = format.codec === 'mpeg1' ? Infinity : (row + 1) * columns;
    let address = row * columns - 1;
    for (let index = 0; hasMoreMacroblocks(reader); index++) {
      const increment = readAddressIncrement(reader);
      // An I picture skips no macroblocks (7.6.6), so only a slice's first increment can be more than 1.
      const followsSkipped = increment > 1 && index > 0;
      address += increment;
      if (increment === INVALID_CODE || followsSkipped || address >= endAddress) return;

      const type = readIntraMacroblockType(reader);
      if (type === INVALID_CODE) return;
      const dctType = readMacroblockModes(reader, type, coding);
      if (!readIntraBlocks(reader, coding, format, this.differentials) || reader.overran) return;
      if (!this.predictMeans(predictors, coding.dcPrecision)) return;
      this.placeMacroblock(address, dctType, coding.isFrame);
    }
  }

  finish(): DcPicture {
    const { width, height, planes, covered, format } = this;
    // Some encoders leave out the rows that only pad an interlaced frame.
    const shownSize = width * Math.ceil(format.height / BLOCK_SIZE);
    return { width, height, planes, isDamaged: covered.subarray(0, shownSize).includes(0) };
  }

  /** Adds each block's differential to its component's predictor (7.2.1). Returns false if that leaves the range. */
  private predictMeans(predictors: number[], dcPrecision: number): boolean {
    const { differentials, means } = this;
    const step = 1 / (1 << dcPrecision);
    for (let block = 0; block < differentials.length; block++) {
      const component = block < LUMA_BLOCKS ? 0 : 1 + (block % 2);
      const mean = predictors[component] + step * differentials[block];
      if (mean < 0 || mean >= LEVEL_COUNT) return false;
      predictors[component] = mean;
      means[block] = mean;
    }
    return true;
  }

  private placeMacroblock(address: number, dctType: 'frame' | 'field', isFrame: boolean): void {
    const { columns, width, means } = this;
    // A field has every other line, so its macroblocks cover twice the height.
    const rowsPerMacroblock = isFrame ? BLOCKS_PER_SIDE : 2 * BLOCKS_PER_SIDE;
    const top = rowsPerMacroblock * Math.floor(address / columns);
    const left = BLOCKS_PER_SIDE * (address % columns);
    const rowCount = Math.min(rowsPerMacroblock, this.height - top);

    for (const [component, quarters] of this.quarters.entries()) {
      for (let side = 0; side < BLOCKS_PER_SIDE; side++) {
        const upper = means[quarters[side]];
        const lower = means[quarters[BLOCKS_PER_SIDE + side]];
        for (let row = 0; row < rowCount; row++) {
          const at = (top + row) * width + left + side;
          const own = row < rowsPerMacroblock / 2 ? upper : lower;
          // With field DCT the two blocks are the two fields of the macroblock's whole height (Figure 6-14).
          this.planes[component][at] = dctType === 'field' ? (upper + lower) / 2 : own;
          this.covered[at] = 1;
        }
      }
    }
  }
}
