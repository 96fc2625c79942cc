import type { Slice } from './slice.js';

/** Wider than any picture order count. */
const PERIOD_SPAN = 2 ** 32;

/** Follows the picture order count (ITU-T H.264 8.2.1), and makes of it one number that rises through the stream. */
export class OrderCounter {
  /** The latest picture's bottom field count less its top field count. */
  fieldDistance = 0;
  private period = 0;
  private previousMsb = 0;
  private previousLsb = 0;
  private frameNumOffset = 0;
  private previousFrameNum = 0;

  /** Call it for every frame and field. `resets` is memory management operation 5. */
  next(slice: Slice, resets: boolean): number {
    if (slice.isIdr) this.restart(0);
    const { sps, frameNum } = slice;
    if (frameNum < this.previousFrameNum) this.frameNumOffset += 2 ** sps.frameNumBits;
    this.previousFrameNum = frameNum;

    const first = sps.orderType === 0 ? this.fromLsb(slice) : this.fromFrameNum(slice);
    this.fieldDistance = slice.isField ? 0 : slice.bottomDelta + sps.cycle.topToBottom;
    if (!resets) return this.period * PERIOD_SPAN + first + Math.min(0, this.fieldDistance);
    this.restart(Math.max(0, -this.fieldDistance));
    return this.period * PERIOD_SPAN;
  }

  private restart(lsb: number): void {
    this.period++;
    this.previousLsb = lsb;
    this.previousMsb = this.frameNumOffset = this.previousFrameNum = 0;
  }

  /** Type 0. */
  private fromLsb({ sps, orderLsb, isReference }: Slice): number {
    const range = 2 ** sps.orderLsbBits;
    const step = orderLsb - this.previousLsb;
    const msb = this.previousMsb + (step <= -range / 2 ? range : step > range / 2 ? -range : 0);
    if (isReference) {
      this.previousMsb = msb;
      this.previousLsb = orderLsb;
    }
    return msb + orderLsb;
  }

  /** Types 1 and 2. */
  private fromFrameNum({ sps, frameNum, isReference, isBottom, delta }: Slice): number {
    const frames = this.frameNumOffset + frameNum;
    if (sps.orderType === 2) return 2 * frames - (isReference ? 0 : 1);
    const { offsets, nonReference, topToBottom } = sps.cycle;
    const references = Math.max(0, frames - (isReference ? 0 : 1));
    let expected = 0;
    for (let index = 0; index < offsets.length; index++) {
      expected += offsets[index] * Math.ceil(Math.max(0, references - index) / offsets.length);
    }
    return expected + (isReference ? 0 : nonReference) + (isBottom ? topToBottom : 0) + delta;
  }
}
