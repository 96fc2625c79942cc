import type { NalReader } from '../nal/nal-reader.js';
import type { Pps, Sps } from './parameter-sets.js';

const P_SLICE = 0;
const B_SLICE = 1;
const SP_SLICE = 3;

/** The part of a slice header that tells its picture from others (ITU-T H.264 7.3.3). */
export interface Slice {
  sps: Sps;
  pps: Pps;
  isIdr: boolean;
  isReference: boolean;
  frameNum: number;
  isField: boolean;
  isBottom: boolean;
  idrId: number;
  orderLsb: number;
  delta: number;
  bottomDelta: number;
  isRedundant: boolean;
}

/** `reader` stands after pic_parameter_set_id. */
export function readSlice(reader: NalReader, nalHeader: number, sps: Sps, pps: Pps): Slice {
  const isIdr = (nalHeader & 0x1f) === 5;
  if (sps.hasColourPlanes) reader.skip(2);
  const frameNum = reader.bits(sps.frameNumBits);
  const isField = !sps.format.isFrameOnly && reader.flag();
  const isBottom = isField && reader.flag();
  const idrId = isIdr ? reader.unsigned() : 0;
  const orderLsb = reader.bits(sps.orderLsbBits);
  const delta = sps.cycle.hasNoDeltas ? 0 : reader.signed();
  const hasDeltas = sps.orderType === 0 || !sps.cycle.hasNoDeltas;
  const bottomDelta = hasDeltas && pps.hasBottomOrder && !isField ? reader.signed() : 0;
  const isRedundant = pps.hasRedundantCount && reader.unsigned() > 0;
  const isReference = (nalHeader & 0x60) !== 0;
  return {
    sps,
    pps,
    isIdr,
    isReference,
    frameNum,
    isField,
    isBottom,
    idrId,
    orderLsb,
    delta,
    bottomDelta,
    isRedundant,
  };
}

/** 7.4.1.2.4, but for the parameter set, which slices of one picture may change. */
export function isSamePicture(a: Slice, b: Slice): boolean {
  return (
    a.frameNum === b.frameNum &&
    a.orderLsb === b.orderLsb &&
    a.isField === b.isField &&
    a.isBottom === b.isBottom &&
    a.isReference === b.isReference &&
    a.isIdr === b.isIdr &&
    a.idrId === b.idrId &&
    a.delta === b.delta &&
    a.bottomDelta === b.bottomDelta
  );
}

/** Reads on from `readSlice` to find memory management operation 5, which restarts the order count (7.3.3.3). */
export function resetsOrder(reader: NalReader, { sps, pps, isIdr, isReference }: Slice, sliceType: number): boolean {
  if (isIdr || !isReference) return false;
  const isB = sliceType === B_SLICE;
  if (isB || sliceType === P_SLICE || sliceType === SP_SLICE) {
    let counts = pps.referenceCounts.slice(0, isB ? 2 : 1);
    if (reader.skip(isB ? 1 : 0).flag()) counts = counts.map(() => reader.unsigned() + 1);
    for (let list = 0; list < counts.length; list++) {
      if (reader.flag()) while (reader.unsigned() < 3 && !reader.overran) reader.unsigned();
    }
    if (isB ? pps.weightsB : pps.weightsP) skipWeights(reader, sps, counts[0] + (counts[1] ?? 0));
  }
  if (!reader.flag()) return false;
  for (let operation = reader.unsigned(); operation > 0 && operation <= 6; operation = reader.unsigned()) {
    if (operation === 5) return !reader.overran;
    reader.skipCodes(operation === 3 ? 2 : 1);
  }
  return false;
}

function skipWeights(reader: NalReader, sps: Sps, references: number): void {
  const hasChroma = sps.format.chroma !== '4:0:0' && !sps.hasColourPlanes;
  reader.skipCodes(hasChroma ? 2 : 1);
  for (let left = Math.min(references, 64); left > 0; left--) {
    if (reader.flag()) reader.skipCodes(2);
    if (hasChroma && reader.flag()) reader.skipCodes(4);
  }
}
