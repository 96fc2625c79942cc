import { rational, ratioValue, type Rational } from '../core/rational.js';

export type PixelRatio = readonly [width: number, height: number];

export const ASPECT_4_3: Rational = { numerator: 4, denominator: 3 };
export const ASPECT_16_9: Rational = { numerator: 16, denominator: 9 };

/** Indexed by aspect_ratio_idc, ITU-T H.264 Table E-1. MPEG-4 Visual shares the first six entries. */
// prettier-ignore
export const PIXEL_RATIOS: (PixelRatio | undefined)[] = [
  undefined, [1, 1], [12, 11], [10, 11], [16, 11], [40, 33], [24, 11], [20, 11], [32, 11],
  [80, 33], [18, 11], [15, 11], [64, 33], [160, 99], [4, 3], [3, 2], [2, 1],
];

const SD_WIDTH = 720;
const SD_ACTIVE_WIDTH = 704;
const ROUNDING_ERROR = 1e-9;

/** The display aspect ratio of a frame. Pixels are taken as square where their ratio is absent or has a zero term. */
export function frameAspect(
  { width, height }: { width: number; height: number },
  pixelRatio: PixelRatio | undefined,
): Rational {
  const [pixelWidth, pixelHeight] = pixelRatio ?? [0, 0];
  const isStated = pixelWidth > 0 && pixelHeight > 0;
  const exact = isStated ? rational(width * pixelWidth, height * pixelHeight) : rational(width, height);
  if (width !== SD_WIDTH) return exact;

  // The pixels of standard definition make 4:3 or 16:9 of the middle 704 samples, and the frame goes by that name.
  const activeAspect = (ratioValue(exact) * SD_ACTIVE_WIDTH) / SD_WIDTH;
  const nominal = [ASPECT_4_3, ASPECT_16_9].find(
    (ratio) => Math.abs(ratioValue(ratio) - activeAspect) < ROUNDING_ERROR,
  );
  return nominal ? rational(nominal.numerator, nominal.denominator) : exact;
}
