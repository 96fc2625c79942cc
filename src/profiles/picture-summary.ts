import type { Mpeg2Format } from '../codecs/mpeg2/sequence.js';
import type { Rational } from '../core/rational.js';
import { colourOf } from '../formats/mxf/mappings/colour.js';
import type { StreamStatistics } from '../formats/mxf/mappings/stream-statistics.js';
import { trackInfo } from '../formats/mxf/mappings/track-info.js';
import type { MetadataSet } from '../formats/mxf/metadata/model.js';
import type { UnwrappedPicture } from '../media/demuxer.js';
import type { ScanType } from '../media/packet.js';
import type { VideoFormat } from '../media/video-format.js';

/** What is known of a track's pictures, from its bitstream or else from its descriptor. What is unknown breaks no rule. */
export interface PictureSummary {
  readonly codec: string;
  readonly editRate: Rational;
  readonly width?: number;
  readonly height?: number;
  readonly aspectRatio?: Rational;
  readonly scans: readonly ScanType[];
  readonly chroma?: string;
  readonly bitDepth?: number;
  readonly bitRate?: number;
  readonly profileAndLevel?: number;
  readonly primaries?: number;
  readonly isLowDelay?: boolean;
  /** Set where the summary is of the bitstream. */
  readonly format?: VideoFormat;
  /** Set where the summary is of the descriptor. */
  readonly descriptor?: MetadataSet;
}

/** One summary for each of the formats that a stream has shown. */
export function summariesOfStream(statistics: StreamStatistics, editRate: Rational): PictureSummary[] {
  return statistics.formats.map((format) => {
    const { codec, width, height, aspectRatio, chroma, bitDepth, bitRate, colour } = format;
    const { profileAndLevel, isLowDelay, isProgressive }: Partial<Mpeg2Format> = format;
    // A progressive frame in an interlaced MPEG-2 sequence is shown as two fields.
    const scans = [...statistics.scans].filter((scan) => scan !== 'progressive' || isProgressive !== false);
    const coding = { chroma, bitDepth, bitRate, profileAndLevel, isLowDelay, primaries: colour?.primaries };
    return { codec, editRate, width, height, aspectRatio, scans, ...coding, format };
  });
}

export function summaryOfDescriptor(
  codec: string,
  descriptor: MetadataSet | undefined,
  editRate: Rational,
): PictureSummary {
  const info = trackInfo(1, { type: 'video', codec }, descriptor);
  const { height, aspectRatio, chroma, bitDepth, bitRate, scan } = info;
  return {
    codec,
    editRate,
    width: descriptor?.StoredWidth,
    height,
    aspectRatio,
    // A descriptor that names no dominant field has the first one dominant.
    scans: scan === undefined ? [] : [scan === 'interlaced' ? 'top-field-first' : scan],
    chroma,
    bitDepth,
    bitRate,
    profileAndLevel: descriptor?.ProfileAndLevel,
    primaries: descriptor && colourOf(descriptor).primaries,
    isLowDelay: descriptor?.LowDelay,
    descriptor,
  };
}

export function summaryOfUnwrapped(picture: UnwrappedPicture): PictureSummary {
  const { codec, frameRate: editRate, width, height, aspectRatio, scan } = picture;
  return { codec, editRate, width, height, aspectRatio, scans: scan ? [scan] : [] };
}
