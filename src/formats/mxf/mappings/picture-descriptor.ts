import { ratioValue, type Rational } from '../../../core/rational.js';
import type { VideoFormat } from '../../../media/video-format.js';
import type { Properties } from '../metadata/model.js';
import { colourProperties } from './colour.js';
import type { StreamStatistics } from './stream-statistics.js';

// FrameLayout, ST 377-1 G.2.1.
export const FULL_FRAME = 0;
export const SEPARATE_FIELDS = 1;
const MIXED_FIELDS = 3;
export const SEGMENTED_FRAME = 4;

// FieldDominance: the number of the field that comes first in time.
export const FIRST_FIELD_DOMINANT = 1;
export const SECOND_FIELD_DOMINANT = 2;

// SignalStandard.
const ITU_601 = 1;
const SMPTE_274 = 4;
const SMPTE_296 = 5;

interface Raster {
  /** The first active line of each field. A progressive raster has 0 for the second. */
  lineMap: [number, number];
  signalStandard: number;
}

/** By frame height. */
const INTERLACED_RASTERS: Record<number, Raster | undefined> = {
  480: { lineMap: [20, 283], signalStandard: ITU_601 },
  486: { lineMap: [20, 283], signalStandard: ITU_601 },
  512: { lineMap: [7, 270], signalStandard: ITU_601 },
  576: { lineMap: [23, 336], signalStandard: ITU_601 },
  608: { lineMap: [7, 320], signalStandard: ITU_601 },
  1080: { lineMap: [21, 584], signalStandard: SMPTE_274 },
};
const PROGRESSIVE_RASTERS: Record<number, Raster | undefined> = {
  720: { lineMap: [26, 0], signalStandard: SMPTE_296 },
  1080: { lineMap: [42, 0], signalStandard: SMPTE_274 },
};

// ColorSiting.
const CO_SITING = 0;
const QUINCUNX = 3;
const VERTICAL_MIDPOINT = 6;
const UNKNOWN_SITING = 0xff;
/** By chroma_sample_loc_type. */
const SITINGS = [VERTICAL_MIDPOINT, QUINCUNX, CO_SITING];

// The AFD byte of ST 2016-1 Table 4 has the code in bits 6 to 3, and this flag for a 16:9 frame.
const AFD_CODE_SHIFT = 3;
const AFD_WIDE_FRAME = 0x04;
/** Frames wider than this count as 16:9, and the others as 4:3. */
const WIDE_ASPECT_THRESHOLD = 1.5;

// The levels of 8-bit video.
const LEVEL_COUNT = 256;
const VIDEO_BLACK = 16;
const VIDEO_WHITE = 235;
const VIDEO_CHROMA_SPAN = 224;

/** The CDCI properties (ST 377-1 F.4), from the bitstream alone. */
export function pictureProperties(statistics: StreamStatistics): Properties {
  const [format] = statistics.formats;
  const isInterlaced = [...statistics.scans].some((scan) => scan !== 'progressive');
  const frameLayout = frameLayoutOf(format, isInterlaced);
  // With separate fields, heights and vertical offsets count the lines of one field.
  const lines = (frameLines: number): number =>
    frameLayout === SEPARATE_FIELDS ? Math.ceil(frameLines / 2) : frameLines;
  const rasters = isInterlaced ? INTERLACED_RASTERS : PROGRESSIVE_RASTERS;
  const raster = rasters[format.height];
  const isFullRange = statistics.common((each) => each.isFullRange);
  return {
    SignalStandard: raster?.signalStandard,
    FrameLayout: frameLayout,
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
    ActiveFormatDescriptor: activeFormatByte(statistics, format.aspectRatio),
    VideoLineMap: raster?.lineMap ?? nonStandardLineMap(isInterlaced, lines(format.height)),
    FieldDominance: fieldDominance(statistics),
    ...samplingProperties(format),
    ...levelProperties(format.bitDepth, isFullRange),
    ...colourProperties(statistics),
  };
}

function frameLayoutOf({ height }: VideoFormat, isInterlaced: boolean): number {
  if (!isInterlaced) return FULL_FRAME;
  return height % 2 === 0 ? SEPARATE_FIELDS : MIXED_FIELDS;
}

/** FFmpeg needs two lines to tell the field order, and takes lines of unlike parity for top field first. */
function nonStandardLineMap(isInterlaced: boolean, displayHeight: number): number[] {
  return isInterlaced ? [1, 2 * displayHeight + 2] : [0, 0];
}

/** Undefined for a progressive stream, and for one whose field order changes. */
function fieldDominance({ scans }: StreamStatistics): number | undefined {
  const hasTopFirst = scans.has('top-field-first');
  const hasBottomFirst = scans.has('bottom-field-first');
  if (hasTopFirst === hasBottomFirst) return undefined;
  return hasTopFirst ? FIRST_FIELD_DOMINANT : SECOND_FIELD_DOMINANT;
}

/** Undefined unless the stream has exactly one AFD code. */
function activeFormatByte({ activeFormats }: StreamStatistics, aspectRatio: Rational): number | undefined {
  if (activeFormats.size !== 1) return undefined;
  const [code] = activeFormats;
  const isWide = ratioValue(aspectRatio) > WIDE_ASPECT_THRESHOLD;
  return (code << AFD_CODE_SHIFT) | (isWide ? AFD_WIDE_FRAME : 0);
}

function samplingProperties({ chroma, chromaLocation, bitDepth }: VideoFormat): Properties {
  const isSubsampledVertically = chroma === '4:2:0' || chroma === '4:0:0';
  return {
    ComponentDepth: bitDepth,
    HorizontalSubsampling: chroma === '4:4:4' ? 1 : 2,
    VerticalSubsampling: isSubsampledVertically ? 2 : 1,
    ColorSiting: isSubsampledVertically ? (SITINGS[chromaLocation] ?? UNKNOWN_SITING) : CO_SITING,
  };
}

function levelProperties(bitDepth: number, isFullRange: boolean | undefined): Properties {
  if (isFullRange === undefined) return {};
  const scale = 2 ** (bitDepth - 8);
  if (isFullRange) return { BlackRefLevel: 0, WhiteRefLevel: LEVEL_COUNT * scale - 1, ColorRange: LEVEL_COUNT * scale };
  return {
    BlackRefLevel: VIDEO_BLACK * scale,
    WhiteRefLevel: VIDEO_WHITE * scale,
    ColorRange: VIDEO_CHROMA_SPAN * scale + 1,
  };
}
