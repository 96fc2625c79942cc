import type { Rational } from '../core/rational.js';
import type { ScanType } from '../media/packet.js';
import type { ChromaFormat, VideoCodec } from '../media/video-format.js';
import type { PictureSummary } from './picture-summary.js';

// What a profile asks of pictures, as values.

export const BITS_IN_MEGABIT = 1e6;

/** The values of profile_and_level_indication that profiles name. */
export const MPEG2_PROFILES = { '422P@ML': 0x85, '422P@HL': 0x82, 'MP@HL': 0x44, 'MP@H-14': 0x46 };

/** The code point of BT.709 in ITU-T H.273. */
export const BT_709 = 1;

/** A picture size, with the rates and scans that it may have. */
export interface Raster {
  readonly width: number;
  readonly height: number;
  /** The frame rates, such as `30000/1001`. */
  readonly rates: readonly string[];
  /** The scans allowed. Absent where any will do. */
  readonly scans?: readonly ScanType[];
  /** The scans that a conversion makes, where any will do. */
  readonly usualScans?: readonly ScanType[];
  /** How many of its lines, at the top, are vertical blanking and not picture. */
  readonly blankingLines?: number;
}

export interface GopRules {
  /** The most pictures from one I picture to the next. */
  readonly maxLength: number;
  readonly maxBFrames?: number;
  readonly isClosed?: boolean;
  /** Each GOP but the last has the picture types of the first, as far as it goes. */
  readonly isIdentical?: boolean;
}

/** What FFmpeg is to make of a picture that does not fit. */
export interface EncoderTarget {
  readonly raster: Raster;
  readonly rate: Rational;
  readonly isInterlaced: boolean;
}

/** A rule that is absent asks nothing. */
export interface PictureRules {
  readonly codec: VideoCodec;
  /** Of those that suit a picture equally, a conversion takes the first. */
  readonly rasters: readonly Raster[];
  readonly aspectRatios: readonly Rational[];
  /** Those ratios are what a conversion makes, and another is no fault. */
  readonly toleratesAspect?: boolean;
  readonly mpeg2Profiles?: readonly (keyof typeof MPEG2_PROFILES)[];
  readonly chroma?: ChromaFormat;
  readonly bitDepth?: number;
  /** In bits a second, as the sequence header states it. With a `min`, it must state one. */
  readonly bitRate?: {
    readonly min?: number;
    readonly max: number;
    /** Pictures that do not keep to it are warned of. */
    readonly isConstant?: boolean;
  };
  /** The colour primaries, where the stream or its container states any. */
  readonly primaries?: typeof BT_709;
  /** The AFD codes allowed. `pictureDefaults` gives one to a picture that has none. */
  readonly activeFormats?: readonly number[];
  readonly forbidsLowDelay?: boolean;
  readonly gop?: GopRules;
  /** A change of format in mid-stream that no longer fits is a warning, and does not end the file. */
  readonly toleratesChanges?: boolean;
  /** Whatever else is wrong, in words. It is called only for a picture of the right codec. */
  furtherFaults?(picture: PictureSummary): string[];
  /** FFmpeg's options for the encoder. The size, the rate and the interlacing flags are added to them. */
  encoderOptions(target: EncoderTarget): string;
}
