import { ratioValue, type Rational } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import type { MediaPacket } from '../../media/packet.js';
import type { PacketStream, TimestampKind } from '../../media/stream.js';
import type { TimedPacket, TimedStream, TrailingPackets } from '../../media/timed.js';
import { Aligner, type FrameContext } from './aligner.js';

/** How an audio or data stream lies on the timeline. */
export interface Placement {
  readonly frameRate: Rational;
  /** The frame at which the input's own frame 0 lies. */
  readonly firstFrame: number;
  readonly timestamps: TimestampKind;
  /** Packets are due with the picture that their multiplex sent them with, whatever their times (ST 381-1 5.3.1). */
  readonly keepsSourceOrder: boolean;
  /** Compressed audio will be decoded, so it is timed to the sample, and keeps its pre-roll. */
  readonly decodesAudio: boolean;
  /** Sound of another format goes on as a successor, and does not end the timeline. */
  readonly followsChanges: boolean;
  /** Sound from just before the first picture is kept, for a join to decide on. */
  readonly keepsEarlySound: boolean;
  /** Whether this stream may map a new clock segment itself, because no video will. */
  isReference(): boolean;
}

/** Aligns audio or data with the reference track of its input. */
export abstract class DependentAligner<In extends MediaPacket = MediaPacket>
  extends Aligner<In, TimedPacket>
  implements TimedStream
{
  successor: DependentAligner | undefined;
  /** The aligner of the format before, until its consumer has done with it. */
  predecessor: DependentAligner | undefined;

  constructor(
    input: PacketStream<In>,
    protected placement: Placement,
    protected readonly job: Job,
  ) {
    super(input);
  }

  get ended(): boolean {
    if (this.formatChange || this.successor) return true;
    return this.input.ended && this.input.packets.length === 0;
  }

  abstract get tickRate(): Rational;

  /** Times what has been read, up to the end of a frame. Returns whether all that belongs in the frame has come. */
  abstract align(context: FrameContext): boolean;

  /** Called once for each frame, when no stream is waited for any longer. */
  endFrame?(context: FrameContext): void;

  retire(): void {
    if (this.successor) this.successor.predecessor = undefined;
    this.successor = undefined;
  }

  /** Goes on in a timeline of another rate, whose frame 0 is `endFrame` of the present one. */
  moveToTimeline(frameRate: Rational, endFrame: number): void {
    const { placement } = this;
    const firstFrame = ((placement.firstFrame - endFrame) * ratioValue(frameRate)) / ratioValue(placement.frameRate);
    this.placement = { ...placement, frameRate, firstFrame };
  }

  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    const { input, packets } = this;
    const trailing = { duration: 0, bytes: 0, isAll: false };
    while (packets.length > 0) {
      const { packet, duration } = packets.shift()!;
      trailing.duration += duration;
      trailing.bytes += packet.size;
    }
    const isOwnFile = this.placement.timestamps === 'none' && input.reader.isFinite;
    this.discardInput(trailing);
    while (readsOn && isOwnFile && !input.ended) {
      await input.reader.fill();
      await this.job.scheduler.yieldIfDue();
      this.discardInput(trailing);
    }
    trailing.isAll = input.ended;
    return trailing;
  }

  /** In ticks. */
  protected abstract durationOf(packet: In): number;

  private discardInput(trailing: TrailingPackets): void {
    const { input } = this;
    while (input.packets.length > 0) {
      const packet = input.packets.shift()!;
      trailing.duration += this.durationOf(packet);
      trailing.bytes += packet.size;
      input.skip(packet.offset + packet.size);
    }
  }
}
