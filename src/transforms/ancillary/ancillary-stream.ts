import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { Rational } from '../../core/rational.js';
import type { Heap } from '../../kernel/heap.js';
import { StreamBuffer } from '../../kernel/stream-buffer.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import type { TimedPacket, TimedStream, TrailingPackets } from '../../media/timed.js';
import type { Track } from '../../media/track.js';
import type { CarriedData } from './carried-data.js';

/** Room is made this much at a time, and each time costs a flush of the output. */
const BLOCK_SIZE = 2 ** 18;

/** The ST 436 track that the ancillary stage makes, with an element for every frame. */
export class AncillaryStream implements TimedStream {
  readonly packets = new Queue<TimedPacket>();
  readonly pes = undefined;
  private readonly buffer: StreamBuffer;
  /** The offset in the buffer up to which there is room. */
  private reservedEnd = 0;

  /** `inputs` are the data streams that it takes the place of. */
  constructor(
    readonly track: Track,
    private readonly inputs: readonly CarriedData[],
    private readonly context: { readonly tickRate: Rational; readonly reporter: Reporter; readonly heap: Heap },
  ) {
    this.buffer = new StreamBuffer(context.heap, BLOCK_SIZE);
  }

  get tickRate(): Rational {
    return this.context.tickRate;
  }

  get reporter(): Reporter {
    return this.context.reporter;
  }

  /** This matters only in a program without a picture, where the track has nothing but what its inputs give. */
  get ended(): boolean {
    return this.inputs.every(({ isDrained }) => isDrained);
  }

  hasRoomFor(size: number): boolean {
    return this.buffer.length + size <= this.reservedEnd;
  }

  /** This may reuse the memory of released packets, so call it only when the output has been flushed. */
  makeRoomFor(size: number): void {
    const { buffer } = this;
    const reservedSize = Math.max(size, BLOCK_SIZE - SUMMARY_LOOKAHEAD);
    buffer.reserve(reservedSize, buffer.length);
    this.reservedEnd = buffer.length + reservedSize;
  }

  /** Adds a frame's element, for which there must be room. */
  add(element: Uint8Array, frame: number): void {
    const { buffer } = this;
    const offset = buffer.length;
    const address = buffer.addressOf(offset);
    this.context.heap.bytes.set(element, address);
    buffer.length += element.length;
    buffer.parsedEnd = buffer.length;
    const packet = { address, size: element.length, offset, sourceOffset: 0, timestamp: undefined };
    this.packets.push({ packet, pts: frame, dts: frame, duration: 1, followsGap: false });
  }

  release(end: number): void {
    this.buffer.releasedEnd = Math.max(this.buffer.releasedEnd, end);
  }

  skip(end: number): void {
    this.release(end);
  }

  free(): void {
    this.buffer.free();
  }

  /** Its own elements for frames after the end were made up, so only what the inputs had left counts. */
  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    this.packets.clear();
    const trailing = { duration: 0, bytes: 0, isAll: true };
    for (const { stream } of this.inputs) {
      const { duration, bytes, isAll } = await stream.discardTrailing(readsOn);
      trailing.duration = Math.max(trailing.duration, duration);
      trailing.bytes += bytes;
      trailing.isAll &&= isAll;
    }
    return trailing;
  }
}
