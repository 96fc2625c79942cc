import { ratioValue, type Rational } from '../../../core/rational.js';
import type { VideoFormat } from '../../../media/video-format.js';
import { label } from '../metadata/labels.js';
import type { Properties } from '../metadata/model.js';
import type { StreamStatistics } from './stream-statistics.js';

// FrameLayout, ST 377-1 G.2.1.
export const FULL_FRAME = 0;
export const SEPARATE_FIELDS = 1;
const MIXED_FIELDS = 3;
export const SEGMENTED_FRAME = 4;

type Codes = Record<number, string | undefined>;

// For each code point of ITU-T H.273: the register's version, then byte 14 of the label.
// prettier-ignore
const TRANSFERS: Codes = {
  1: '0102', 4: '0101', 5: '0101', 6: '0102', 7: '0103', 8: '0606', 11: '0d08', 12: '0605', 13: '0d0d', 14: '0e09',
  15: '0e09', 16: '0d0a', 18: '0d0b',
};
const MATRICES: Codes = { 0: '0d05', 1: '0102', 5: '0101', 6: '0101', 7: '0603', 8: '0d04', 9: '0d06', 14: '0d07' };
const PRIMARIES: Codes = { 1: '0603', 5: '0602', 6: '0601', 7: '0601', 9: '0d04', 11: '0d0a', 12: '0d06' };

/** The first active line of each field, and SignalStandard, by interlaced frame height. */
const INTERLACED_RASTERS: Record<number, number[] | undefined> = {
  480: [20, 283, 1],
  486: [20, 283, 1],
  512: [7, 270, 1],
  576: [23, 336, 1],
  608: [7, 320, 1],
  1080: [21, 584, 4],
};
const PROGRESSIVE_RASTERS: Record<number, number[] | undefined> = { 720: [26, 0, 5], 1080: [42, 0, 4] };

/** ColorSiting for each chroma_sample_loc_type. */
const SITINGS = [6, 3, 0];
const UNKNOWN_SITING = 0xff;

/** The CDCI properties (ST 377-1 F.4), from the bitstream alone. */
export function pictureProperties(profile: StreamStatistics): Properties {
  const [format] = profile.formats;
  const hasFields = [...profile.scans].some((scan) => scan !== 'progressive');
  const isSeparate = hasFields && format.height % 2 === 0;
  const lines = (count: number): number => (isSeparate ? Math.ceil(count / 2) : count);
  const [firstLine = 0, secondLine = 0, standard] =
    (hasFields ? INTERLACED_RASTERS : PROGRESSIVE_RASTERS)[format.height] ?? [];
  return {
    SignalStandard: standard,
    FrameLayout: isSeparate ? SEPARATE_FIELDS : hasFields ? MIXED_FIELDS : FULL_FRAME,
    StoredWidth: format.codedWidth,
    StoredHeight: lines(format.codedHeight),
    SampledWidth: format.width,
    SampledHeight: lines(format.height),
    SampledXOffset: format.left,
    SampledYOffset: lines(format.top),
    DisplayWidth: format.width,
    DisplayHeight: lines(format.height),
    DisplayXOffset: 0,
    DisplayYOffset: 0,
    AspectRatio: format.aspectRatio,
    ActiveFormatDescriptor: activeFormat(profile, format.aspectRatio),
    // FFmpeg needs two lines to tell the field order, and takes lines of unlike parity for top field first.
    VideoLineMap: hasFields && firstLine === 0 ? [1, 2 * lines(format.height) + 2] : [firstLine, secondLine],
    FieldDominance: fieldDominance(profile),
    ...samplingOf(format),
    ...levelsOf(
      format.bitDepth,
      profile.common(({ isFullRange }) => isFullRange),
    ),
    TransferCharacteristic: colourLabel(
      1,
      TRANSFERS,
      profile.common(({ colour }) => colour?.transfer),
    ),
    CodingEquations: colourLabel(
      2,
      MATRICES,
      profile.common(({ colour }) => colour?.matrix),
    ),
    ColorPrimaries: colourLabel(
      3,
      PRIMARIES,
      profile.common(({ colour }) => colour?.primaries),
    ),
  };
}

function fieldDominance({ scans }: StreamStatistics): number | undefined {
  const isTop = scans.has('top-field-first');
  const isBottom = scans.has('bottom-field-first');
  return isTop === isBottom ? undefined : isTop ? 1 : 2;
}

/** ST 2016-1 Table 4. */
function activeFormat({ activeFormats }: StreamStatistics, aspectRatio: Rational): number | undefined {
  const [code] = activeFormats;
  return activeFormats.size === 1 ? (code << 3) | (ratioValue(aspectRatio) > 1.5 ? 4 : 0) : undefined;
}

function samplingOf({ chroma, chromaLocation, bitDepth }: VideoFormat): Properties {
  const isQuartered = chroma === '4:2:0' || chroma === '4:0:0';
  return {
    ComponentDepth: bitDepth,
    HorizontalSubsampling: chroma === '4:4:4' ? 1 : 2,
    VerticalSubsampling: isQuartered ? 2 : 1,
    ColorSiting: isQuartered ? (SITINGS[chromaLocation] ?? UNKNOWN_SITING) : 0,
  };
}

function levelsOf(bitDepth: number, isFullRange: boolean | undefined): Properties {
  const step = 2 ** (bitDepth - 8);
  if (isFullRange === undefined) return {};
  if (isFullRange) return { BlackRefLevel: 0, WhiteRefLevel: 256 * step - 1, ColorRange: 256 * step };
  return { BlackRefLevel: 16 * step, WhiteRefLevel: 235 * step, ColorRange: 224 * step + 1 };
}

function colourLabel(kind: number, codes: Codes, code: number | undefined): string | undefined {
  const known = code === undefined ? undefined : codes[code];
  return known && label(`${known.slice(0, 2)}040101010${kind}${known.slice(2)}`);
}
