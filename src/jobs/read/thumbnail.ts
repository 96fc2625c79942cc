import { toRgbaImage } from '../../codecs/mpeg2/dc-image.js';
import { readDcPicture } from '../../codecs/mpeg2/dc-picture.js';
import { Mpeg2Parser } from '../../codecs/mpeg2/parser.js';
import { rational, type Rational } from '../../core/rational.js';
import { boundsOf, type FrameRange } from '../../formats/mxf/demux/frame-range.js';
import { readKeyPicture } from '../../formats/mxf/demux/key-picture.js';
import type { ResolvedTrack } from '../../formats/mxf/demux/open.js';
import { isParsedVideo, type EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { fieldsPerHeight } from '../../formats/mxf/mappings/track-info.js';
import { fitsWithin, type Rectangle } from '../../media/presentation.js';
import type { VideoFormat } from '../../media/video-format.js';

/** A key picture's display rectangle, at an eighth of its size. `new ImageData(data, width, height)` takes it. */
export interface Thumbnail {
  /** When the picture is shown, in the track's edit units from the first one shown. Pre-charge is below 0. */
  frame: number;
  width: number;
  height: number;
  /** Red, green, blue and alpha, row by row. */
  data: Uint8ClampedArray<ArrayBuffer>;
  /** The shape to show it in, since its pixels need not be square. */
  aspectRatio: Rational;
  /** Parts of the picture could not be read, and are grey. */
  isDamaged: boolean;
}

/** Of the key picture at or before the start of `range`. */
export async function readThumbnail(
  { track, fileReader }: ResolvedTrack,
  range: FrameRange,
): Promise<Thumbnail | undefined> {
  const hasDcPictures = isParsedVideo(track) && (track.codec === 'mpeg1' || track.codec === 'mpeg2');
  if (!hasDcPictures || !fileReader) return undefined;
  const picture = await readKeyPicture(fileReader, track, boundsOf(track, range).start - track.origin);
  if (!picture) return undefined;

  const { context } = fileReader;
  const parser = new Mpeg2Parser(context.newKernel(), context.reporter.muted());
  const format = parser.parseHeaders(picture.bytes).at(0)?.format;
  if (!format) return undefined;
  const dcPicture = readDcPicture(picture.bytes, format);

  const { aspectRatio = format.aspectRatio, matrix = format.colour?.matrix, isFullRange } = track.presentation ?? {};
  return {
    frame: picture.frame,
    ...toRgbaImage(dcPicture, shownRectangle(track, format), { matrix, isFullRange }),
    aspectRatio: rational(aspectRatio.numerator, aspectRatio.denominator),
    isDamaged: dcPicture.isDamaged,
  };
}

/** The descriptor's display rectangle, unless the descriptor has the size of the pictures wrong. */
function shownRectangle({ descriptor, presentation }: EssenceTrack, format: VideoFormat): Rectangle {
  const { width, height } = format;
  const stated = presentation?.displayRectangle;
  const storedHeight = descriptor ? (descriptor.StoredHeight ?? 0) * fieldsPerHeight(descriptor) : 0;
  const holdsFrame = (descriptor?.StoredWidth ?? 0) >= width && storedHeight >= height;
  if (stated && holdsFrame && fitsWithin(stated, format)) return stated;
  return format.displayRectangle ?? { left: 0, top: 0, width, height };
}
