import { formatRatio, sameRatio, type Rational } from '../core/rational.js';
import type { PictureInfo, PictureType, VideoPacket } from './packet.js';
import type { ContentLight, MasteringDisplay, Rectangle } from './presentation.js';

/** Code points of ITU-T H.273, which all the MPEG video codecs share. */
export interface Colour {
  primaries: number;
  transfer: number;
  matrix: number;
}

export type ChromaFormat = '4:0:0' | '4:2:0' | '4:2:2' | '4:4:4';

export type VideoCodec = 'mpeg1' | 'mpeg2' | 'mpeg4' | 'avc' | 'hevc';

/** What a sequence header or sequence parameter set says about its pictures, in any codec. */
export interface VideoFormat {
  codec: VideoCodec;
  /** The displayed rectangle, in frame pixels, and its place within the coded frame. */
  width: number;
  height: number;
  left: number;
  top: number;
  codedWidth: number;
  codedHeight: number;
  /** The part of that rectangle which is meant to be seen, where the stream names a smaller one. */
  displayRectangle?: Rectangle;
  /** The display aspect ratio. */
  aspectRatio: Rational;
  /** Frames a second, where the stream says. */
  rate: Rational | undefined;
  /** False where the stream allows a variable frame rate. */
  isRateFixed: boolean;
  chroma: ChromaFormat;
  /** Where 4:2:0 chroma samples lie: chroma_sample_loc_type of ITU-T H.273. */
  chromaLocation: number;
  bitDepth: number;
  isFullRange: boolean;
  colour: Colour | undefined;
  /** The maximum bits a second, where the stream says. */
  bitRate: number | undefined;
  /** The bits that a decoder must buffer at that rate, where the stream says: the size of its VBV buffer or CPB. */
  bufferSize?: number;
  /** How many frames may come before a picture in decode order and after it in display order, where the stream says. */
  reorderFrames?: number;
}

/** What a codec's parser finds in the headers of an access unit. */
export interface CodedPictureInfo<F extends VideoFormat = VideoFormat> extends PictureInfo {
  /** The same object for as long as the stream's parameter sets repeat unchanged. */
  format: F;
  /** The picture follows a GOP header, or whatever begins a group of pictures in its codec. */
  startsGroup: boolean;
  /** The frame is coded as two field pictures. */
  isFieldPair: boolean;
  /** Of a field pair: how many bytes into the frame its second field starts, and that field's type. */
  secondField?: { offset: number; type: PictureType };
  /** The four bits of the active format description (AFD) that comes with the picture. */
  activeFormat: number | undefined;
  /** The HDR values of the SEI messages that come with the picture. */
  masteringDisplay?: MasteringDisplay;
  contentLight?: ContentLight;
}

export interface CodedPicture<F extends VideoFormat = VideoFormat> extends VideoPacket, CodedPictureInfo<F> {}

/** The properties that must stay the same throughout a track, each with its words for a message. */
export const FIXED_PROPERTIES: { name: string; describe: (format: VideoFormat) => string }[] = [
  { name: 'codec', describe: ({ codec }) => codec },
  { name: 'picture size', describe: ({ width, height }) => `${width}x${height}` },
  { name: 'sampling', describe: ({ chroma, bitDepth }) => `${bitDepth}-bit ${chroma}` },
];

/** Names a change of the pictures that no single descriptor could describe. Undefined where there is none. */
export function breakingChange(before: VideoFormat, after: VideoFormat): string | undefined {
  for (const { name, describe } of FIXED_PROPERTIES) {
    const from = describe(before);
    const to = describe(after);
    if (from !== to) return `the ${name} changes from ${from} to ${to}`;
  }
  return undefined;
}

/** Names a change of the stated frame rate. Undefined where there is none. */
export function rateChange({ rate: before }: VideoFormat, { rate: after }: VideoFormat): string | undefined {
  if (!before || !after || sameRatio(before, after)) return undefined;
  return `the frame rate changes from ${formatRatio(before)} to ${formatRatio(after)}`;
}
