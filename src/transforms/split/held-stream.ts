import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { StreamOf } from '../../media/stream.js';
import type { TimedPacket } from '../../media/timed.js';

/**
 * One stream of one part of a split. It passes its input's packets on, and holds on to those that the next part may
 * need too. Their bytes are released only when both have done with them.
 */
export abstract class HeldStream<Item extends TimedPacket, Input extends StreamOf<Item>> {
  readonly packets = new Queue<Item>();
  readonly pes = undefined;
  /** What has been taken from the input, and may be needed again. */
  protected readonly held = new Queue<Item>();
  /** The stream offsets after the last packet taken from the input, passed on, and released. */
  private takenEnd = 0;
  private passedEnd = 0;
  private releasedEnd = 0;

  constructor(readonly input: Input) {}

  get reporter(): Reporter {
    return this.input.reporter;
  }

  release(end: number): void {
    if (end > this.releasedEnd) this.releasedEnd = end;
  }

  skip(end: number): void {
    this.release(end);
  }

  /** Puts the held packets back before the rest of the input, for the next part to take. */
  rewind(): void {
    const { held, input } = this;
    while (input.packets.length > 0) held.push(input.packets.shift()!);
    while (held.length > 0) input.packets.push(held.shift()!);
  }

  /** Takes the input's first packet, which there must be. */
  protected take(): Item {
    const item = this.input.packets.shift()!;
    this.held.push(item);
    this.takenEnd = item.packet.offset + item.packet.size;
    return item;
  }

  protected passOn(item: Item): void {
    this.packets.push(item);
    this.passedEnd = item.packet.offset + item.packet.size;
  }

  /** Releases the bytes that are neither held nor waiting to be written. */
  protected releaseUnneeded(): void {
    const heldFrom = this.held.at(0)?.packet.offset ?? this.takenEnd;
    const isAllWritten = this.releasedEnd >= this.passedEnd;
    this.input.release(isAllWritten ? heldFrom : Math.min(heldFrom, this.releasedEnd));
  }
}
