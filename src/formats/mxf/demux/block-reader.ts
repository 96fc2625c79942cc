import { NO_BYTES } from '../../../core/bytes.js';
import type { Scheduler } from '../../../io/scheduler.js';
import type { Source } from '../../../io/source.js';
import type { Heap } from '../../../kernel/heap.js';
import { BlockSlice, SharedBlock } from '../../../kernel/shared-block.js';
import { MAX_HEADER_SIZE } from '../klv/klv.js';
import { MIN_READ_SIZE, readLimitOf, type ReadBuffer } from './read-buffer.js';
import type { ReadContext } from './read-context.js';

/** What one read brings is parsed while it is still in the processor's cache. */
const MAX_READ_AHEAD = 2 ** 19;
/** An element that is larger than this comes in several reads, so that the event loop gets its turns. */
const MAX_READ_SIZE = 2 ** 21;
/** A seek of no more than this many reads counts as reading on, as when one track's elements are passed over. */
const NEAR_READS = 8;

/** A block has room for several of the largest packets so far, within these sizes. */
const PACKETS_PER_BLOCK = 4;
const MIN_BLOCK_SIZE = 2 ** 20;
const MAX_ROOMY_BLOCK_SIZE = 2 ** 22;

/**
 * A read buffer that reads straight into shared blocks of a job's heap, and lends slices of them. No byte that has been
 * read is ever overwritten. The reader stops reading ahead before the end of a block, so that it can move to the next
 * block between two packets, with nothing to copy.
 */
export class BlockReader implements ReadBuffer {
  readonly source: Source;
  end = 0;
  private readonly scheduler: Scheduler;
  private block: SharedBlock;
  /** The offset of the first byte in memory, and its address. */
  private start = 0;
  private startAddress: number;
  private readAhead = MIN_READ_SIZE;
  private largestLoad = 0;
  /** A read has found nothing. If `stop` cut it short, its bytes may yet arrive in the block. */
  private hasMetEnd = false;

  constructor(
    { source, scheduler }: ReadContext,
    private readonly heap: Heap,
  ) {
    this.source = source;
    this.scheduler = scheduler;
    this.block = new SharedBlock(heap, MIN_BLOCK_SIZE);
    this.startAddress = this.block.address;
  }

  /** Goes on from where another buffer of a forward-only source has got to, with its bytes from `offset` on. */
  takeOver(other: ReadBuffer, offset: number): void {
    const bytes = other.view(offset, Infinity);
    this.restartAt(other.end - bytes.length);
    if (bytes.length > this.room) this.moveToNewBlock(this.end, bytes.length);
    this.heap.bytes.set(bytes, this.startAddress);
    this.end = other.end;
  }

  available(offset: number): number {
    return offset < this.start ? 0 : Math.max(0, this.end - offset);
  }

  /** The view is good only until the heap next allocates. */
  view(offset: number, size: number): Uint8Array {
    return this.heap.view(this.addressOf(offset), Math.min(size, this.available(offset)));
  }

  /** Bytes that are in memory. Unless its block is retained, the slice is good until the next load. */
  slice(offset: number, size: number): BlockSlice {
    return new BlockSlice(this.block, this.addressOf(offset), size);
  }

  async load(offset: number, size: number): Promise<Uint8Array> {
    const limit = readLimitOf(this.source);
    await this.scheduler.yieldIfDue();
    if (this.available(offset) >= size || offset >= limit) return this.view(offset, size);

    this.adaptReadAhead(offset);
    if (!this.source.seekable) await this.discardUpTo(offset);
    else if (offset < this.start || offset > this.end) this.restartAt(offset);
    if (this.end < offset) return NO_BYTES;

    const loadEnd = Math.min(offset + size, limit);
    this.makeRoom(offset, loadEnd - offset);
    while (this.end < loadEnd) {
      const readAhead = Math.min(this.readAhead, this.room - this.headroom);
      const wanted = Math.min(Math.max(readAhead, loadEnd - this.end), MAX_READ_SIZE, limit - this.end);
      const count = await this.readAtEnd(wanted);
      if (count === 0) break;
      this.end += count;
      if (this.end < loadEnd) await this.scheduler.yieldIfDue();
    }
    return this.view(offset, size);
  }

  /** Gives up the last block. Nothing may be loaded afterwards. */
  close(): void {
    if (!this.hasMetEnd) this.block.retire();
  }

  /** How many bytes of the block are unused. */
  private get room(): number {
    return this.block.end - this.addressOf(this.end);
  }

  /** The end of the block that read-ahead leaves free, so that the packet which it stops in can be completed there. */
  private get headroom(): number {
    return Math.min(2 * this.largestLoad, this.block.size / 2);
  }

  private addressOf(offset: number): number {
    return (this.startAddress + (offset - this.start)) | 0;
  }

  private adaptReadAhead(offset: number): void {
    const isNear = offset >= this.start && offset <= this.end + NEAR_READS * this.readAhead;
    const readsOn = isNear || !this.source.seekable;
    this.readAhead = readsOn ? Math.min(MAX_READ_AHEAD, 2 * this.readAhead) : MIN_READ_SIZE;
  }

  /** Forgets what is in memory, and lets the unused part of the block stand for the bytes from `offset` on. */
  private restartAt(offset: number): void {
    this.startAddress = this.addressOf(this.end);
    this.start = offset;
    this.end = offset;
  }

  /** The bytes that are passed over all go to the same unused memory, however many they are. */
  private async discardUpTo(offset: number): Promise<void> {
    while (this.end < offset) {
      const wanted = Math.min(offset - this.end, MAX_READ_AHEAD);
      if (wanted > this.room) this.moveToNewBlock(this.end, wanted);
      const count = await this.readAtEnd(wanted);
      if (count === 0) return;
      this.restartAt(this.end + count);
      await this.scheduler.yieldIfDue();
    }
  }

  private async readAtEnd(size: number): Promise<number> {
    const count = await this.source.read(this.heap.view(this.addressOf(this.end), size), this.end);
    if (count === 0) this.hasMetEnd = true;
    return count;
  }

  private makeRoom(offset: number, size: number): void {
    this.largestLoad = Math.max(this.largestLoad, size);
    const heldSize = this.end - offset;
    const fits = size - heldSize <= this.room;
    const isBetweenPackets = heldSize <= MAX_HEADER_SIZE;
    const isNearlyFull = this.room < this.headroom + MIN_READ_SIZE;
    if (!fits || (isBetweenPackets && isNearlyFull)) this.moveToNewBlock(offset, size);
  }

  /** Starts a block that has room for `size` bytes from `offset` on, and copies those of them that have been read. */
  private moveToNewBlock(offset: number, size: number): void {
    const roomySize = Math.min(PACKETS_PER_BLOCK * this.largestLoad, MAX_ROOMY_BLOCK_SIZE);
    const block = new SharedBlock(this.heap, Math.max(size, roomySize, MIN_BLOCK_SIZE));
    this.slice(offset, this.end - offset).copyTo(block.address);
    this.block.retire();
    this.block = block;
    this.start = offset;
    this.startAddress = block.address;
  }
}
