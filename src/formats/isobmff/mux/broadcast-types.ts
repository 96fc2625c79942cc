import { isIntraProfile, type AvcFormat } from '../../../codecs/avc/parameter-sets.js';
import type { Rational } from '../../../core/rational.js';
import { timecodeBase } from '../../../core/timecode.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';

// The four-character codes under which QuickTime's editors expect the broadcast formats.

export interface EntryType {
  readonly type: string;
  readonly compressorName: string;
}

/** What decides a picture track's code. */
export interface PictureTraits {
  readonly format: VideoFormat;
  readonly frameRate: Rational;
  readonly isInterlaced: boolean;
  /** The track's first few pictures. */
  readonly pictures: readonly CodedPicture[];
}

/** The last character of a code, by the scan and the rate, rounded. An interlaced rate counts fields. */
type Endings = Record<string, string | undefined>;
const ENDINGS_1280: Endings = { p24: '4', p25: '5', p30: '1', p50: 'a', p60: '9' };
const ENDINGS_1440: Endings = { i60: '2', i50: '3', p24: '6', p25: '7', p30: '8' };
const ENDINGS_1920: Endings = { i60: 'b', i50: 'c', p24: 'd', p25: 'e', p30: 'f' };

interface LongGopFamily {
  readonly prefix: string;
  readonly name: string;
  /** The size and sampling. */
  readonly raster: string;
  readonly endings: Endings;
  /** HDV has the rasters of XDCAM, and is told from it by the bit rate in its sequence header. */
  readonly bitRates?: readonly [lowest: number, highest: number];
}

/** The first row that fits counts. */
const LONG_GOP_FAMILIES: LongGopFamily[] = [
  { prefix: 'xd5', name: 'XDCAM HD422', raster: '1920x1080 4:2:2', endings: ENDINGS_1920 },
  { prefix: 'xd5', name: 'XDCAM HD422', raster: '1280x720 4:2:2', endings: ENDINGS_1280 },
  { prefix: 'hdv', name: 'HDV', raster: '1440x1080 4:2:0', endings: ENDINGS_1440, bitRates: [24e6, 27e6] },
  { prefix: 'hdv', name: 'HDV', raster: '1280x720 4:2:0', endings: ENDINGS_1280, bitRates: [18e6, 20e6] },
  { prefix: 'xdv', name: 'XDCAM EX', raster: '1920x1080 4:2:0', endings: ENDINGS_1920 },
  { prefix: 'xdv', name: 'XDCAM HD', raster: '1440x1080 4:2:0', endings: ENDINGS_1440 },
  { prefix: 'xdv', name: 'XDCAM EX', raster: '1280x720 4:2:0', endings: ENDINGS_1280 },
];

interface ImxSystem {
  readonly ending: string;
  readonly name: string;
  /** How many of the coded lines are picture. The rest, at the top, are of the vertical interval. */
  readonly activeLines: number;
}

/** By the raster and the rate. */
const IMX_SYSTEMS: Record<string, ImxSystem | undefined> = {
  '720x608 4:2:2 25': { ending: 'p', name: '625/50', activeLines: 576 },
  '720x512 4:2:2 30': { ending: 'n', name: '525/60', activeLines: 486 },
};
const IMX_MEGABITS = [30, 40, 50];

const AVC_INTRA_ENDINGS_720: Endings = { p24: 'p', p30: 'p', p60: 'p', p25: 'q', p50: 'q' };
const AVC_INTRA_ENDINGS_1080: Endings = { p25: '2', p50: '2', p24: '3', p30: '3', p60: '3', i50: '5', i60: '6' };

interface AvcIntraClass {
  readonly prefix: string;
  readonly name: string;
  /** The bytes of every picture at 25 and 50 frames a second, and at the other rates. */
  readonly sizeAt25: number;
  readonly otherSize: number;
}

/** By the raster. */
const AVC_INTRA_CLASSES: Record<string, AvcIntraClass | undefined> = {
  '1920x1080 4:2:2': { prefix: 'ai1', name: 'AVC-Intra 100', sizeAt25: 568_832, otherSize: 472_576 },
  '1280x720 4:2:2': { prefix: 'ai1', name: 'AVC-Intra 100', sizeAt25: 284_672, otherSize: 236_544 },
  '1440x1080 4:2:0': { prefix: 'ai5', name: 'AVC-Intra 50', sizeAt25: 281_088, otherSize: 232_960 },
  '960x720 4:2:0': { prefix: 'ai5', name: 'AVC-Intra 50', sizeAt25: 140_800, otherSize: 116_736 },
};
/** Pictures come with and without their 512 bytes of headers. */
const AVC_INTRA_SIZE_TOLERANCE = 1024;
const AVC_INTRA_BIT_DEPTH = 10;

/** Undefined for MPEG-2 that is neither XDCAM nor HDV. */
export function longGopTypeOf(traits: PictureTraits): EntryType | undefined {
  const { format } = traits;
  const { bitRate = 0 } = format;
  const scanAndRate = scanAndRateOf(traits);
  const family = LONG_GOP_FAMILIES.find(({ raster, endings, bitRates }) => {
    const [lowest, highest] = bitRates ?? [0, Infinity];
    const hasBitRate = bitRate >= lowest && bitRate <= highest;
    return raster === rasterOf(format) && endings[scanAndRate] !== undefined && hasBitRate;
  });
  if (!family) return undefined;
  const compressorName = `${family.name} ${format.height}${scanAndRate}`;
  return { type: `${family.prefix}${family.endings[scanAndRate]}`, compressorName };
}

/** Undefined for MPEG-2 that is not that of ST 356. */
export function imxTypeOf({ format, frameRate, pictures }: PictureTraits): (EntryType & ImxSystem) | undefined {
  const system = IMX_SYSTEMS[`${rasterOf(format)} ${timecodeBase(frameRate)}`];
  const megabits = Math.round((format.bitRate ?? 0) / 1e6);
  if (!system || !IMX_MEGABITS.includes(megabits) || pictures.some(({ type }) => type !== 'I')) return undefined;
  const compressorName = `MPEG IMX ${system.name} (${megabits} Mb/s)`;
  return { ...system, type: `mx${megabits / 10}${system.ending}`, compressorName };
}

/** Undefined for AVC that is not of class 50 or 100 of RP 2027. */
export function avcIntraTypeOf(traits: PictureTraits): EntryType | undefined {
  const { format, frameRate, pictures } = traits;
  const scanAndRate = scanAndRateOf(traits);
  const intraClass = AVC_INTRA_CLASSES[rasterOf(format)];
  const ending = (format.height === 720 ? AVC_INTRA_ENDINGS_720 : AVC_INTRA_ENDINGS_1080)[scanAndRate];
  const isIntra = isIntraProfile(format as AvcFormat) && format.bitDepth === AVC_INTRA_BIT_DEPTH;
  if (!intraClass || !ending || !isIntra) return undefined;
  const classSize = timecodeBase(frameRate) % 25 === 0 ? intraClass.sizeAt25 : intraClass.otherSize;
  if (pictures.some(({ size }) => Math.abs(size - classSize) > AVC_INTRA_SIZE_TOLERANCE)) return undefined;
  return { type: intraClass.prefix + ending, compressorName: `${intraClass.name} ${format.height}${scanAndRate}` };
}

function rasterOf({ width, height, chroma }: VideoFormat): string {
  return `${width}x${height} ${chroma}`;
}

function scanAndRateOf({ frameRate, isInterlaced }: PictureTraits): string {
  const rate = timecodeBase(frameRate);
  return isInterlaced ? `i${FIELDS_PER_FRAME * rate}` : `p${rate}`;
}
