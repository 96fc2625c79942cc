import { isCount, rational, ratioValue } from '../../../core/rational.js';
import { fitsWithin, type Presentation } from '../../../media/presentation.js';
import type { Track } from '../../../media/track.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';
import { MAX_UINT32 } from '../boxes/box.js';
import type { TrackDisplay } from '../boxes/track-encoder.js';
import type { VisualDescription } from '../boxes/visual-entry.js';

/** The sizes and shapes that a sample entry and a track header state. */
export interface PictureGeometry extends Pick<
  VisualDescription,
  'width' | 'height' | 'pixelAspectRatio' | 'cleanAperture'
> {
  readonly display: TrackDisplay;
}

/** How a track is to be shown: as its container says, and otherwise as its bitstream does. */
export function presentationOfTrack({ presentation = {} }: Track, picture: CodedPicture): Presentation {
  const { format, scan, masteringDisplay, contentLight } = picture;
  const { aspectRatio, displayRectangle, isFullRange, colour } = format;
  const coded = { aspectRatio, displayRectangle, isFullRange, ...colour, scan, masteringDisplay, contentLight };
  const stated = Object.fromEntries(Object.entries(presentation).filter(([, value]) => value !== undefined));
  // A container may have progressive frames shown as fields. The order of interlaced ones is a matter of their coding.
  return scan === 'progressive' ? { ...coded, ...stated } : { ...coded, ...stated, scan };
}

/** `activeLines` is given where the entry stands for the lower part of the coded picture alone. */
export function geometryOf(
  format: VideoFormat,
  { aspectRatio = format.aspectRatio, displayRectangle }: Presentation,
  activeLines: number | undefined,
): PictureGeometry {
  const { width } = format;
  const height = activeLines ?? format.height;
  const whole = { left: 0, top: 0, width, height };
  const stated = displayRectangle && fitsWithin(displayRectangle, format) ? displayRectangle : whole;
  const top = stated.top - (format.height - height);
  const shown = top >= 0 ? { ...stated, top } : whole;
  const pixel = rational(aspectRatio.numerator * shown.height, aspectRatio.denominator * shown.width);
  const isUsable = isCount(pixel.numerator, 1, MAX_UINT32) && isCount(pixel.denominator, 1, MAX_UINT32);
  const pixelAspectRatio = isUsable ? pixel : rational(1);
  const isWhole = shown.width === width && shown.height === height;
  const aperture = {
    width: shown.width,
    height: shown.height,
    horizontalOffset: shown.left - (width - shown.width) / 2,
    verticalOffset: shown.top - (height - shown.height) / 2,
  };
  return {
    width,
    height,
    pixelAspectRatio,
    cleanAperture: isWhole ? undefined : aperture,
    display: { width: shown.width * ratioValue(pixelAspectRatio), height: shown.height },
  };
}
