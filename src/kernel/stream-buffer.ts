import { Queue } from '../core/queue.js';
import type { Heap, Region } from './heap.js';
import { SUMMARY_LOOKAHEAD } from './tables.js';

/** Blocks of twice the unfinished tail keep copying rare; past this size, memory matters more. */
const MAX_ROOMY_BLOCK = 2 ** 24;
/** A short stream never needs more. */
const FIRST_BLOCK_SIZE = 2 ** 18;

/**
 * One stream's bytes in kernel memory, in a chain of blocks. What a parser has claimed stays at its address until it
 * is consumed; only the unfinished tail is ever copied, from a full block to the next.
 */
export class StreamBuffer {
  /** How many bytes the stream has brought. */
  length = 0;
  /** Units have been cut up to here. */
  parsedEnd = 0;
  /** Units up to here are finished with by the time more bytes are asked for. */
  releasedEnd = 0;
  private block: Region;
  /** The stream offset of the block's first byte. */
  private base = 0;
  private readonly retired = new Queue<{ region: Region; parsedEnd: number }>();

  constructor(
    private readonly heap: Heap,
    private readonly blockSize: number,
  ) {
    this.block = heap.allocate(Math.min(blockSize, FIRST_BLOCK_SIZE));
  }

  /** Good for offsets from the last `keepFrom` on. */
  addressOf(offset: number): number {
    return (this.block.address + (offset - this.base)) | 0;
  }

  offsetOf(address: number): number {
    return this.base + (address - this.block.address);
  }

  /** Makes room for `size` more bytes, contiguous with those from `keepFrom` on, and returns its address. */
  reserve(size: number, keepFrom: number): number {
    if (this.length - this.base + size + SUMMARY_LOOKAHEAD > this.block.size) this.moveTail(size, keepFrom);
    return this.addressOf(this.length);
  }

  private moveTail(room: number, keepFrom: number): void {
    const tail = this.length - keepFrom;
    const from = this.addressOf(keepFrom);
    const size = Math.max(this.blockSize, Math.min(2 * tail, MAX_ROOMY_BLOCK), tail + room + SUMMARY_LOOKAHEAD);
    // A block that no unit lay in is used again at once, while it is in the processor's cache.
    if (this.parsedEnd > this.base || size > this.block.size) this.replaceBlock(size);
    this.heap.bytes.copyWithin(this.block.address, from, from + tail);
    this.base = keepFrom;
  }

  private replaceBlock(size: number): void {
    const holdsUnits = this.parsedEnd > Math.max(this.base, this.releasedEnd);
    // A block may be freed before its tail is copied out: allocating changes no bytes, and overlap is allowed.
    if (holdsUnits) this.retired.push({ region: this.block, parsedEnd: this.parsedEnd });
    else this.heap.free(this.block);
    while ((this.retired.at(0)?.parsedEnd ?? Infinity) <= this.releasedEnd)
      this.heap.free(this.retired.shift()!.region);
    this.block = this.heap.allocate(size);
  }
}
