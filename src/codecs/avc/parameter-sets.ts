import { isUsableRate, rational } from '../../core/rational.js';
import { CHROMA_FORMATS, frameAspect, PIXEL_RATIOS, readColour, type VideoFormat } from '../../media/video-format.js';
import type { NalReader } from '../nal/nal-reader.js';

export interface AvcFormat extends VideoFormat {
  profile: number;
  /** The byte of constraint_set flags. */
  constraints: number;
  level: number;
  maxRefFrames: number;
  isFrameOnly: boolean;
  isMbaff: boolean;
}

/** ITU-T H.264 7.3.2.1.1, as far as slices and descriptors need it. */
export interface Sps {
  id: number;
  format: AvcFormat;
  hasColourPlanes: boolean;
  frameNumBits: number;
  orderType: number;
  orderLsbBits: number;
  /** For order type 1. */
  cycle: { hasNoDeltas: boolean; nonReference: number; topToBottom: number; offsets: number[] };
  reorderDepth: number;
  /** What a picture timing message holds: bits of delays to skip, and pic_struct. */
  delayBits: number;
  hasPictureStructure: boolean;
}

/** 7.3.2.2. */
export interface Pps {
  id: number;
  spsId: number;
  hasBottomOrder: boolean;
  referenceCounts: [number, number];
  weightsP: boolean;
  weightsB: boolean;
  hasRedundantCount: boolean;
}

const HIGH_PROFILES = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];
const PROFILES = [66, 77, 88, ...HIGH_PROFILES];
const MAX_MACROBLOCKS_A_SIDE = 1056;
const MAX_BUFFERED_FRAMES = 16;
/** Table A-1: the highest level_idc of each group, and its MaxDpbMbs. */
const BUFFER_SIZES = [
  [11, 900],
  [20, 2376],
  [21, 4752],
  [30, 8100],
  [31, 18000],
  [32, 20480],
  [41, 32768],
  [42, 34816],
  [50, 110400],
  [52, 184320],
];

/** Undefined where the bytes cannot be a sequence parameter set. */
export function readSps(reader: NalReader): Sps | undefined {
  const profile = reader.bits(8);
  const constraints = reader.bits(8);
  const level = reader.bits(8);
  const id = reader.unsigned();
  let chromaCode = 1;
  let hasColourPlanes = false;
  let bitDepth = 8;
  if (HIGH_PROFILES.includes(profile)) {
    chromaCode = reader.unsigned();
    hasColourPlanes = chromaCode === 3 && reader.flag();
    bitDepth += reader.unsigned();
    if (reader.skipCodes(1).skip(1).flag()) skipScalingLists(reader, chromaCode === 3 ? 12 : 8);
  }
  const frameNumBits = reader.unsigned() + 4;
  const orderType = reader.unsigned();
  const orderLsbBits = orderType === 0 ? reader.unsigned() + 4 : 0;
  const cycle: Sps['cycle'] = { hasNoDeltas: true, nonReference: 0, topToBottom: 0, offsets: [] };
  if (orderType === 1) {
    [cycle.hasNoDeltas, cycle.nonReference, cycle.topToBottom] = [reader.flag(), reader.signed(), reader.signed()];
    cycle.offsets = Array.from({ length: Math.min(reader.unsigned(), 255) }, () => reader.signed());
  }
  const maxRefFrames = reader.unsigned();
  const columns = reader.skip(1).unsigned() + 1;
  const mapRows = reader.unsigned() + 1;
  const isFrameOnly = reader.flag();
  const isMbaff = !isFrameOnly && reader.flag();
  const rows = isFrameOnly ? mapRows : 2 * mapRows;
  const isCropped = reader.skip(1).flag();
  const unitX = chromaCode === 1 || chromaCode === 2 ? 2 : 1;
  const unitY = (chromaCode === 1 ? 2 : 1) * (rows / mapRows);
  const [left, right, top, bottom] = [unitX, unitX, unitY, unitY].map((unit) =>
    isCropped ? unit * reader.unsigned() : 0,
  );
  const width = 16 * columns - left - right;
  const height = 16 * rows - top - bottom;

  const limits = [
    [id, 31],
    [chromaCode, 3],
    [bitDepth, 14],
    [frameNumBits, 16],
    [orderType, 2],
    [orderLsbBits, 16],
  ];
  limits.push([maxRefFrames, MAX_BUFFERED_FRAMES], [Math.max(columns, rows), MAX_MACROBLOCKS_A_SIDE]);
  const isSound =
    PROFILES.includes(profile) && width > 0 && height > 0 && limits.every(([value, most]) => value <= most);
  if (!isSound || reader.overran) return undefined;

  const bufferSize = BUFFER_SIZES.find(([highest]) => level <= highest)?.[1] ?? Infinity;
  const format: AvcFormat = {
    ...{ codec: 'avc', width, height, left, top, codedWidth: 16 * columns, codedHeight: 16 * rows },
    ...{ aspectRatio: rational(width, height), rate: undefined, isRateFixed: false, bitRate: undefined },
    ...{ chroma: CHROMA_FORMATS[chromaCode], chromaLocation: 0, bitDepth, isFullRange: false, colour: undefined },
    ...{ profile, constraints, level, maxRefFrames, isFrameOnly, isMbaff },
  };
  const sps: Sps = {
    ...{ id, format, hasColourPlanes, frameNumBits, orderType, orderLsbBits, cycle },
    reorderDepth: Math.min(MAX_BUFFERED_FRAMES, Math.max(maxRefFrames, Math.floor(bufferSize / (columns * rows)))),
    ...{ delayBits: 0, hasPictureStructure: false },
  };
  if (reader.flag()) readUsability(reader, sps);
  if (orderType === 2 || isIntraProfile(format)) sps.reorderDepth = 0;
  return sps;
}

export function isIntraProfile({ profile, constraints }: Pick<AvcFormat, 'profile' | 'constraints'>): boolean {
  return profile === 44 || (profile >= 110 && (constraints & 0x10) !== 0);
}

function skipScalingLists(reader: NalReader, count: number): void {
  for (let list = 0; list < count; list++) {
    if (!reader.flag()) continue;
    for (let left = list < 6 ? 16 : 64, scale = 8; left > 0 && scale !== 0; left--)
      scale = (scale + reader.signed()) & 0xff;
  }
}

/** E.1.1. */
function readUsability(reader: NalReader, sps: Sps): void {
  const { format } = sps;
  if (reader.flag()) {
    const code = reader.bits(8);
    format.aspectRatio = frameAspect(format, code === 255 ? [reader.bits(16), reader.bits(16)] : PIXEL_RATIOS[code]);
  }
  if (reader.flag()) reader.skip(1);
  if (reader.flag()) {
    format.isFullRange = reader.skip(3).flag();
    format.colour = readColour(reader);
  }
  if (reader.flag()) [format.chromaLocation] = [reader.unsigned(), reader.unsigned()];
  if (reader.flag()) {
    const tick = reader.bits(32);
    const timeScale = reader.bits(32);
    const rate = rational(timeScale, 2 * tick);
    format.isRateFixed = reader.flag();
    if (isUsableRate(rate) && !reader.overran) format.rate = rate;
  }
  const hasBuffering = [0, 1].map(() => reader.flag() && readBuffering(reader, sps)).includes(true);
  sps.hasPictureStructure = reader.skip(hasBuffering ? 1 : 0).flag();
  if (!reader.flag()) return;
  const stated = reader.skip(1).skipCodes(4).unsigned();
  // One more than stated costs a picture of delay, and forgives encoders that understate it.
  if (!reader.overran) sps.reorderDepth = Math.min(stated + 1, MAX_BUFFERED_FRAMES);
}

/** E.1.2. */
function readBuffering(reader: NalReader, sps: Sps): true {
  const count = Math.min(reader.unsigned() + 1, 32);
  const unit = 2 ** (6 + reader.bits(4));
  reader.skip(4);
  for (let index = 0; index < count; index++) {
    const bitRate = (reader.unsigned() + 1) * unit;
    // The smallest value is what some encoders write when they have none.
    if (bitRate > unit && bitRate < 2 ** 32) sps.format.bitRate = Math.max(sps.format.bitRate ?? 0, bitRate);
    reader.skipCodes(1).skip(1);
  }
  sps.delayBits = reader.skip(5).bits(5) + reader.bits(5) + 2;
  reader.skip(5);
  return true;
}

export function readPps(reader: NalReader): Pps | undefined {
  const id = reader.unsigned();
  const spsId = reader.unsigned();
  const hasBottomOrder = reader.skip(1).flag();
  const groups = reader.unsigned() + 1;
  if (groups > 8) return undefined;
  if (groups > 1) skipSliceGroups(reader, groups);
  const referenceCounts: [number, number] = [reader.unsigned() + 1, reader.unsigned() + 1];
  const weightsP = reader.flag();
  const weightsB = reader.bits(2) === 1;
  const hasRedundantCount = reader.skipCodes(3).skip(2).flag();
  if (id > 255 || spsId > 31 || reader.overran) return undefined;
  return { id, spsId, hasBottomOrder, referenceCounts, weightsP, weightsB, hasRedundantCount };
}

function skipSliceGroups(reader: NalReader, groups: number): void {
  const mapType = reader.unsigned();
  if (mapType === 0) reader.skipCodes(groups);
  else if (mapType === 2) reader.skipCodes(2 * (groups - 1));
  else if (mapType >= 3 && mapType <= 5) reader.skip(1).skipCodes(1);
  else if (mapType === 6) reader.skip((reader.unsigned() + 1) * Math.ceil(Math.log2(groups)));
}
