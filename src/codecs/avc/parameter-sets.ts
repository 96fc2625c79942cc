import type { VideoFormat } from '../../media/video-format.js';
import { readCropping } from '../nal/cropping.js';
import type { NalReader } from '../nal/nal-reader.js';
import { formatOfVui } from '../nal/vui.js';
import { CHROMA_FORMATS, MACROBLOCK_SIZE } from '../video-syntax.js';
import { defaultVui, readVui, type Vui } from './vui.js';

export interface AvcFormat extends VideoFormat {
  /** profile_idc. */
  profile: number;
  /** The byte of constraint_set flags. */
  constraints: number;
  /** level_idc. */
  level: number;
  maxRefFrames: number;
  /** frame_mbs_only_flag. */
  isFrameOnly: boolean;
  /** mb_adaptive_frame_field_flag. */
  isMbaff: boolean;
}

/** How slices give their picture order count (POC). Fields that do not apply to the type are zero or empty. */
export interface PocParameters {
  /** pic_order_cnt_type: 0 sends the count's low bits, 1 follows a cycle of offsets, and 2 is decode order. */
  type: number;
  lsbBits: number;
  /** The opposite of delta_pic_order_always_zero_flag. */
  hasDeltas: boolean;
  offsetForNonReference: number;
  offsetForBottomField: number;
  offsetsForReferenceFrames: number[];
}

/** A sequence parameter set (ITU-T H.264 7.3.2.1.1), as far as slices and descriptors need it. */
export interface Sps {
  id: number;
  format: AvcFormat;
  hasSeparateColourPlanes: boolean;
  frameNumBits: number;
  poc: PocParameters;
  reorderDepth: number;
  /** How many bits of delays a picture timing message begins with. */
  timingDelayBits: number;
  /** Picture timing messages have a pic_struct. */
  hasPicStruct: boolean;
}

/** A picture parameter set (7.3.2.2), as far as slice headers need it. */
export interface Pps {
  id: number;
  spsId: number;
  /** bottom_field_pic_order_in_frame_present_flag. */
  hasBottomFieldPoc: boolean;
  /** How many entries each reference list has, unless a slice says otherwise. */
  referenceCounts: [list0: number, list1: number];
  /** P and SP slices have a table of prediction weights. */
  hasWeightsInP: boolean;
  hasWeightsInB: boolean;
  hasRedundantPictureCount: boolean;
}

// Values of profile_idc.
const BASELINE = 66;
const MAIN = 77;
const EXTENDED = 88;
const CAVLC_444_INTRA = 44;
const HIGH_10 = 110;
/** The profiles whose SPS states the chroma format and bit depth. */
export const HIGH_PROFILES = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];
const PROFILES = [BASELINE, MAIN, EXTENDED, ...HIGH_PROFILES];

const CONSTRAINT_SET_1 = 0x40;
export const CONSTRAINT_SET_3 = 0x10;

// Values of chroma_format_idc.
const CHROMA_420 = 1;
const CHROMA_422 = 2;
const CHROMA_444 = 3;

/** Values of slice_group_map_type (7.4.2.2). Those from `boxOut` to `wipe` change from picture to picture. */
const SliceGroupMap = { interleaved: 0, foreground: 2, boxOut: 3, wipe: 5, explicit: 6 };

const MAX_SPS_ID = 31;
const MAX_PPS_ID = 255;
const MAX_BIT_DEPTH = 14;
/** The limit on the width of frame_num and of pic_order_cnt_lsb. */
const MAX_COUNTER_BITS = 16;
const MAX_POC_TYPE = 2;
const MAX_POC_CYCLE_LENGTH = 255;
const MAX_SLICE_GROUPS = 8;
const MAX_MACROBLOCKS_A_SIDE = 1056;
const MAX_DPB_FRAMES = 16;
const EXPLICIT_WEIGHTED_BIPRED = 1;

/** The size of the decoded picture buffer: MaxDpbMbs of Table A-1. */
const DPB_SIZES = [
  { upToLevel: 11, macroblocks: 900 },
  { upToLevel: 20, macroblocks: 2376 },
  { upToLevel: 21, macroblocks: 4752 },
  { upToLevel: 30, macroblocks: 8100 },
  { upToLevel: 31, macroblocks: 18000 },
  { upToLevel: 32, macroblocks: 20480 },
  { upToLevel: 41, macroblocks: 32768 },
  { upToLevel: 42, macroblocks: 34816 },
  { upToLevel: 50, macroblocks: 110400 },
  { upToLevel: 52, macroblocks: 184320 },
];

interface Sampling {
  chromaFormatIdc: number;
  hasSeparateColourPlanes: boolean;
  bitDepth: number;
}

const DEFAULT_SAMPLING: Sampling = { chromaFormatIdc: CHROMA_420, hasSeparateColourPlanes: false, bitDepth: 8 };

type FrameGeometry = Pick<
  AvcFormat,
  'width' | 'height' | 'left' | 'top' | 'codedWidth' | 'codedHeight' | 'isFrameOnly' | 'isMbaff'
>;

export function isIntraProfile({ profile, constraints }: Pick<AvcFormat, 'profile' | 'constraints'>): boolean {
  if (profile === CAVLC_444_INTRA) return true;
  return profile >= HIGH_10 && (constraints & CONSTRAINT_SET_3) !== 0;
}

/** Only Baseline and Extended may send a picture's slices in any order, and then not if they also conform to Main. */
export function allowsArbitrarySliceOrder({ profile, constraints }: AvcFormat): boolean {
  const conformsToMain = (constraints & CONSTRAINT_SET_1) !== 0;
  return (profile === BASELINE || profile === EXTENDED) && !conformsToMain;
}

/** Undefined where the bytes cannot be a sequence parameter set. */
export function readSps(reader: NalReader): Sps | undefined {
  const profile = reader.bits(8);
  const constraints = reader.bits(8);
  const level = reader.bits(8);
  const id = reader.unsigned();
  if (!PROFILES.includes(profile) || id > MAX_SPS_ID) return undefined;

  const sampling = HIGH_PROFILES.includes(profile) ? readSampling(reader) : DEFAULT_SAMPLING;
  if (sampling.chromaFormatIdc > CHROMA_444 || sampling.bitDepth > MAX_BIT_DEPTH) return undefined;
  const frameNumBits = reader.unsigned() + 4;
  const poc = readPocParameters(reader);
  const maxRefFrames = reader.unsigned();
  if (frameNumBits > MAX_COUNTER_BITS || !poc || maxRefFrames > MAX_DPB_FRAMES) return undefined;
  reader.skip(1); // gaps_in_frame_num_value_allowed_flag
  const geometry = readFrameGeometry(reader, sampling);
  if (!geometry || reader.overran) return undefined;

  const hasVui = reader.flag();
  const vui = hasVui ? readVui(reader) : defaultVui();
  const format: AvcFormat = {
    codec: 'avc',
    ...geometry,
    ...formatOfVui(vui, geometry),
    reorderFrames: vui.maxReorderFrames,
    chroma: CHROMA_FORMATS[sampling.chromaFormatIdc],
    bitDepth: sampling.bitDepth,
    profile,
    constraints,
    level,
    maxRefFrames,
  };
  return {
    id,
    format,
    hasSeparateColourPlanes: sampling.hasSeparateColourPlanes,
    frameNumBits,
    poc,
    reorderDepth: reorderDepthOf(format, poc, vui),
    timingDelayBits: vui.timingDelayBits,
    hasPicStruct: vui.hasPicStruct,
  };
}

/** Reads a subset sequence parameter set, which the further layers or views use, as far as its id (7.3.2.1.3). */
export function readSubsetSps(reader: NalReader): { id: number } | undefined {
  reader.skip(24); // profile_idc, the constraint flags, level_idc
  const id = reader.unsigned();
  return id <= MAX_SPS_ID && !reader.overran ? { id } : undefined;
}

function readSampling(reader: NalReader): Sampling {
  const chromaFormatIdc = reader.unsigned();
  const hasSeparateColourPlanes = chromaFormatIdc === CHROMA_444 && reader.flag();
  const bitDepth = reader.unsigned() + 8;
  reader.skipCodes(1); // bit_depth_chroma_minus8
  reader.skip(1); // qpprime_y_zero_transform_bypass_flag
  const hasScalingMatrix = reader.flag();
  if (hasScalingMatrix) skipScalingMatrix(reader, chromaFormatIdc);
  return { chromaFormatIdc, hasSeparateColourPlanes, bitDepth };
}

/** The matrix has six lists for 4x4 blocks, and then two or six for 8x8 blocks. */
function skipScalingMatrix(reader: NalReader, chromaFormatIdc: number): void {
  const listCount = chromaFormatIdc === CHROMA_444 ? 12 : 8;
  for (let list = 0; list < listCount; list++) {
    const isPresent = reader.flag();
    if (!isPresent) continue;
    const size = list < 6 ? 16 : 64;
    let scale = 8;
    // A scale of 0 ends the list early.
    for (let index = 0; index < size && scale !== 0; index++) scale = (scale + reader.signed()) & 0xff;
  }
}

function readPocParameters(reader: NalReader): PocParameters | undefined {
  const poc: PocParameters = {
    type: reader.unsigned(),
    lsbBits: 0,
    hasDeltas: false,
    offsetForNonReference: 0,
    offsetForBottomField: 0,
    offsetsForReferenceFrames: [],
  };
  if (poc.type === 0) poc.lsbBits = reader.unsigned() + 4;
  if (poc.type === 1) {
    poc.hasDeltas = !reader.flag();
    poc.offsetForNonReference = reader.signed();
    poc.offsetForBottomField = reader.signed();
    const cycleLength = Math.min(reader.unsigned(), MAX_POC_CYCLE_LENGTH);
    poc.offsetsForReferenceFrames = Array.from({ length: cycleLength }, () => reader.signed());
  }
  return poc.type <= MAX_POC_TYPE && poc.lsbBits <= MAX_COUNTER_BITS ? poc : undefined;
}

function readFrameGeometry(reader: NalReader, { chromaFormatIdc }: Sampling): FrameGeometry | undefined {
  const columns = reader.unsigned() + 1;
  const mapUnitRows = reader.unsigned() + 1;
  const isFrameOnly = reader.flag();
  const isMbaff = !isFrameOnly && reader.flag();
  reader.skip(1); // direct_8x8_inference_flag
  // Where there may be fields, heights are counted in the lines of one field.
  const heightScale = isFrameOnly ? 1 : 2;
  const rows = heightScale * mapUnitRows;
  if (Math.max(columns, rows) > MAX_MACROBLOCKS_A_SIDE) return undefined;

  // Cropping is counted in chroma samples.
  const cropUnitX = chromaFormatIdc === CHROMA_420 || chromaFormatIdc === CHROMA_422 ? 2 : 1;
  const cropUnitY = heightScale * (chromaFormatIdc === CHROMA_420 ? 2 : 1);
  const codedWidth = MACROBLOCK_SIZE * columns;
  const codedHeight = MACROBLOCK_SIZE * rows;
  const window = readCropping(reader, { codedWidth, codedHeight }, cropUnitX, cropUnitY);
  return window && { ...window, codedWidth, codedHeight, isFrameOnly, isMbaff };
}

function reorderDepthOf(format: AvcFormat, poc: PocParameters, { maxReorderFrames }: Vui): number {
  const isInDecodeOrder = poc.type === 2 || isIntraProfile(format);
  if (isInDecodeOrder) return 0;
  // One more than stated costs a picture of delay, and forgives encoders that understate it.
  if (maxReorderFrames !== undefined) return Math.min(maxReorderFrames + 1, MAX_DPB_FRAMES);

  // A stream that does not say may reorder as many frames as the level's buffer holds.
  const dpbMacroblocks = DPB_SIZES.find(({ upToLevel }) => format.level <= upToLevel)?.macroblocks ?? Infinity;
  const frameMacroblocks = (format.codedWidth * format.codedHeight) / MACROBLOCK_SIZE ** 2;
  const dpbFrames = Math.floor(dpbMacroblocks / frameMacroblocks);
  return Math.min(Math.max(format.maxRefFrames, dpbFrames), MAX_DPB_FRAMES);
}

/** Undefined where the bytes cannot be a picture parameter set. */
export function readPps(reader: NalReader): Pps | undefined {
  const id = reader.unsigned();
  const spsId = reader.unsigned();
  reader.skip(1); // entropy_coding_mode_flag
  const hasBottomFieldPoc = reader.flag();
  const sliceGroups = reader.unsigned() + 1;
  if (id > MAX_PPS_ID || spsId > MAX_SPS_ID || sliceGroups > MAX_SLICE_GROUPS) return undefined;
  if (sliceGroups > 1) skipSliceGroupMap(reader, sliceGroups);

  const list0Count = reader.unsigned() + 1;
  const list1Count = reader.unsigned() + 1;
  const hasWeightsInP = reader.flag();
  const hasWeightsInB = reader.bits(2) === EXPLICIT_WEIGHTED_BIPRED;
  reader.skipCodes(3); // pic_init_qp_minus26, pic_init_qs_minus26, chroma_qp_index_offset
  reader.skip(2); // deblocking_filter_control_present_flag, constrained_intra_pred_flag
  const hasRedundantPictureCount = reader.flag();
  if (reader.overran) return undefined;
  return {
    id,
    spsId,
    hasBottomFieldPoc,
    referenceCounts: [list0Count, list1Count],
    hasWeightsInP,
    hasWeightsInB,
    hasRedundantPictureCount,
  };
}

function skipSliceGroupMap(reader: NalReader, sliceGroups: number): void {
  const mapType = reader.unsigned();
  if (mapType === SliceGroupMap.interleaved) {
    reader.skipCodes(sliceGroups); // run_length_minus1
  } else if (mapType === SliceGroupMap.foreground) {
    reader.skipCodes(2 * (sliceGroups - 1)); // top_left, bottom_right
  } else if (mapType >= SliceGroupMap.boxOut && mapType <= SliceGroupMap.wipe) {
    reader.skip(1); // slice_group_change_direction_flag
    reader.skipCodes(1); // slice_group_change_rate_minus1
  } else if (mapType === SliceGroupMap.explicit) {
    const mapUnits = reader.unsigned() + 1;
    reader.skip(mapUnits * Math.ceil(Math.log2(sliceGroups))); // slice_group_id
  }
}
