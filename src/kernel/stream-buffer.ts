import { Queue } from '../core/queue.js';
import type { Heap } from './heap.js';
import { BlockSlice, SharedBlock } from './shared-block.js';
import { SliceList } from './slice-list.js';
import { SUMMARY_LOOKAHEAD } from './tables.js';

/** Blocks of twice the unfinished tail keep copying rare; past this size, memory matters more. */
const MAX_ROOMY_BLOCK_SIZE = 2 ** 24;
/** A short stream never needs more. */
const FIRST_BLOCK_SIZE = 2 ** 18;

/**
 * One stream's bytes in the heap. A packet that has been parsed stays at its address until it is released. The bytes
 * come in one of two ways:
 *
 * - Written at the address that `reserve` gives, in a block of the buffer's own. Only the unfinished tail is ever
 *   copied, from a full block to the next.
 * - Borrowed from the blocks that a demuxer read them into. They are then not contiguous, so the parser must `select`
 *   what it reads. Once a stream has borrowed it must go on borrowing, and cannot go back to what was written before.
 */
export class StreamBuffer {
  /** How many bytes the stream has brought. */
  length = 0;
  /** The offset after the last packet that has been parsed. */
  parsedEnd = 0;
  /** The packets up to this offset are finished with by the time that more bytes are asked for. */
  releasedEnd = 0;
  private block: SharedBlock;
  /** A stream offset and its address: those of the block's first byte, or of the selection's. */
  private baseOffset = 0;
  private baseAddress: number;
  /** Full blocks that still have packets in them. */
  private readonly retired = new Queue<{ block: SharedBlock; parsedEnd: number }>();
  private borrowed: SliceList | undefined;

  constructor(
    private readonly heap: Heap,
    private readonly blockSize: number,
  ) {
    this.block = new SharedBlock(heap, Math.min(blockSize, FIRST_BLOCK_SIZE));
    this.baseAddress = this.block.address;
  }

  /** Good for offsets from the last `keepFrom` on or, where the bytes are borrowed, within the selection. */
  addressOf(offset: number): number {
    return (this.baseAddress + (offset - this.baseOffset)) | 0;
  }

  offsetOf(address: number): number {
    return this.baseOffset + (address - this.baseAddress);
  }

  /** Makes room for `size` more bytes, contiguous with those from `keepFrom` on, and returns its address. */
  reserve(size: number, keepFrom: number): number {
    const neededSize = this.length - this.baseOffset + size + SUMMARY_LOOKAHEAD;
    if (neededSize > this.block.size) this.moveTail(size, keepFrom);
    return this.addressOf(this.length);
  }

  /** Puts zeros after the last byte, for a header scanner to read. A selection of borrowed bytes has its own. */
  padEnd(): void {
    if (this.borrowed) return;
    const address = this.addressOf(this.length);
    this.heap.bytes.fill(0, address, address + SUMMARY_LOOKAHEAD);
  }

  /** Adds the bytes of a slice to the stream, where they lie if that is worthwhile. */
  borrow(slice: BlockSlice): void {
    this.borrowed ??= new SliceList(this.heap);
    this.borrowed.append(slice, this.length);
    this.length += slice.size;
  }

  /** Gives back the borrowed blocks that have neither an unreleased packet nor a byte from `keepFrom` on. */
  returnBlocks(keepFrom: number): void {
    const hasPackets = this.releasedEnd < this.parsedEnd;
    this.borrowed?.releaseBefore(hasPackets ? Math.min(this.releasedEnd, keepFrom) : keepFrom);
  }

  /** The offset up to which bytes from `offset` on can be selected without a copy. */
  contiguousEnd(offset: number): number {
    return this.borrowed ? this.borrowed.contiguousEnd(offset) : Infinity;
  }

  /** Makes `addressOf` good for a range until the next call. A range that is not contiguous must be short. */
  select(from: number, to: number): void {
    const { borrowed } = this;
    if (!borrowed) return;
    this.baseOffset = from;
    this.baseAddress = borrowed.addressInPlace(from, to) ?? borrowed.copyToScratch(from, to);
  }

  /** The lasting address of a packet, or undefined where it is not contiguous and `sliceOf` must join it. */
  addressInPlace(from: number, to: number): number | undefined {
    return this.borrowed ? this.borrowed.addressInPlace(from, to) : this.addressOf(from);
  }

  /**
   * A packet as one slice, which lasts until the packet is released. Joining borrowed bytes may grow the heap. A packet
   * of written bytes must have been parsed since the last `reserve`.
   */
  sliceOf(from: number, to: number): BlockSlice {
    if (this.borrowed) return this.borrowed.packetAt(from, to);
    return new BlockSlice(this.block, this.addressOf(from), to - from);
  }

  /** Gives its own blocks back to the heap. Neither it nor its packets may be used afterwards. */
  free(): void {
    this.block.release();
    while (this.retired.length > 0) this.retired.shift()!.block.release();
  }

  private moveTail(extraSize: number, keepFrom: number): void {
    const tailSize = this.length - keepFrom;
    const tailAddress = this.addressOf(keepFrom);
    const roomySize = Math.min(2 * tailSize, MAX_ROOMY_BLOCK_SIZE);
    const size = Math.max(this.blockSize, roomySize, tailSize + extraSize + SUMMARY_LOOKAHEAD);
    // A block that no packet lay in is used again at once, while it is in the processor's cache.
    if (this.parsedEnd > this.baseOffset || size > this.block.size) this.replaceBlock(size);
    this.heap.bytes.copyWithin(this.block.address, tailAddress, tailAddress + tailSize);
    this.baseOffset = keepFrom;
    this.baseAddress = this.block.address;
  }

  private replaceBlock(size: number): void {
    const { heap, retired } = this;
    const hasPackets = this.parsedEnd > Math.max(this.baseOffset, this.releasedEnd);
    // A block may be freed before its tail is copied out: allocating changes no bytes, and overlap is allowed.
    if (hasPackets) retired.push({ block: this.block, parsedEnd: this.parsedEnd });
    else this.block.release();
    for (let oldest = retired.at(0); oldest && oldest.parsedEnd <= this.releasedEnd; oldest = retired.at(0)) {
      oldest.block.release();
      retired.shift();
    }
    this.block = new SharedBlock(heap, size);
  }
}
