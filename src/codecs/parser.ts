import type { Reporter } from '../core/diagnostics.js';
import type { MxfError, MxfErrorCode } from '../core/errors.js';
import { Queue } from '../core/queue.js';
import type { Kernel } from '../kernel/kernel.js';
import { StreamBuffer } from '../kernel/stream-buffer.js';
import { SUMMARY_LOOKAHEAD } from '../kernel/tables.js';
import type { MediaPacket, Timestamp } from '../media/packet.js';

/** What a consumer sees of a framer. */
export interface PacketQueue<U extends MediaPacket = MediaPacket> {
  readonly packets: Queue<U>;
  readonly buffer: StreamBuffer;
  readonly ended: boolean;
  readonly reporter: Reporter;
}

/** How many bytes its units have that are not yet taken. */
export function bufferedBytes({ packets, buffer }: PacketQueue): number {
  return buffer.parsedEnd - (packets.at(0)?.offset ?? buffer.parsedEnd);
}

/** What the container says of the bytes from `offset` on: where a packet of it began. */
export interface PendingTimestamp {
  readonly offset: number;
  readonly sourceOffset: number;
  /** The time of the first unit that starts in the packet. */
  readonly timestamp: Timestamp | undefined;
  /** Bytes are missing just before it. */
  readonly followsLoss: boolean;
}

/** Cuts a stream of pushed bytes into units. Where the bytes are split between pushes changes nothing. */
export abstract class Parser<U extends MediaPacket = MediaPacket> implements PacketQueue<U> {
  readonly packets = new Queue<U>();
  readonly buffer: StreamBuffer;
  /** The marks that parsing has not passed, in order. */
  readonly pendingTimestamps = new Queue<PendingTimestamp>();
  ended = false;
  protected lastMark: PendingTimestamp | undefined;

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
    while ((this.pendingTimestamps.at(1)?.offset ?? Infinity) < keepFrom) this.pendingTimestamps.shift();
    return this.buffer.reserve(size, keepFrom);
  }

  advance(count: number): void {
    this.buffer.length += count;
    this.parse(false);
  }

  push(bytes: Uint8Array): void {
    const address = this.reserve(bytes.length);
    this.kernel.heap.bytes.set(bytes, address);
    this.advance(bytes.length);
  }

  end(): void {
    const address = this.buffer.addressOf(this.buffer.length);
    this.kernel.heap.bytes.fill(0, address, address + SUMMARY_LOOKAHEAD);
    this.parse(true);
    this.ended = true;
  }

  /** The earliest stream offset that parsing still needs. */
  protected abstract keepFrom(): number;

  protected abstract parse(isFinal: boolean): void;

  /** A view of the stream, good until the next push. */
  protected bytesAt(from: number, to: number): Uint8Array {
    return this.kernel.heap.view(this.buffer.addressOf(from), to - from);
  }

  /** Takes the next mark if it is at or before `offset`. */
  protected passMark(offset: number): PendingTimestamp | undefined {
    const mark = this.pendingTimestamps.at(0);
    return mark && mark.offset <= offset ? (this.lastMark = this.pendingTimestamps.shift()) : undefined;
  }

  /** Where in the input a stream offset lies, as near as the marks tell. */
  protected sourceOffsetOf(offset: number): number {
    let mark = this.lastMark;
    for (let index = 0; (this.pendingTimestamps.at(index)?.offset ?? Infinity) <= offset; index++)
      mark = this.pendingTimestamps.at(index);
    return mark ? mark.sourceOffset : offset;
  }

  protected emit(unit: U): void {
    this.buffer.parsedEnd = unit.offset + unit.size;
    this.packets.push(unit);
  }

  protected warn(code: string, text: string, offset: number): void {
    this.reporter.warn(code, text, this.sourceOffsetOf(offset));
  }

  protected error(code: MxfErrorCode, reason: string, remedy: string, offset: number): MxfError {
    return this.reporter.error(code, reason, remedy, this.sourceOffsetOf(offset));
  }
}
