import type { ChromaFormat, VideoFormat } from '../../media/video-format.js';
import { readCropping } from '../nal/cropping.js';
import type { NalReader } from '../nal/nal-reader.js';
import { formatOfVui } from '../nal/vui.js';
import { CHROMA_FORMATS } from '../video-syntax.js';
import { readProfileTierLevel, type ProfileTierLevel } from './profile.js';
import { skipShortTermSets } from './reference-sets.js';
import { defaultHevcVui, readHevcVui } from './vui.js';

export interface HevcFormat extends VideoFormat, ProfileTierLevel {
  /** How many pictures a decoder keeps beside the one that it is decoding: sps_max_dec_pic_buffering_minus1. */
  maxRefFrames: number;
  /** Each picture is a field. The sizes and the rate are then those of fields, and the aspect ratio that of a frame. */
  isFieldSequence: boolean;
}

/** A sequence parameter set (ITU-T H.265 7.3.2.2), as far as slices and descriptors need it. */
export interface HevcSps {
  id: number;
  vpsId: number;
  format: HevcFormat;
  subLayerCount: number;
  hasSeparateColourPlanes: boolean;
  pocLsbBits: number;
  /** The width of slice_segment_address. */
  addressBits: number;
  reorderDepth: number;
  /** Picture timing messages have a pic_struct. */
  hasPicStruct: boolean;
}

export const MAX_HEVC_SPS_ID = 15;
const MAX_SUB_LAYERS = 7;
const MAX_BIT_DEPTH = 16;
const MAX_POC_LSB_BITS = 16;
const MAX_DPB_PICTURES = 16;
/** No level allows a longer side than this (A.4.1). */
const MAX_SIDE = 16888;
const CTU_SIZES = [8, 16, 32, 64];
const MAX_LONG_TERM_PICTURES = 32;

type Geometry = Pick<VideoFormat, 'width' | 'height' | 'left' | 'top' | 'codedWidth' | 'codedHeight'>;

/** Undefined where the bytes cannot be a sequence parameter set of the base layer. */
export function readHevcSps(reader: NalReader): HevcSps | undefined {
  const vpsId = reader.bits(4);
  const subLayerCount = reader.bits(3) + 1;
  reader.skip(1); // sps_temporal_id_nesting_flag
  const profileTierLevel = readProfileTierLevel(reader, subLayerCount);
  const id = reader.unsigned();
  const chroma = CHROMA_FORMATS.at(reader.unsigned());
  if (subLayerCount > MAX_SUB_LAYERS || id > MAX_HEVC_SPS_ID || !chroma) return undefined;

  const hasSeparateColourPlanes = chroma === '4:4:4' && reader.flag();
  const geometry = readGeometry(reader, chroma);
  const bitDepth = reader.unsigned() + 8;
  reader.skipCodes(1); // bit_depth_chroma_minus8
  const pocLsbBits = reader.unsigned() + 4;
  if (!geometry || bitDepth > MAX_BIT_DEPTH || pocLsbBits > MAX_POC_LSB_BITS) return undefined;

  const { maxRefFrames, maxReorderPictures } = readSubLayerOrdering(reader, subLayerCount);
  const minCodingBlockBits = reader.unsigned() + 3;
  const ctuSize = 2 ** (minCodingBlockBits + reader.unsigned());
  if (maxRefFrames >= MAX_DPB_PICTURES || !CTU_SIZES.includes(ctuSize)) return undefined;
  skipCodingTools(reader);
  if (!skipShortTermSets(reader) || !skipLongTermPictures(reader, pocLsbBits)) return undefined;
  reader.skip(2); // sps_temporal_mvp_enabled_flag, strong_intra_smoothing_enabled_flag
  const hasVui = reader.flag();
  if (reader.overran) return undefined;

  const vui = hasVui ? readHevcVui(reader, subLayerCount) : defaultHevcVui();
  const frame = { width: geometry.width, height: vui.isFieldSequence ? 2 * geometry.height : geometry.height };
  const format: HevcFormat = {
    codec: 'hevc',
    ...geometry,
    ...formatOfVui(vui, frame),
    reorderFrames: maxReorderPictures,
    chroma,
    bitDepth,
    ...profileTierLevel,
    maxRefFrames,
    isFieldSequence: vui.isFieldSequence,
  };
  const ctuCount = Math.ceil(geometry.codedWidth / ctuSize) * Math.ceil(geometry.codedHeight / ctuSize);
  return {
    id,
    vpsId,
    format,
    subLayerCount,
    hasSeparateColourPlanes,
    pocLsbBits,
    addressBits: Math.ceil(Math.log2(ctuCount)),
    // One more than stated costs a picture of delay, and forgives encoders that understate it.
    reorderDepth: maxRefFrames === 0 ? 0 : Math.min(maxReorderPictures + 1, MAX_DPB_PICTURES),
    hasPicStruct: vui.hasPicStruct,
  };
}

/** Reads the sequence parameter set of a further layer, as far as its id (F.7.3.2.2.1). */
export function readLayerSps(reader: NalReader): { id: number } | undefined {
  reader.skip(4); // sps_video_parameter_set_id
  const subLayerCount = reader.bits(3) + 1;
  const inheritsFromVps = subLayerCount > MAX_SUB_LAYERS;
  if (!inheritsFromVps) {
    reader.skip(1); // sps_temporal_id_nesting_flag
    readProfileTierLevel(reader, subLayerCount);
  }
  const id = reader.unsigned();
  return id <= MAX_HEVC_SPS_ID && !reader.overran ? { id } : undefined;
}

/** What an SPS or a VPS says of the decoded picture buffer. The values of the highest sub-layer come last. */
export function readSubLayerOrdering(
  reader: NalReader,
  subLayerCount: number,
): { maxRefFrames: number; maxReorderPictures: number } {
  const hasEverySubLayer = reader.flag();
  if (hasEverySubLayer) reader.skipCodes(3 * (subLayerCount - 1));
  const maxRefFrames = reader.unsigned();
  const maxReorderPictures = reader.unsigned();
  reader.skipCodes(1); // max_latency_increase_plus1
  return { maxRefFrames, maxReorderPictures };
}

function readGeometry(reader: NalReader, chroma: ChromaFormat): Geometry | undefined {
  const codedWidth = reader.unsigned();
  const codedHeight = reader.unsigned();
  if (Math.max(codedWidth, codedHeight) > MAX_SIDE) return undefined;
  // The conformance window is counted in chroma samples.
  const unitX = chroma === '4:2:0' || chroma === '4:2:2' ? 2 : 1;
  const unitY = chroma === '4:2:0' ? 2 : 1;
  const window = readCropping(reader, { codedWidth, codedHeight }, unitX, unitY);
  return window && { ...window, codedWidth, codedHeight };
}

/** Steps from the sizes of transform blocks to the end of the PCM parameters. */
function skipCodingTools(reader: NalReader): void {
  reader.skipCodes(4); // Two sizes of transform blocks, and two depths of their hierarchy.
  const usesScalingLists = reader.flag();
  const hasScalingLists = usesScalingLists && reader.flag();
  if (hasScalingLists) skipScalingLists(reader);
  reader.skip(2); // amp_enabled_flag, sample_adaptive_offset_enabled_flag
  const hasPcm = reader.flag();
  if (!hasPcm) return;
  reader.skip(8); // The bit depths of luma and chroma.
  reader.skipCodes(2); // The sizes of blocks.
  reader.skip(1); // pcm_loop_filter_disabled_flag
}

/** scaling_list_data, 7.3.4. */
function skipScalingLists(reader: NalReader): void {
  // Blocks of 16x16 and 32x32 have a list of 64 coefficients and a DC value.
  const sizes = [
    { listCount: 6, codeCount: 16 },
    { listCount: 6, codeCount: 64 },
    { listCount: 6, codeCount: 65 },
    { listCount: 2, codeCount: 65 },
  ];
  for (const { listCount, codeCount } of sizes) {
    for (let list = 0; list < listCount; list++) {
      const isExplicit = reader.flag();
      reader.skipCodes(isExplicit ? codeCount : 1);
    }
  }
}

/** Returns false where the count is impossible. */
function skipLongTermPictures(reader: NalReader, pocLsbBits: number): boolean {
  const hasLongTermPictures = reader.flag();
  const count = hasLongTermPictures ? reader.unsigned() : 0;
  if (count > MAX_LONG_TERM_PICTURES) return false;
  reader.skip(count * (pocLsbBits + 1)); // lt_ref_pic_poc_lsb_sps, used_by_curr_pic_lt_sps_flag
  return true;
}
