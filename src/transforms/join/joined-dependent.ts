import { counted, type Locator, type Reporter } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import type { Heap } from '../../kernel/heap.js';
import {
  endOf,
  skipPacket,
  ticksAt,
  type TimedPacket,
  type TimedStream,
  type TrailingPackets,
} from '../../media/timed.js';
import { JoinedStream } from './joined-stream.js';
import type { PictureJoint } from './picture-joint.js';
import type { TimedClip } from './timed-clip.js';

/** What every stream of a join works with. */
export interface JoinContext {
  readonly frameRate: Rational;
  /** The first frame that the join presents. */
  readonly origin: number;
  readonly heap: Heap;
  readonly locate: Locator;
  /** For what concerns no one input. */
  readonly reporter: Reporter;
  readonly decodesAudio: boolean;
}

/** A joint as the sound and the data see it. */
export interface Joint {
  readonly kind: PictureJoint['kind'];
  /** The frame of the join from which the next clip is shown, and that clip's own frame there. */
  readonly frame: number;
  readonly ownFrame: number;
  /** The join's `readyUntil`. */
  readonly readyUntil: number;
}

/** One sound or data track of a join. */
export abstract class JoinedDependent extends JoinedStream<TimedPacket> implements TimedStream {
  readonly tickRate: Rational;
  /** What to add to the present clip's times. */
  protected shift = 0;
  /** Where the latest packet that has been passed on ends. */
  protected passedOnUntil = -Infinity;

  constructor(
    clip: TimedClip,
    protected readonly index: number,
    protected readonly context: JoinContext,
  ) {
    super(clip, clip.timeline.dependent[index], context.locate);
    this.tickRate = this.input.tickRate;
  }

  /** The frame at which the latest packet ends. */
  get endFrame(): number {
    return this.endTick / this.ticksAt(1);
  }

  /** Takes what the present clip has timed. */
  pull(): void {
    const { packets } = this.input;
    while (packets.length > 0) this.hold(packets.shift()!);
  }

  passOnBefore(frame: number): void {
    const { held } = this;
    const tick = this.ticksAt(frame);
    while (held.length > 0 && held.at(0)!.dts < tick) this.passOn(held.shift()!);
  }

  /** Goes on with the next clip, which has been timed to a little after the joint. */
  abstract continueWith(clip: TimedClip, joint: Joint): Promise<void>;

  /** Goes on further into the same clip, which has been opened again. */
  resumeWith(clip: TimedClip): void {
    this.switchTo(clip, clip.timeline.dependent[this.index], this.held.toArray());
  }

  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    const trailing = await this.input.discardTrailing(readsOn && this.isOnLastClip);
    for (const queue of [this.packets, this.held]) {
      for (const { packet, duration } of queue.toArray()) {
        trailing.duration += duration;
        trailing.bytes += packet.size;
      }
      queue.clear();
    }
    return trailing;
  }

  protected get input(): TimedStream {
    return this.clip.timeline.dependent[this.index];
  }

  protected get endTick(): number {
    const { last } = this.held;
    return last ? endOf(last) : this.passedOnUntil;
  }

  protected ticksAt(frame: number): number {
    return ticksAt(frame, this.tickRate, this.context.frameRate);
  }

  protected hold(own: TimedPacket): void {
    this.held.push({ ...own, packet: this.adopt(own.packet), pts: own.pts + this.shift, dts: own.dts + this.shift });
  }

  protected override passOn(item: TimedPacket): void {
    super.passOn(item);
    this.passedOnUntil = endOf(item);
  }
}

/** Data, and sound that is not parsed. Each packet stays with its frame. */
export class JoinedData extends JoinedDependent {
  async continueWith(clip: TimedClip, { kind, frame, ownFrame }: Joint): Promise<void> {
    const end = Math.ceil(frame);
    const held = this.held.toArray();
    if (kind !== 'shared-pictures') {
      const late = held.filter(({ dts }) => dts >= end);
      const { bytes } = await this.input.discardTrailing(false);
      const size = late.reduce((sum, { packet }) => sum + packet.size, bytes);
      if (size > 0) {
        this.input.reporter.warn('data-cut', `left out ${counted(size, 'byte')} from after its last picture`);
      }
    }
    const input = clip.timeline.dependent[this.index];
    while (input.packets.length > 0 && input.packets.at(0)!.dts < ownFrame) skipPacket(input);
    this.switchTo(
      clip,
      input,
      held.filter(({ dts }) => dts < end),
    );
    this.shift = end - ownFrame;
  }
}
