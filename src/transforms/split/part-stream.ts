import type { Rational } from '../../core/rational.js';
import { endOf, ticksAt, type TimedPacket, type TimedStream, type TrailingPackets } from '../../media/timed.js';
import type { Track } from '../../media/track.js';
import { firstTickKept } from '../edit/pre-charge.js';
import { HeldStream } from './held-stream.js';

/** The sound or data of one part. */
export class PartStream extends HeldStream<TimedPacket, TimedStream> implements TimedStream {
  readonly track: Track;
  readonly tickRate: Rational;
  /** The part ends before its input does. */
  private isCut = false;
  /** A frame of compressed sound that ends after this tick belongs to the next part. */
  private lastTick = Infinity;
  /** The tick after the last packet taken. */
  private takenUntil = -Infinity;

  constructor(
    input: TimedStream,
    private readonly frameRate: Rational,
    private readonly decodesAudio: boolean,
  ) {
    super(input);
    this.track = input.track;
    this.tickRate = input.tickRate;
  }

  /** A stream that goes on in another format has not ended, since only the cut says how long its part is. */
  get ended(): boolean {
    const { input } = this;
    return !this.isCut && input.ended && input.packets.length === 0 && !input.successor;
  }

  /** The frame, and the fraction of it, at which the packets that have come end. */
  get arrivedUntil(): number {
    const { last } = this.input.packets;
    return (last ? endOf(last) : this.takenUntil) / this.tickAt(1);
  }

  /**
   * Queues the packets that are in this part wherever it is cut, from `frame` on. Returns the frame before which that is
   * all of them.
   */
  queueUntil(frame: number): number {
    const { packets } = this.input;
    const tick = this.tickAt(frame);
    const isCoded = this.track.kind === 'coded-audio';
    for (let next = packets.at(0); next && next.dts < tick; next = packets.at(0)) {
      if (isCoded && endOf(next) > tick) return Math.floor(next.pts / this.tickAt(1));
      this.queueNext();
    }
    return frame;
  }

  /** Queues all that has come, once the part's end is known. The muxer cuts it there. */
  queueRest(): void {
    const { packets } = this.input;
    while (packets.length > 0 && endOf(packets.at(0)!) <= this.lastTick) this.queueNext();
  }

  /**
   * Ends the part. Where the next one begins at `sharedFrame` and hides nothing, a frame of compressed sound that lies
   * across the cut is stored there alone (ST 381-1 5.1.2), so that the files hold each frame once.
   */
  cut(sharedFrame: number | undefined): void {
    this.isCut = true;
    const staysCoded = this.track.kind === 'coded-audio' && !this.decodesAudio && !this.input.successor;
    if (staysCoded && sharedFrame !== undefined) this.lastTick = this.tickAt(sharedFrame);
  }

  dropHeldBefore(frame: number): void {
    const { held } = this;
    const keepFrom = firstTickKept(this, frame, this.frameRate, this.decodesAudio);
    while (held.length > 0 && endOf(held.at(0)!) <= keepFrom) held.shift();
    this.releaseUnneeded();
  }

  /** What follows a cut is only counted, since the next part needs it. */
  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    const { input, isCut } = this;
    const trailing = isCut ? { duration: 0, bytes: 0, isAll: false } : await input.discardTrailing(readsOn);
    for (const { packet, duration } of [...this.packets.toArray(), ...input.packets.toArray()]) {
      trailing.duration += duration;
      trailing.bytes += packet.size;
    }
    this.packets.clear();
    return trailing;
  }

  private queueNext(): void {
    const packet = this.take();
    this.takenUntil = endOf(packet);
    this.passOn(packet);
  }

  private tickAt(frame: number): number {
    return ticksAt(frame, this.tickRate, this.frameRate);
  }
}
