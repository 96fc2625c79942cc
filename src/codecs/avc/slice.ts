import type { PictureType } from '../../media/packet.js';
import type { NalReader } from '../nal/nal-reader.js';
import { avcNalType, AvcNalType, isReferenceNal } from './nal-header.js';
import type { Pps, Sps } from './parameter-sets.js';

// Values of slice_type modulo 5.
const P_SLICE = 0;
const B_SLICE = 1;
const SP_SLICE = 3;
/** Indexed by slice_type modulo 5. The switching slices, SP and SI, count as P and I. */
export const SLICE_PICTURE_TYPES: PictureType[] = ['P', 'B', 'I', 'P', 'I'];

/** The modification_of_pic_nums_idc that ends a list of modifications. */
const END_OF_MODIFICATIONS = 3;
const MAX_REFERENCES = 64;

// Values of memory_management_control_operation.
const MMCO_END = 0;
const MMCO_SHORT_TO_LONG_TERM = 3;
const MMCO_RESET = 5;
const LAST_MMCO = 6;

/** The part of a slice header that tells its picture from others (ITU-T H.264 7.3.3). */
export interface SliceHeader {
  sps: Sps;
  pps: Pps;
  isIdr: boolean;
  isReference: boolean;
  frameNum: number;
  isField: boolean;
  isBottomField: boolean;
  idrPictureId: number;
  pocLsb: number;
  /** delta_pic_order_cnt[0]. */
  pocDelta: number;
  /** delta_pic_order_cnt_bottom, or delta_pic_order_cnt[1]. */
  bottomPocDelta: number;
  isRedundant: boolean;
}

/** Reads a slice header from its start, as far as pic_parameter_set_id. */
export function readSlicePpsId(reader: NalReader): number {
  reader.skipCodes(2); // first_mb_in_slice, slice_type
  return reader.unsigned();
}

/** Reads on from `readSlicePpsId`. */
export function readSliceHeader(reader: NalReader, nalHeader: number, sps: Sps, pps: Pps): SliceHeader {
  const { poc } = sps;
  const isIdr = avcNalType(nalHeader) === AvcNalType.idrSlice;
  const isReference = isReferenceNal(nalHeader);
  if (sps.hasSeparateColourPlanes) reader.skip(2); // colour_plane_id
  const frameNum = reader.bits(sps.frameNumBits);
  const isField = !sps.format.isFrameOnly && reader.flag();
  const isBottomField = isField && reader.flag();
  const idrPictureId = isIdr ? reader.unsigned() : 0;
  const pocLsb = reader.bits(poc.lsbBits);
  const pocDelta = poc.hasDeltas ? reader.signed() : 0;
  const sendsPoc = poc.type === 0 || poc.hasDeltas;
  const hasBottomDelta = sendsPoc && pps.hasBottomFieldPoc && !isField;
  const bottomPocDelta = hasBottomDelta ? reader.signed() : 0;
  const isRedundant = pps.hasRedundantPictureCount && reader.unsigned() > 0;
  return {
    sps,
    pps,
    isIdr,
    isReference,
    frameNum,
    isField,
    isBottomField,
    idrPictureId,
    pocLsb,
    pocDelta,
    bottomPocDelta,
    isRedundant,
  };
}

/** The test of 7.4.1.2.4, but for the picture parameter set, which slices of one picture may change. */
export function isSamePicture(a: SliceHeader, b: SliceHeader): boolean {
  return (
    a.frameNum === b.frameNum &&
    a.pocLsb === b.pocLsb &&
    a.isField === b.isField &&
    a.isBottomField === b.isBottomField &&
    a.isReference === b.isReference &&
    a.isIdr === b.isIdr &&
    a.idrPictureId === b.idrPictureId &&
    a.pocDelta === b.pocDelta &&
    a.bottomPocDelta === b.bottomPocDelta
  );
}

/** Whether `slice` belongs to the field that makes a complementary pair with `firstField` (3.30). */
export function isSecondField(firstField: SliceHeader, slice: SliceHeader): boolean {
  if (!slice.isField || slice.isIdr) return false;
  return slice.isBottomField !== firstField.isBottomField && slice.frameNum === firstField.frameNum;
}

/**
 * Reads on from `readSliceHeader` to find memory management control operation 5, which restarts the picture order
 * count (7.3.3.3).
 */
export function readPocReset(reader: NalReader, slice: SliceHeader, sliceType: number): boolean {
  if (slice.isIdr || !slice.isReference) return false;
  const isPredicted = sliceType === P_SLICE || sliceType === B_SLICE || sliceType === SP_SLICE;
  if (isPredicted) skipReferenceLists(reader, slice, sliceType === B_SLICE);

  const hasAdaptiveMarking = reader.flag();
  if (!hasAdaptiveMarking) return false;
  for (;;) {
    const operation = reader.unsigned();
    if (operation === MMCO_END || operation > LAST_MMCO) return false;
    if (operation === MMCO_RESET) return !reader.overran;
    const argumentCount = operation === MMCO_SHORT_TO_LONG_TERM ? 2 : 1;
    reader.skipCodes(argumentCount);
  }
}

/** Steps over the sizes, modifications and weights of the reference lists. Only a B slice has a second list. */
function skipReferenceLists(reader: NalReader, { sps, pps }: SliceHeader, isB: boolean): void {
  if (isB) reader.skip(1); // direct_spatial_mv_pred_flag
  const overridesCounts = reader.flag();
  let referenceCount = overridesCounts ? reader.unsigned() + 1 : pps.referenceCounts[0];
  if (isB) referenceCount += overridesCounts ? reader.unsigned() + 1 : pps.referenceCounts[1];

  skipListModification(reader);
  if (isB) skipListModification(reader);
  const hasWeights = isB ? pps.hasWeightsInB : pps.hasWeightsInP;
  if (hasWeights) skipWeightTable(reader, sps, Math.min(referenceCount, MAX_REFERENCES));
}

function skipListModification(reader: NalReader): void {
  const isModified = reader.flag();
  if (!isModified) return;
  while (reader.unsigned() < END_OF_MODIFICATIONS && !reader.overran) {
    reader.skipCodes(1); // abs_diff_pic_num_minus1 or long_term_pic_num
  }
}

function skipWeightTable(reader: NalReader, sps: Sps, referenceCount: number): void {
  const hasChroma = sps.format.chroma !== '4:0:0' && !sps.hasSeparateColourPlanes;
  reader.skipCodes(1); // luma_log2_weight_denom
  if (hasChroma) reader.skipCodes(1); // chroma_log2_weight_denom
  for (let reference = 0; reference < referenceCount; reference++) {
    if (reader.flag()) reader.skipCodes(2); // The weight and offset of luma.
    if (hasChroma && reader.flag()) reader.skipCodes(4); // The weights and offsets of Cb and Cr.
  }
}
