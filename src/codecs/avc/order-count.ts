import { PERIOD_SPAN, pocCarry } from '../nal/order-count.js';
import type { SliceHeader } from './slice.js';

/** Derives the display order from the picture order count (ITU-T H.264 8.2.1), which IDR pictures and resets restart. */
export class PocDecoder {
  /** The latest frame's bottom field count less its top field count. */
  fieldDistance = 0;
  private period = 0;
  private previousMsb = 0;
  private previousLsb = 0;
  private frameNumOffset = 0;
  private previousFrameNum = 0;
  private highestCount = -Infinity;

  /**
   * The display order of the next picture. Call this for every frame and field, in decode order. `hasReset` is memory
   * management control operation 5.
   */
  next(slice: SliceHeader, hasReset: boolean, isKeyFrame: boolean): number {
    const { sps, frameNum } = slice;
    if (slice.isIdr) this.startPeriod(0);
    const hasFrameNumWrapped = frameNum < this.previousFrameNum;
    const frameNumStep = (frameNum - this.previousFrameNum) & (2 ** sps.frameNumBits - 1);
    if (hasFrameNumWrapped) this.frameNumOffset += 2 ** sps.frameNumBits;
    this.previousFrameNum = frameNum;

    const count = sps.poc.type === 0 ? this.countFromLsb(slice) : this.countFromFrameNum(slice);
    this.fieldDistance = slice.isField ? 0 : slice.bottomPocDelta + sps.poc.offsetForBottomField;
    if (hasReset) {
      const topFieldCount = Math.max(0, -this.fieldDistance);
      this.startPeriod(topFieldCount);
      return this.period * PERIOD_SPAN;
    }
    // A key frame is presented after all that came before it. Where both its numbers say otherwise, streams were joined.
    if (isKeyFrame && frameNumStep > 1 && count <= this.highestCount) {
      this.period++;
      this.highestCount = -Infinity;
    }
    this.highestCount = Math.max(this.highestCount, count);
    // A frame's count is that of its earlier field.
    return this.period * PERIOD_SPAN + count + Math.min(0, this.fieldDistance);
  }

  private startPeriod(lsb: number): void {
    this.period++;
    this.highestCount = -Infinity;
    this.previousLsb = lsb;
    this.previousMsb = 0;
    this.frameNumOffset = 0;
    this.previousFrameNum = 0;
  }

  /** Type 0, 8.2.1.1. */
  private countFromLsb({ sps, pocLsb, isReference }: SliceHeader): number {
    const msb = this.previousMsb + pocCarry(pocLsb - this.previousLsb, sps.poc.lsbBits);
    if (isReference) {
      this.previousMsb = msb;
      this.previousLsb = pocLsb;
    }
    return msb + pocLsb;
  }

  /** Types 1 and 2, 8.2.1.2 and 8.2.1.3. */
  private countFromFrameNum({ sps, frameNum, isReference, isBottomField, pocDelta }: SliceHeader): number {
    const { poc } = sps;
    const absoluteFrameNum = this.frameNumOffset + frameNum;
    if (poc.type === 2) return isReference ? 2 * absoluteFrameNum : 2 * absoluteFrameNum - 1;

    const referenceFrames = isReference ? absoluteFrameNum : absoluteFrameNum - 1;
    const cycle = poc.offsetsForReferenceFrames;
    let count = pocDelta;
    for (let index = 0; index < cycle.length; index++) {
      const timesApplied = Math.ceil(Math.max(0, referenceFrames - index) / cycle.length);
      count += cycle[index] * timesApplied;
    }
    if (!isReference) count += poc.offsetForNonReference;
    if (isBottomField) count += poc.offsetForBottomField;
    return count;
  }
}
