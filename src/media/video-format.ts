import type { BitReader } from '../core/bit-reader.js';
import { formatRatio, rational, ratioValue, sameRatio, type Rational } from '../core/rational.js';
import type { PictureInfo, VideoPacket } from './packet.js';

/** Code points of ITU-T H.273, which all the MPEG video codecs share. */
export interface Colour {
  primaries: number;
  transfer: number;
  matrix: number;
}

/** The colour description that follows, if its flag says that one does. */
export function readColour(reader: Pick<BitReader, 'flag' | 'bits'>): Colour | undefined {
  return reader.flag() ? { primaries: reader.bits(8), transfer: reader.bits(8), matrix: reader.bits(8) } : undefined;
}

export type ChromaFormat = '4:0:0' | '4:2:0' | '4:2:2' | '4:4:4';

/** By chroma_format. Only AVC has 0; the others reserve it. */
export const CHROMA_FORMATS: ChromaFormat[] = ['4:0:0', '4:2:0', '4:2:2', '4:4:4'];

export type VideoCodec = 'mpeg1' | 'mpeg2' | 'mpeg4' | 'avc';

/** What a sequence header says about the pictures under it, in any codec. */
export interface VideoFormat {
  codec: VideoCodec;
  /** The part that is shown, in frame pixels, and its place within what is coded. */
  width: number;
  height: number;
  left: number;
  top: number;
  codedWidth: number;
  codedHeight: number;
  aspectRatio: Rational;
  /** Frames a second, where the stream says. */
  rate: Rational | undefined;
  /** False where the stream allows its pictures to come at another pace than `rate`. */
  isRateFixed: boolean;
  chroma: ChromaFormat;
  /** Where 4:2:0 colour samples lie: chroma_sample_loc_type of ITU-T H.273. */
  chromaLocation: number;
  bitDepth: number;
  isFullRange: boolean;
  colour: Colour | undefined;
  /** The most bits a second, where the stream says. */
  bitRate: number | undefined;
}

export interface CodedPictureInfo<F extends VideoFormat = VideoFormat> extends PictureInfo {
  /** One object for as long as the stream's headers repeat unchanged. */
  format: F;
  /** It follows a GOP header, or whatever begins a group in its codec. */
  startsGroup: boolean;
  isFieldPair: boolean;
  /** The four bits of an active format description that comes with it. */
  activeFormat: number | undefined;
}

export interface CodedPicture<F extends VideoFormat = VideoFormat> extends VideoPacket, CodedPictureInfo<F> {}

/** Names a change that no single descriptor could describe. */
export function breakingChange(before: VideoFormat, after: VideoFormat): string | undefined {
  const aspects: [string, (format: VideoFormat) => string][] = [
    ['codec', ({ codec }) => codec],
    ['picture size', ({ width, height }) => `${width}x${height}`],
    ['sampling', ({ chroma, bitDepth }) => `${bitDepth}-bit ${chroma}`],
  ];
  for (const [name, describe] of aspects) {
    if (describe(before) !== describe(after))
      return `the ${name} changes from ${describe(before)} to ${describe(after)}`;
  }
  if (!before.rate || !after.rate || sameRatio(before.rate, after.rate)) return undefined;
  return `the frame rate changes from ${formatRatio(before.rate)} to ${formatRatio(after.rate)}`;
}

/** Reads afd_data (ETSI TS 101 154 annex B) from the start of a piece of user data. */
export function readActiveFormat(data: Uint8Array, at: number): number | undefined {
  const isDtg1 = data[at] === 0x44 && data[at + 1] === 0x54 && data[at + 2] === 0x47 && data[at + 3] === 0x31;
  return isDtg1 && at + 5 < data.length && data[at + 4] & 0x40 ? data[at + 5] & 0x0f : undefined;
}

/** A pixel's width and height for each aspect ratio code: ITU-T H.264 Table E-1. MPEG-4 Visual shares the first six. */
export const PIXEL_RATIOS: (number[] | undefined)[] = [
  ...[undefined, [1, 1], [12, 11], [10, 11], [16, 11], [40, 33], [24, 11], [20, 11], [32, 11], [80, 33], [18, 11]],
  ...[
    [15, 11],
    [64, 33],
    [160, 99],
    [4, 3],
    [3, 2],
    [2, 1],
  ],
];

/** The shape of the whole frame, where its pixels have the given shape. */
export function frameAspect(
  { width, height }: { width: number; height: number },
  pixel: number[] | undefined,
): Rational {
  const exact = pixel?.[0] && pixel[1] ? rational(width * pixel[0], height * pixel[1]) : rational(width, height);
  if (width !== 720) return exact;
  // The pixel shapes of standard definition make 4:3 or 16:9 of the middle 704 samples, and the frame goes by that name.
  const middle = (ratioValue(exact) * 704) / 720;
  return [rational(4, 3), rational(16, 9)].find((named) => Math.abs(ratioValue(named) - middle) < 1e-9) ?? exact;
}
