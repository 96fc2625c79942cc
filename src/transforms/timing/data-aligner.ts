import { ratioValue, type Rational } from '../../core/rational.js';
import type { MediaPacket } from '../../media/packet.js';
import { skipQueuedPackets } from '../../media/timed.js';
import type { FrameContext } from './aligner.js';
import { DependentAligner } from './dependent-aligner.js';

/** This absorbs the rounding of a timestamp that is meant for the very start of a frame. */
const ROUNDING_MARGIN = 1e-3;
/** Where data alone sets the length, a longer pause than this is taken for a jump. */
const MAX_PAUSE_SECONDS = 1800;

/** Puts each packet of data, or of audio that is not parsed, into the frame that its timestamp names. */
export class DataAligner extends DependentAligner {
  override isIdle = true;
  /** Set by `isDue`: how many frames after the current one its packet lies, or 0 where the packet's time does not say. */
  private framesAhead = 0;

  get tickRate(): Rational {
    return this.placement.frameRate;
  }

  /** Data may be sent long ahead, so it says nothing of how far its multiplex has got. */
  get bufferedSeconds(): number {
    return 0;
  }

  align(context: FrameContext): boolean {
    const { packets, ended } = this.input;
    if (ended) return true;
    if (context.isLast) return false;
    // The packets are asked in order, since the first of them may set the clock.
    for (let index = 0; index < packets.length; index++) {
      if (!this.isDue(packets.at(index)!, context)) return true;
    }
    return false;
  }

  override endFrame(context: FrameContext): void {
    const { packets, ended } = this.input;
    const { frame } = context;
    while (packets.length > 0 && this.isDue(packets.at(0)!, context)) this.queueNext(frame, frame, this.framesAhead);

    // A subtitle that was sent for a time after the end has that time in its PES header, so it goes with the last frame.
    const keepsLatePackets = context.isLast && ended && !['frame-grid', 'none'].includes(this.placement.timestamps);
    while (keepsLatePackets && packets.length > 0) this.queueNext(frame + 1, frame, 0);
  }

  /** What is queued has been written with the earlier timeline. */
  override moveToTimeline(frameRate: Rational, endFrame: number): void {
    super.moveToTimeline(frameRate, endFrame);
    skipQueuedPackets(this);
  }

  protected durationOf(): number {
    return 1;
  }

  private queueNext(pts: number, dts: number, offsetFromPts: number): void {
    const packet = this.input.packets.shift()!;
    this.packets.push({ packet, pts, dts, duration: 1, followsGap: false, offsetFromPts });
  }

  private isDue({ timestamp, sourceOffset }: MediaPacket, { frame, nextSourceOffset }: FrameContext): boolean {
    const { placement } = this;
    this.framesAhead = 0;
    if (placement.keepsSourceOrder) return sourceOffset < nextSourceOffset;
    if (!timestamp) return true;
    const { segment, time } = timestamp;
    // Data with no container counts frames, at whatever rate the timeline has.
    if (placement.timestamps === 'none') return placement.firstFrame + time <= frame;
    // A packet that came before the pictures, on a clock that proved not to be theirs, must not hold the rest back.
    if (segment.status === 'orphaned') return true;
    const framesPerTick = ratioValue(placement.frameRate) / ratioValue(segment.rate);
    if (segment.timestampOffset === undefined) {
      if (!placement.isReference()) return false;
      segment.timestampOffset = time - (frame - placement.firstFrame) / framesPerTick;
    }
    const framesAhead = placement.firstFrame + (time - segment.timestampOffset) * framesPerTick - frame;
    const isJump = framesAhead > MAX_PAUSE_SECONDS * ratioValue(placement.frameRate);
    if (isJump && placement.timestamps !== 'frame-grid' && placement.isReference()) {
      const text = 'the time stamps jump far ahead; the timeline is joined up there';
      this.reporter.warn('timeline-joined', text, sourceOffset);
      segment.timestampOffset += framesAhead / framesPerTick;
      return true;
    }
    this.framesAhead = framesAhead;
    return framesAhead + ROUNDING_MARGIN < 1;
  }
}
