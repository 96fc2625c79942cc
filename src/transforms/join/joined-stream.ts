import type { Locator, Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { MediaPacket } from '../../media/packet.js';
import type { StreamOf } from '../../media/stream.js';
import type { TimedPacket } from '../../media/timed.js';
import type { Track } from '../../media/track.js';
import type { TimedClip } from './timed-clip.js';

/** One clip's stream, and the stretch of the joined stream's offsets that its packets have. */
interface Owner {
  readonly clip: TimedClip;
  readonly input: StreamOf<unknown>;
  readonly base: number;
}

/** The same track of one clip after another. Packets wait in `held` until no joint can change them any more. */
export abstract class JoinedStream<Item extends TimedPacket> implements StreamOf<Item> {
  readonly packets = new Queue<Item>();
  readonly pes = undefined;
  readonly track: Track;
  readonly reporter: Reporter;
  /** No clip follows the present one. */
  isOnLastClip = false;
  protected readonly held = new Queue<Item>();
  private owner: Owner;
  /** The earlier clips that still have packets in use, each with the offset at which its last one ends. */
  private readonly formerOwners = new Queue<{ clip: TimedClip; end: number }>();
  private passedOnEnd = 0;
  private releasedEnd = 0;

  constructor(clip: TimedClip, input: StreamOf<unknown>, locate: Locator) {
    this.track = input.track;
    this.reporter = input.reporter.locatedBy(locate);
    this.owner = { clip, input, base: 0 };
    clip.users++;
  }

  get ended(): boolean {
    const { input } = this.owner;
    return this.isOnLastClip && input.ended && input.packets.length === 0 && this.held.length === 0;
  }

  release(end: number): void {
    const { formerOwners, owner } = this;
    this.releasedEnd = Math.max(this.releasedEnd, end);
    while (formerOwners.length > 0 && formerOwners.at(0)!.end <= this.releasedEnd) {
      const { clip } = formerOwners.shift()!;
      clip.users--;
    }
    if (end > owner.base) owner.input.release(end - owner.base);
  }

  skip(end: number): void {
    this.release(end);
  }

  protected get clip(): TimedClip {
    return this.owner.clip;
  }

  protected replaceHeld(items: readonly Item[]): void {
    this.held.clear();
    for (const item of items) this.held.push(item);
  }

  /** Goes on with another clip's stream. Of the packets that are held, only `kept` stay. */
  protected switchTo(clip: TimedClip, input: StreamOf<unknown>, kept: readonly Item[]): void {
    this.replaceHeld(kept);
    const last = kept.at(-1)?.packet;
    const end = Math.max(last ? last.offset + last.size : 0, this.passedOnEnd, this.owner.base);
    if (end > this.releasedEnd) this.formerOwners.push({ clip: this.owner.clip, end });
    else this.owner.clip.users--;
    this.owner = { clip, input, base: end };
    clip.users++;
  }

  /** A packet of the present clip, with offsets that count through all the clips. */
  protected adopt<P extends MediaPacket>(packet: P): P {
    const { base, clip } = this.owner;
    if (base === 0 && clip.sourceStart === 0) return packet;
    return { ...packet, offset: base + packet.offset, sourceOffset: clip.sourceStart + packet.sourceOffset };
  }

  protected passOn(item: Item): void {
    this.packets.push(item);
    this.passedOnEnd = item.packet.offset + item.packet.size;
  }
}
