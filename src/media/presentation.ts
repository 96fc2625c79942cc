import type { Rational } from '../core/rational.js';
import type { ScanType } from './packet.js';

/** A point of the CIE 1931 diagram. */
export interface Chromaticity {
  x: number;
  y: number;
}

/** The colour volume of the display that a picture was graded on (ST 2086). */
export interface MasteringDisplay {
  red: Chromaticity;
  green: Chromaticity;
  blue: Chromaticity;
  whitePoint: Chromaticity;
  /** In cd/m². */
  maxLuminance: number;
  minLuminance: number;
}

/** SEI messages, MP4 boxes and MXF descriptors all store a chromaticity as a count of these steps to the unit. */
export const CHROMATICITY_STEPS = 50_000;
/** They store a mastering luminance as a count of these steps to the cd/m². */
export const LUMINANCE_STEPS = 10_000;

/** The content light levels of CTA-861.3, in cd/m². */
export interface ContentLight {
  maxCll: number;
  maxFall: number;
}

/** A rectangle in frame pixels. Its offsets count from the top left of the picture that a decoder gives out. */
export interface Rectangle {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** How a player turns a picture. */
export interface Orientation {
  /** Clockwise, in degrees. */
  readonly rotation: number;
  /** The picture is flipped top to bottom before it is turned. */
  readonly isMirrored: boolean;
}

/**
 * How a picture is to be shown, as opposed to how it is coded. An option, a container and a bitstream may each say some of
 * it, and they count in that order. What is not said is left out.
 */
export interface Presentation {
  /** The aspect ratio of the display rectangle. */
  aspectRatio?: Rational;
  displayRectangle?: Rectangle;
  /** The four bits of the active format description (AFD). */
  activeFormat?: number;
  scan?: ScanType;
  /** Code points of ITU-T H.273. */
  primaries?: number;
  transfer?: number;
  matrix?: number;
  isFullRange?: boolean;
  masteringDisplay?: MasteringDisplay;
  contentLight?: ContentLight;
}

export function fitsWithin(
  { left, top, width, height }: Rectangle,
  picture: { width: number; height: number },
): boolean {
  const isInside = left >= 0 && top >= 0 && left + width <= picture.width && top + height <= picture.height;
  return isInside && width > 0 && height > 0;
}
