import type { Presentation, Rectangle } from '../../media/presentation.js';
import { BLOCK_SIZE, MID_LEVEL, type DcPicture } from './dc-picture.js';

/** Red, green, blue and alpha, row by row. */
export interface RgbaImage {
  width: number;
  height: number;
  data: Uint8ClampedArray<ArrayBuffer>;
}

/** How much of luma is red, and how much is blue. */
interface LumaWeights {
  red: number;
  blue: number;
}

const BT_601: LumaWeights = { red: 0.299, blue: 0.114 };
const BT_709: LumaWeights = { red: 0.2126, blue: 0.0722 };
const BT_2020: LumaWeights = { red: 0.2627, blue: 0.0593 };
/** Indexed by the MatrixCoefficients of ITU-T H.273. */
const LUMA_WEIGHTS: Record<number, LumaWeights | undefined> = {
  1: BT_709,
  4: { red: 0.3, blue: 0.11 },
  5: BT_601,
  6: BT_601,
  7: { red: 0.212, blue: 0.087 },
  9: BT_2020,
};
/** A picture that names no matrix is taken to be BT.709 if it has this many lines, and BT.601 otherwise. */
const MIN_HD_HEIGHT = 720;

const MAX_LEVEL = 255;
const FULL_LEVELS = { black: 0, lumaSpan: MAX_LEVEL, chromaSpan: MAX_LEVEL };
const VIDEO_LEVELS = { black: 16, lumaSpan: 219, chromaSpan: 224 };
const BYTES_PER_PIXEL = 4;

/** The blocks of a picture that lie within `shown`, which is in frame pixels. */
export function toRgbaImage(
  picture: DcPicture,
  shown: Rectangle,
  { matrix, isFullRange }: Pick<Presentation, 'matrix' | 'isFullRange'>,
): RgbaImage {
  const { start: left, count: width } = blocksWithin(shown.left, shown.width);
  const { start: top, count: height } = blocksWithin(shown.top, shown.height);
  const statedWeights = matrix === undefined ? undefined : LUMA_WEIGHTS[matrix];
  const weights = statedWeights ?? (shown.height >= MIN_HD_HEIGHT ? BT_709 : BT_601);
  const greenWeight = 1 - weights.red - weights.blue;
  const { black, lumaSpan, chromaSpan } = isFullRange ? FULL_LEVELS : VIDEO_LEVELS;

  const [yPlane, cbPlane, crPlane] = picture.planes;
  const data = new Uint8ClampedArray(BYTES_PER_PIXEL * width * height).fill(MAX_LEVEL);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const from = (top + row) * picture.width + left + column;
      const luma = (yPlane[from] - black) / lumaSpan;
      const red = luma + (2 * (1 - weights.red) * (crPlane[from] - MID_LEVEL)) / chromaSpan;
      const blue = luma + (2 * (1 - weights.blue) * (cbPlane[from] - MID_LEVEL)) / chromaSpan;
      const green = (luma - weights.red * red - weights.blue * blue) / greenWeight;
      const to = BYTES_PER_PIXEL * (row * width + column);
      data[to] = MAX_LEVEL * red;
      data[to + 1] = MAX_LEVEL * green;
      data[to + 2] = MAX_LEVEL * blue;
    }
  }
  return { width, height, data };
}

/** A block that is partly outside is left out, since it may hold VBI lines or padding. At least one is given. */
function blocksWithin(offset: number, size: number): { start: number; count: number } {
  const start = Math.ceil(offset / BLOCK_SIZE);
  const end = Math.floor((offset + size) / BLOCK_SIZE);
  return end > start ? { start, count: end - start } : { start: Math.floor(offset / BLOCK_SIZE), count: 1 };
}
