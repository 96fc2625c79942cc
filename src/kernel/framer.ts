import type { Reporter } from '../core/diagnostics.js';
import type { MxfError, MxfErrorCode } from '../core/errors.js';
import { Queue } from '../core/queue.js';
import type { Stamp, Unit } from '../core/units.js';
import type { Kernel } from './kernel.js';
import { DIGEST_REACH } from './rows.js';
import { StreamBuffer } from './stream-buffer.js';

/** What a consumer sees of a framer. */
export interface UnitStream<U extends Unit = Unit> {
  readonly units: Queue<U>;
  readonly buffer: StreamBuffer;
  readonly ended: boolean;
  readonly reporter: Reporter;
}

/** How many bytes its units have that are not yet taken. */
export function waitingBytes({ units, buffer }: UnitStream): number {
  return buffer.claimed - (units.at(0)?.offset ?? buffer.claimed);
}

/** What the container says of the bytes from `offset` on: where a packet of it began. */
export interface Mark {
  readonly offset: number;
  readonly sourceOffset: number;
  /** The time of the first unit that starts in the packet. */
  readonly stamp: Stamp | undefined;
  /** Bytes are missing just before it. */
  readonly followsLoss: boolean;
}

/** Cuts a stream of pushed bytes into units. Where the bytes are split between pushes changes nothing. */
export abstract class Framer<U extends Unit = Unit> implements UnitStream<U> {
  readonly units = new Queue<U>();
  readonly buffer: StreamBuffer;
  /** The marks that parsing has not passed, in order. */
  readonly marks = new Queue<Mark>();
  ended = false;
  protected lastMark: Mark | undefined;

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
    while ((this.marks.at(1)?.offset ?? Infinity) < keepFrom) this.marks.shift();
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
    this.kernel.heap.bytes.fill(0, address, address + DIGEST_REACH);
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
  protected passMark(offset: number): Mark | undefined {
    const mark = this.marks.at(0);
    return mark && mark.offset <= offset ? (this.lastMark = this.marks.shift()) : undefined;
  }

  /** Where in the input a stream offset lies, as near as the marks tell. */
  protected sourceOffsetOf(offset: number): number {
    let mark = this.lastMark;
    for (let index = 0; (this.marks.at(index)?.offset ?? Infinity) <= offset; index++) mark = this.marks.at(index);
    return mark ? mark.sourceOffset : offset;
  }

  protected emit(unit: U): void {
    this.buffer.claimed = unit.offset + unit.size;
    this.units.push(unit);
  }

  protected warn(code: string, text: string, offset: number): void {
    this.reporter.warn(code, text, this.sourceOffsetOf(offset));
  }

  protected error(code: MxfErrorCode, reason: string, remedy: string, offset: number): MxfError {
    return this.reporter.error(code, reason, remedy, this.sourceOffsetOf(offset));
  }
}
