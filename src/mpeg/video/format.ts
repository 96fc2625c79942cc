import { formatRatio, sameRatio, type Rational } from '../../core/rational.js';
import type { Picture, PictureFacts } from '../../core/units.js';

/** Code points of ITU-T H.273, which all the MPEG video codecs share. */
export interface Colour {
  primaries: number;
  transfer: number;
  matrix: number;
}

export type ChromaFormat = '4:0:0' | '4:2:0' | '4:2:2' | '4:4:4';

/** What a sequence header says about the pictures under it, in any codec. */
export interface VideoFormat {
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
  chroma: ChromaFormat;
  /** Where 4:2:0 colour samples lie: chroma_sample_loc_type of ITU-T H.273. */
  chromaLocation: number;
  bitDepth: number;
  isFullRange: boolean;
  colour: Colour | undefined;
  /** The most bits a second, where the stream says. */
  bitRate: number | undefined;
}

export interface CodedFacts<F extends VideoFormat = VideoFormat> extends PictureFacts {
  /** One object for as long as the stream's headers repeat unchanged. */
  format: F;
  /** It follows a GOP header, or whatever begins a group in its codec. */
  startsGroup: boolean;
  /** The four bits of an active format description that comes with it. */
  activeFormat: number | undefined;
}

export interface CodedPicture<F extends VideoFormat = VideoFormat> extends Picture, CodedFacts<F> {}

/** Names a change that no single descriptor could describe. */
export function breakingChange(before: VideoFormat, after: VideoFormat): string | undefined {
  const aspects: [string, (format: VideoFormat) => string][] = [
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
