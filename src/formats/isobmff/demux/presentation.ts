import type { Reporter } from '../../../core/diagnostics.js';
import { rational, ratioValue, type Rational } from '../../../core/rational.js';
import type { Presentation, Rectangle } from '../../../media/presentation.js';
import type { VideoFormat } from '../../../media/video-format.js';
import { isImx } from '../boxes/codec-names.js';
import type { VisualEntry } from '../boxes/visual-entry.js';
import type { CarriedVideo } from './carried-tracks.js';

/** An entry that is smaller than the coded picture by no more than this crops it. Any other size scales it. */
const MAX_CROP = 32;
/** A track's size is in whole pixels, so the ratio that it gives may be this far from the one that was meant. */
const SIZE_ROUNDING = 0.004;
const MAX_RATIO_TERM = 2 ** 31 - 1;

/** What a track's first sample entry says of how its pictures are shown. */
export function presentationOf(track: CarriedVideo, format: VideoFormat): Presentation {
  const [entry] = track.entries;
  const picture = pictureRectangle(entry, format);
  const rectangle = cleanRectangle(entry, picture) ?? picture;
  const isWhole = rectangle.width === format.width && rectangle.height === format.height;
  const pixel =
    pixelAspectRatioOf(track, picture, format) ?? (isWhole ? undefined : bitstreamPixelRatio(entry, format));
  const ratio = pixel && rational(rectangle.width * pixel.numerator, rectangle.height * pixel.denominator);
  const isUsable = ratio !== undefined && Math.max(ratio.numerator, ratio.denominator) <= MAX_RATIO_TERM;
  const presentation = {
    ...entry.presentation,
    displayRectangle: isWhole ? undefined : rectangle,
    aspectRatio: isUsable ? ratio : undefined,
  };
  return Object.fromEntries(Object.entries(presentation).filter(([, value]) => value !== undefined));
}

/** Warns of what the track says of its pictures that MXF has no place for. */
export function reportLostPresentation(
  { rotation, isMirrored, entries }: CarriedVideo,
  keepsOrientation: boolean,
  reporter: Reporter,
): void {
  if (!keepsOrientation && (rotation !== 0 || isMirrored)) {
    const change = isMirrored ? 'mirrored' : `with a rotation of ${rotation} degrees clockwise`;
    reporter.warn(
      'rotation-not-carried',
      `it is to be shown ${change}; MXF cannot say so, and shows it as it is coded`,
    );
  }
  if (entries[0].hasDolbyVision) {
    const text = 'its Dolby Vision configuration has no place in MXF; the pictures keep their own metadata';
    reporter.warn('metadata-not-carried', text);
  }
}

/** The part of the decoded picture that the entry's own size stands for. */
function pictureRectangle(entry: VisualEntry, { width, height }: VideoFormat): Rectangle {
  const isCrop = (size: number, codedSize: number): boolean =>
    size > 0 && size <= codedSize && codedSize - size <= MAX_CROP;
  if (!isCrop(entry.width, width) || !isCrop(entry.height, height)) return { left: 0, top: 0, width, height };
  return { left: 0, top: isImx(entry.type) ? height - entry.height : 0, width: entry.width, height: entry.height };
}

/** Undefined where the entry has no clean aperture that lies inside its picture. */
function cleanRectangle(entry: VisualEntry, picture: Rectangle): Rectangle | undefined {
  const { cleanAperture: aperture } = entry;
  if (!aperture) return undefined;
  const xScale = picture.width / entry.width;
  const yScale = picture.height / entry.height;
  const width = Math.round(aperture.width * xScale);
  const height = Math.round(aperture.height * yScale);
  const left = Math.floor((picture.width - width) / 2 + aperture.horizontalOffset * xScale);
  const top = Math.floor((picture.height - height) / 2 + aperture.verticalOffset * yScale);
  const fitsAcross = width > 0 && left >= 0 && left + width <= picture.width;
  const fitsDown = height > 0 && top >= 0 && top + height <= picture.height;
  return fitsAcross && fitsDown ? { left: picture.left + left, top: picture.top + top, width, height } : undefined;
}

/** Without `pasp`, a track whose size has another shape than its picture stretches the pixels to it. */
function pixelAspectRatioOf(track: CarriedVideo, picture: Rectangle, format: VideoFormat): Rational | undefined {
  const [entry] = track.entries;
  const { pixelAspectRatio: stated } = entry;
  if (stated && !scalesPicture(entry, picture)) return stated;
  if (stated) {
    // `pasp` is of the entry's pixels, which need not be the decoded ones.
    const numerator = stated.numerator * entry.width * picture.height;
    return rational(numerator, stated.denominator * entry.height * picture.width);
  }
  if (track.width === 0 || track.height === 0 || entry.cleanAperture) return undefined;
  const shape = track.width / track.height;
  const isNear = (other: number): boolean => Math.abs(shape / other - 1) < SIZE_ROUNDING;
  // Writers also give the size after the track's rotation, or before the bitstream's cropping.
  const unstretchedShapes = [
    picture.width / picture.height,
    picture.height / picture.width,
    format.codedWidth / format.codedHeight,
    ratioValue(format.aspectRatio),
  ];
  if (unstretchedShapes.some(isNear)) return undefined;
  return rational(track.width * picture.height, track.height * picture.width);
}

/**
 * Whether an entry's size scales the picture. It does not where it is missing, is that of the picture on its side, or
 * counts the coder's padding.
 */
function scalesPicture({ width, height }: VisualEntry, picture: Rectangle): boolean {
  const isOnItsSide = width === picture.height && height === picture.width;
  const isPadded = Math.abs(width - picture.width) <= MAX_CROP && Math.abs(height - picture.height) <= MAX_CROP;
  return width > 0 && height > 0 && !isOnItsSide && !isPadded;
}

/** The aspect ratio in an IMX bitstream is that of its active lines. */
function bitstreamPixelRatio(entry: VisualEntry, format: VideoFormat): Rational {
  const { width, height } = isImx(entry.type) ? pictureRectangle(entry, format) : format;
  return rational(format.aspectRatio.numerator * height, format.aspectRatio.denominator * width);
}
