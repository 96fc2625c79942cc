import { Queue } from '../../../core/queue.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { TimedPicture } from '../../../media/timed.js';
import type { CodedPicture } from '../../../media/video-format.js';

/** Pulldown leaves at most two frames in a row without a picture. After more, the order starts afresh. */
const GAP_FRAMES = 4;
/** Where a stream begins to reorder more deeply, the pictures that this holds back are decoded so soon after each other. */
const SHORTEST_DECODE_STEP = 1 / 32;
/** With pulldown, a picture is presented up to half a frame from the one that it has on the timeline. */
const MAX_PULLDOWN_SHIFT = 0.501;

/** A picture with its exact times, in frames of the timeline. */
export interface StampedPicture {
  readonly timed: TimedPicture;
  dts: number;
  pts: number | undefined;
}

/**
 * Gives pictures the times of ISO/IEC 13818-1, as a decoder would find them. The timeline has the nth picture decoded in
 * the frame of the nth presented; here it is decoded earlier, by the depth of its reordering. Repeated fields take their
 * own time, which the timeline rounds to frames.
 */
export class PictureStamper {
  /** In decode order, from the first picture that has no PTS yet. */
  private readonly held = new Queue<StampedPicture>();
  /** The pictures that have no PTS yet, in presentation order, and as many frames, which they will take in turn. */
  private readonly unpresented: StampedPicture[] = [];
  private readonly frames = new Queue<number>();
  private depth = 0;
  private lastDts = -Infinity;
  /** When the last picture presented ends. It is kept only once a picture has repeated a field. */
  private pulldownEnd: number | undefined;

  constructor(private readonly frameRate: Rational) {}

  /** No picture that `take` has yet to give is decoded earlier. The timeline is ready until `frame`. */
  horizonAt(frame: number): number {
    return this.held.at(0)?.dts ?? Math.max(this.lastDts, frame - this.depth - 1);
  }

  add(timed: TimedPicture): void {
    const { unpresented, frames } = this;
    const { format, reorderDepth } = timed.packet as CodedPicture;
    const picture: StampedPicture = { timed, dts: 0, pts: undefined };
    const place = unpresented.findLastIndex((other) => other.timed.pts <= timed.pts) + 1;
    unpresented.splice(place, 0, picture);
    frames.push(timed.dts);
    this.held.push(picture);

    // An encoder may understate its depth, which then shows in a frame that no picture so far can take.
    this.depth = Math.max(this.depth, Math.min(format.reorderFrames ?? reorderDepth, reorderDepth));
    const isUnderstated = unpresented.length > this.depth && unpresented[0].timed.pts > frames.at(0)!;
    if (isUnderstated && this.depth < reorderDepth) this.depth++;
    const missing = this.depth + 1 - unpresented.length;
    const dts = missing > 0 ? frames.at(0)! - missing : this.presentNext();
    picture.dts = Math.max(dts, this.lastDts + SHORTEST_DECODE_STEP);
    this.lastDts = picture.dts;
  }

  /** Says that the timeline is ready until `frame`, so that no picture need wait through a dropout. */
  passTo(frame: number): void {
    const last = this.unpresented.at(-1);
    if (!last || last.timed.pts + GAP_FRAMES >= frame) return;
    while (this.unpresented.length > 0) this.presentNext();
  }

  /** The next picture in decode order, once its times are known. */
  take(): StampedPicture | undefined {
    return this.held.at(0)?.pts === undefined ? undefined : this.held.shift();
  }

  private presentNext(): number {
    const picture = this.unpresented.shift()!;
    const { pts: frame, packet } = picture.timed;
    this.frames.shift();
    let pts = this.pulldownEnd ?? frame;
    // Whole frames are lost, so the cadence goes on after them.
    if (Math.abs(pts - frame) > MAX_PULLDOWN_SHIFT) pts += Math.ceil(frame - pts);
    if (this.pulldownEnd !== undefined || packet.fieldCount !== FIELDS_PER_FRAME) {
      const displayRate = (packet as CodedPicture).format.rate ?? this.frameRate;
      const framesPerField = ratioValue(this.frameRate) / ratioValue(displayRate) / FIELDS_PER_FRAME;
      this.pulldownEnd = pts + packet.fieldCount * framesPerField;
    }
    picture.pts = pts;
    return pts;
  }
}
