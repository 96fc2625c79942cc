import { anyOf } from '../core/lists.js';
import { formatRatio, ratioValue, type Rational } from '../core/rational.js';
import type { StreamStatistics } from '../formats/mxf/mappings/stream-statistics.js';
import { fieldsPerHeight, type GopInfo } from '../formats/mxf/mappings/track-info.js';
import { BITS_IN_MEGABIT, MPEG2_PROFILES, type PictureRules, type Raster } from './picture-rules.js';
import { summariesOfStream, type PictureSummary } from './picture-summary.js';

// What is wrong with pictures that depart from a profile's rules.

const ASPECT_TOLERANCE = 0.01;
const CODEC_TITLES: Record<string, string | undefined> = { mpeg2: 'MPEG-2', avc: 'AVC' };
/** The code point of ITU-T H.273 for primaries that are not stated. */
const UNSPECIFIED = 2;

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
