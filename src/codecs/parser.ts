import type { Reporter } from '../core/diagnostics.js';
import type { MxfError, MxfErrorCode } from '../core/errors.js';
import { Queue } from '../core/queue.js';
import type { Kernel } from '../kernel/kernel.js';
import type { BlockSlice } from '../kernel/shared-block.js';
import { StreamBuffer } from '../kernel/stream-buffer.js';
import type { MediaPacket, Timestamp } from '../media/packet.js';
import type { FormatChange } from '../media/stream.js';

/** What a consumer sees of a parser. */
export interface PacketQueue<P extends MediaPacket = MediaPacket> {
  readonly packets: Queue<P>;
  readonly buffer: StreamBuffer;
  readonly ended: boolean;
  readonly reporter: Reporter;
}

/** The size of the packets that have been parsed and not yet taken. */
export function bufferedBytes({ packets, buffer }: PacketQueue): number {
  const first = packets.at(0);
  return first ? buffer.parsedEnd - first.offset : 0;
}

/** What the container says of the bytes from stream offset `offset` on, where one of its own packets began. */
export interface PendingTimestamp {
  readonly offset: number;
  readonly sourceOffset: number;
  /** The time of the first access unit that starts in the container's packet. */
  readonly timestamp: Timestamp | undefined;
  /** Bytes are missing just before `offset`. */
  readonly followsLoss: boolean;
}

/** Splits a stream of pushed bytes into packets. Where the bytes are divided between pushes changes nothing. */
export abstract class Parser<P extends MediaPacket = MediaPacket> implements PacketQueue<P> {
  readonly packets = new Queue<P>();
  readonly buffer: StreamBuffer;
  /** The container's timestamps that parsing has not yet passed, in order. */
  readonly pendingTimestamps = new Queue<PendingTimestamp>();
  ended = false;
  /** A consumer that can deal with changes of format sets this. Otherwise a change is thrown as an error. */
  formatChanges: Queue<FormatChange> | undefined;
  /** The start of the latest of the container's packets that parsing has reached, with its timestamp. */
  protected latestContainerPacket: PendingTimestamp | undefined;

  constructor(
    protected readonly kernel: Kernel,
    readonly reporter: Reporter,
    blockSize: number,
  ) {
    this.buffer = new StreamBuffer(kernel.heap, blockSize);
  }

  /** The address at which to put up to `size` bytes before calling `advance`. */
  reserve(size: number): number {
    const keepFrom = this.keepFrom();
    this.dropTimestampsBefore(keepFrom);
    return this.buffer.reserve(size, keepFrom);
  }

  /** Parses `count` bytes that have been put at the reserved address. */
  advance(count: number): void {
    this.buffer.length += count;
    this.parse(false);
  }

  /** Copies bytes in and parses them. They must not lie in the parser's own heap, which may grow meanwhile. */
  push(bytes: Uint8Array): void {
    const address = this.reserve(bytes.length);
    this.kernel.heap.bytes.set(bytes, address);
    this.advance(bytes.length);
  }

  /** Parses bytes of the parser's own heap. A parser that can work on scattered bytes overrides this with `borrow`. */
  pushSlice(slice: BlockSlice): void {
    slice.copyTo(this.reserve(slice.size));
    this.advance(slice.size);
  }

  /** Says that a packet of the container begins with the next byte to be pushed. */
  beginContainerPacket(sourceOffset: number, timestamp: Timestamp | undefined): void {
    this.pendingTimestamps.push({ offset: this.buffer.length, sourceOffset, timestamp, followsLoss: false });
  }

  /** Gives back the borrowed blocks that are finished with. Call it before reading, so that the read can reuse them. */
  returnBlocks(): void {
    this.buffer.returnBlocks(this.keepFrom());
  }

  /** Emits a packet that is held back only because nothing follows it yet. The stream may go on afterwards. */
  flush?(): void;

  /** Says that the packets from some offset on have another format. */
  changeFormat(change: FormatChange): void {
    if (!this.formatChanges) throw change.error;
    this.formatChanges.push(change);
  }

  end(): void {
    this.buffer.padEnd();
    this.parse(true);
    this.ended = true;
  }

  /** The earliest stream offset that parsing still needs. */
  protected abstract keepFrom(): number;

  protected abstract parse(isFinal: boolean): void;

  /** Parses a slice without copying it. */
  protected borrow(slice: BlockSlice): void {
    this.dropTimestampsBefore(this.keepFrom());
    this.buffer.borrow(slice);
    this.parse(false);
  }

  /** A view of the stream, good until the next push. */
  protected bytesAt(from: number, to: number): Uint8Array {
    return this.kernel.heap.view(this.buffer.addressOf(from), to - from);
  }

  /** Takes the pending timestamp of the container's next packet, if that starts at or before `offset`. */
  protected passContainerPacket(offset: number): PendingTimestamp | undefined {
    const next = this.pendingTimestamps.at(0);
    if (!next || next.offset > offset) return undefined;
    this.pendingTimestamps.shift();
    this.latestContainerPacket = next;
    return next;
  }

  /** Where in the input a stream offset lies, as near as the container's packets tell. */
  protected sourceOffsetOf(offset: number): number {
    let latest = this.latestContainerPacket;
    for (let index = 0; index < this.pendingTimestamps.length; index++) {
      const pending = this.pendingTimestamps.at(index)!;
      if (pending.offset > offset) break;
      latest = pending;
    }
    return latest ? latest.sourceOffset : offset;
  }

  protected emit(packet: P): void {
    this.buffer.parsedEnd = packet.offset + packet.size;
    this.packets.push(packet);
  }

  protected warn(code: string, text: string, offset: number): void {
    this.reporter.warn(code, text, this.sourceOffsetOf(offset));
  }

  protected error(code: MxfErrorCode, reason: string, hint: string, offset: number): MxfError {
    return this.reporter.error(code, reason, hint, this.sourceOffsetOf(offset));
  }

  /** Bytes in which nothing is found must not pile up timestamps. The last one before `offset` still applies. */
  private dropTimestampsBefore(offset: number): void {
    const { pendingTimestamps } = this;
    while (pendingTimestamps.length > 1 && pendingTimestamps.at(1)!.offset < offset) pendingTimestamps.shift();
  }
}
