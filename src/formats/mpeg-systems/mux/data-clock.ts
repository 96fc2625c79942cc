import { TICKS_PER_SECOND, TIMESTAMP_RANGE } from '../../../codecs/pes/header.js';
import type { TimedProgram } from '../../../media/timed.js';
import { ticksPerFrameOf } from './pes-stream.js';

/**
 * A packet's time may lie this far from the frame that it is stored in. It may have come late in a live multiplex, or
 * have a clock of its own, as teletext often does, and so have been stored by when it came.
 */
export const MAX_DATA_SHIFT = TICKS_PER_SECOND;
/** The first frame has all that came before the first picture, and the last all that was sent for a later time. */
const MAX_OPENING_LAG = 5 * TICKS_PER_SECOND;
const MAX_CLOSING_LEAD = 600 * TICKS_PER_SECOND;
/** The segments of a Blu-ray subtitle are not in the order of their times. A longer step back is a jump. */
const MAX_STEP_BACK = TICKS_PER_SECOND / 2;
/** A place that falls short of a whole frame by no more than this does so by rounding. */
const ROUNDING_FRAMES = 1e-3;

/**
 * Turns the PTS of a data track's packets, which is that of the multiplex that they came from, into a place on the
 * timeline. The frame that a packet is stored in shows where that clock has jumped, or was never the picture's.
 */
export class DataClock {
  private readonly ticksPerFrame: number;
  /** The PTS of frame 0, as the input last stated it, and as the packets bear it out. */
  private stated: number | undefined;
  private timeAtZero: number | undefined;
  private previous = -Infinity;

  constructor(private readonly program: TimedProgram) {
    this.ticksPerFrame = ticksPerFrameOf(program);
  }

  /** Takes the PTS that the input states for frame 0. A new value replaces the one that was worked out from the packets. */
  setTimeAtZero(timeAtZero: number | undefined): void {
    if (timeAtZero === undefined || timeAtZero === this.stated) return;
    this.stated = timeAtZero;
    this.timeAtZero = timeAtZero;
  }

  /** The place, in frames, of a packet that is stored in `frame`. The last packet stored there has `lastPts`. */
  placeOf(pts: number, frame: number, lastPts: number): number {
    this.timeAtZero ??= lastPts - frame * this.ticksPerFrame;
    const hasJumped = !this.isNear(pts, frame) || this.stepsBack(pts, frame, MAX_STEP_BACK);
    if (hasJumped) {
      this.moveInto(frame, lastPts);
      if (!this.isNear(pts, frame)) this.moveInto(frame, pts);
      if (this.stepsBack(pts, frame, 0)) this.moveInto(Math.floor(this.previous) + 1, pts);
    }
    this.previous = frame + this.framesAfter(pts, frame);
    return this.previous;
  }

  private framesAfter(pts: number, frame: number): number {
    const ticks = pts - this.timeAtZero! - frame * this.ticksPerFrame;
    return (ticks - TIMESTAMP_RANGE * Math.round(ticks / TIMESTAMP_RANGE)) / this.ticksPerFrame;
  }

  private isNear(pts: number, frame: number): boolean {
    const { firstFrame, endFrame } = this.program;
    const ticks = this.framesAfter(pts, frame) * this.ticksPerFrame;
    const maxLag = frame === firstFrame ? MAX_OPENING_LAG : MAX_DATA_SHIFT;
    const maxLead = frame + 1 >= endFrame ? MAX_CLOSING_LEAD : MAX_DATA_SHIFT;
    return ticks >= -maxLag && ticks <= maxLead;
  }

  /** Whether a packet is more than `ticks` before its frame, and before the packet ahead of it. */
  private stepsBack(pts: number, frame: number, ticks: number): boolean {
    const framesAfter = this.framesAfter(pts, frame);
    return framesAfter + ROUNDING_FRAMES < -ticks / this.ticksPerFrame && frame + framesAfter < this.previous;
  }

  /** The clock moves by whole frames, so that a packet keeps its time within the frame. */
  private moveInto(frame: number, pts: number): void {
    this.timeAtZero! += Math.floor(this.framesAfter(pts, frame) + ROUNDING_FRAMES) * this.ticksPerFrame;
  }
}
