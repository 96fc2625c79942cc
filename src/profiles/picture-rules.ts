import type { Mpeg2Format } from '../codecs/mpeg2/sequence.js';
import { anyOf } from '../core/lists.js';
import { formatRatio, ratioValue, type Rational } from '../core/rational.js';
import { colourOf } from '../formats/mxf/mappings/colour.js';
import type { StreamStatistics } from '../formats/mxf/mappings/stream-statistics.js';
import { fieldsPerHeight, trackInfo, type GopInfo } from '../formats/mxf/mappings/track-info.js';
import type { MetadataSet } from '../formats/mxf/metadata/model.js';
import type { UnwrappedPicture } from '../media/demuxer.js';
import type { ScanType } from '../media/packet.js';
import type { ChromaFormat, VideoCodec, VideoFormat } from '../media/video-format.js';

// What a profile asks of pictures, as values, and what is wrong with pictures that depart from them.

const ASPECT_TOLERANCE = 0.01;
export const BITS_IN_MEGABIT = 1e6;
const CODEC_TITLES: Record<string, string | undefined> = { mpeg2: 'MPEG-2', avc: 'AVC' };

/** The values of profile_and_level_indication that profiles name. */
const MPEG2_PROFILES = { '422P@ML': 0x85, '422P@HL': 0x82, 'MP@HL': 0x44, 'MP@H-14': 0x46 };

/** Code points of ITU-T H.273. */
export const BT_709 = 1;
const UNSPECIFIED = 2;

/** A picture size, with the rates and scans that it may have. */
export interface Raster {
  readonly width: number;
  readonly height: number;
  /** Such as `30000/1001`. */
  readonly rates: readonly string[];
  /** Absent where any will do. */
  readonly scans?: readonly ScanType[];
  /** Where any will do: those that a conversion makes. */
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

/** What is wrong with a picture's format, in words. */
export function formatFaults(rules: PictureRules, picture: PictureSummary): string[] {
  const shapeFaults = [...rasterFaults(rules, picture), ...aspectFaults(rules, picture.aspectRatio)];
  if (picture.codec !== rules.codec) {
    return [`the video is ${picture.codec}, not ${CODEC_TITLES[rules.codec] ?? rules.codec}`, ...shapeFaults];
  }
  return [
    ...shapeFaults,
    ...codingFaults(rules, picture),
    ...bitRateFaults(rules, picture),
    ...primariesFaults(rules, picture.primaries),
    ...(rules.furtherFaults?.(picture) ?? []),
  ];
}

function rasterFaults({ rasters }: PictureRules, picture: PictureSummary): string[] {
  const { width, height, editRate, scans, descriptor } = picture;
  const faults: string[] = [];
  // A descriptor's height leaves any blanking lines out.
  const storedHeight = descriptor?.StoredHeight && descriptor.StoredHeight * fieldsPerHeight(descriptor);
  const heightFor = ({ blankingLines }: Raster): number | undefined =>
    blankingLines ? (storedHeight ?? height) : height;
  const matching = rasters.filter((raster) => raster.width === width && raster.height === heightFor(raster));
  if (matching.length === 0 && width && height) {
    faults.push(`the picture is ${width}x${height}, not ${anyOf(rasters.map(sizeOf))}`);
  }
  const candidates = matching.length > 0 ? matching : rasters;
  const rates = candidates.flatMap((raster) => raster.rates);
  if (!rates.includes(formatRatio(editRate))) faults.push(`the rate is ${formatRatio(editRate)}, not ${anyOf(rates)}`);
  const allowedScans = candidates.flatMap((raster) => raster.scans ?? scans);
  for (const scan of scans.filter((each) => !allowedScans.includes(each))) {
    faults.push(`the pictures are ${scan}, not ${anyOf(allowedScans)}`.replaceAll('-', ' '));
  }
  return faults;
}

function sizeOf({ width, height }: Raster): string {
  return `${width}x${height}`;
}

export function aspectFaults(
  { aspectRatios, toleratesAspect }: Pick<PictureRules, 'aspectRatios' | 'toleratesAspect'>,
  aspectRatio: Rational | undefined,
): string[] {
  if (!aspectRatio || toleratesAspect) return [];
  const isNear = (allowed: Rational): boolean =>
    Math.abs(ratioValue(aspectRatio) - ratioValue(allowed)) <= ASPECT_TOLERANCE;
  if (aspectRatios.some(isNear)) return [];
  return [`the aspect ratio is ${formatRatio(aspectRatio)}, not ${anyOf(aspectRatios.map(formatRatio))}`];
}

export function primariesFaults(rules: PictureRules, primaries = UNSPECIFIED): string[] {
  const fits = rules.primaries === undefined || primaries === UNSPECIFIED || primaries === rules.primaries;
  return fits ? [] : ['the colour primaries are not those of BT.709'];
}

export function activeFormatFaults({ activeFormats }: PictureRules, code: number | undefined): string[] {
  if (!activeFormats || (code !== undefined && activeFormats.includes(code))) return [];
  return [`the AFD is ${code ?? 'missing'}, not ${anyOf(activeFormats)}`];
}

function codingFaults(
  rules: PictureRules,
  { profileAndLevel, chroma, bitDepth, isLowDelay }: PictureSummary,
): string[] {
  const faults: string[] = [];
  const { mpeg2Profiles } = rules;
  const hasProfile = mpeg2Profiles?.some((name) => MPEG2_PROFILES[name] === profileAndLevel);
  if (mpeg2Profiles && profileAndLevel !== undefined && !hasProfile) {
    faults.push(`the profile is not ${anyOf(mpeg2Profiles)}`);
  }
  if (rules.chroma && chroma && chroma !== rules.chroma) faults.push(`the sampling is ${chroma}, not ${rules.chroma}`);
  if (rules.bitDepth && bitDepth && bitDepth !== rules.bitDepth) {
    faults.push(`the picture has ${bitDepth} bits, not ${rules.bitDepth}`);
  }
  if (rules.forbidsLowDelay && isLowDelay) faults.push('the sequence is marked low delay');
  return faults;
}

function bitRateFaults({ bitRate: limits }: PictureRules, { bitRate, format }: PictureSummary): string[] {
  if (!limits) return [];
  const { min, max } = limits;
  const megabits = (rate: number): number => rate / BITS_IN_MEGABIT;
  const isWithin = bitRate !== undefined && bitRate <= max && bitRate >= (min ?? 0);
  if (isWithin) return [];
  if (min === undefined) {
    return bitRate === undefined ? [] : [`the bit rate is ${megabits(bitRate)} Mb/s, above ${megabits(max)}`];
  }
  const nominal = megabits((min + max) / 2);
  if (bitRate !== undefined) return [`the bit rate is ${megabits(bitRate)} Mb/s, not ${nominal}`];
  return format ? [`the bit rate is not stated, and must be ${nominal} Mb/s`] : [];
}

/** The structure of a stream's GOPs, in the terms of a descriptor. */
export function gopsOfStream(statistics: StreamStatistics): GopInfo {
  return {
    maxLength: statistics.maxGop,
    maxBFrames: statistics.maxBRun,
    closed: statistics.openGroups === 0,
    identical: !statistics.hasDifferingGop,
  };
}

/** What is wrong with the GOPs, in words. */
export function gopFaults({ gop: rules }: PictureRules, gops: GopInfo | undefined): string[] {
  if (!rules || !gops) return [];
  const { maxLength = 0, maxBFrames = 0 } = gops;
  const faults: string[] = [];
  if (maxLength > rules.maxLength) {
    faults.push(
      rules.maxLength === 1 ? 'not every picture is an I picture' : `a GOP has more than ${rules.maxLength} pictures`,
    );
  }
  if (maxBFrames > (rules.maxBFrames ?? Infinity)) {
    faults.push(`${maxBFrames} B pictures follow one another, more than ${rules.maxBFrames}`);
  }
  if (rules.isClosed && gops.closed === false) faults.push('a GOP is open, not closed');
  if (rules.isIdentical && gops.identical === false) faults.push('the GOPs differ in their picture types');
  return faults;
}

/** What is wrong with all that a stream has shown, in words. */
export function streamFaults(rules: PictureRules, statistics: StreamStatistics, editRate: Rational): string[] {
  const faults = summariesOfStream(statistics, editRate).flatMap((picture) => formatFaults(rules, picture));
  const isRightCodec = statistics.formats[0]?.codec === rules.codec;
  return [...new Set(faults), ...(isRightCodec ? gopFaults(rules, gopsOfStream(statistics)) : [])];
}

export function trackCountFaults(pictureTracks: number): string[] {
  return pictureTracks === 1 ? [] : [`there are ${pictureTracks} picture tracks, not one`];
}
