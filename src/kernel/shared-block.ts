import type { Heap, Region } from './heap.js';

/** Once borrowers alone keep this much of the read blocks alive, what they keep next is copied. */
const MAX_PINNED_SIZE = 2 ** 25;
/** A slice smaller than this costs less to copy than to keep track of, and must not keep a whole block alive. */
const MIN_BORROWED_SIZE = 2 ** 12;

/** An arena's block has room for several slices like the one that begins it, within these sizes. */
const SLICES_PER_ARENA_BLOCK = 8;
const MIN_ARENA_BLOCK_SIZE = 2 ** 18;
const MAX_ROOMY_ARENA_BLOCK_SIZE = 2 ** 22;

/**
 * A region of the heap with a reference count. Whoever makes it has the first reference, and never overwrites a byte
 * that it has lent. The last release frees it through the heap, whose holds protect any write in flight.
 */
export class SharedBlock {
  readonly address: number;
  /** The address after its last byte. */
  readonly end: number;
  private readonly region: Region;
  private references = 1;
  private isPinned = false;

  constructor(
    readonly heap: Heap,
    size: number,
  ) {
    this.region = heap.allocate(size);
    this.address = this.region.address;
    this.end = this.address + this.region.size;
  }

  get size(): number {
    return this.region.size;
  }

  retain(): void {
    this.references++;
  }

  release(): void {
    this.references--;
    if (this.references > 0) return;
    if (this.isPinned) this.heap.pinnedSize -= this.region.size;
    this.heap.free(this.region);
  }

  /** Releases the reference of the reader that filled the block. The block counts as pinned while any other is left. */
  retire(): void {
    this.isPinned = true;
    this.heap.pinnedSize += this.region.size;
    this.release();
  }
}

/** Some bytes of a shared block. A slice holds no reference by itself: whoever hands it over says how long it lasts. */
export class BlockSlice {
  constructor(
    readonly block: SharedBlock,
    readonly address: number,
    readonly size: number,
  ) {}

  /** A view, which is good until the heap next allocates. */
  get bytes(): Uint8Array {
    return this.block.heap.view(this.address, this.size);
  }

  /** The part between two offsets from the slice's start. */
  subslice(from: number, to = this.size): BlockSlice {
    return new BlockSlice(this.block, this.address + from, to - from);
  }

  copyTo(address: number): void {
    this.block.heap.bytes.copyWithin(address, this.address, this.address + this.size);
  }
}

/** Packs copies into shared blocks, one after another. Unless its block is retained, a copy lasts until the next one. */
export class Arena {
  private block: SharedBlock | undefined;
  private freeAddress = 0;

  constructor(private readonly heap: Heap) {}

  /** A slice for the caller to fill. */
  allocate(size: number): BlockSlice {
    let { block } = this;
    if (!block || this.freeAddress + size > block.end) {
      const roomySize = Math.min(SLICES_PER_ARENA_BLOCK * size, MAX_ROOMY_ARENA_BLOCK_SIZE);
      block = new SharedBlock(this.heap, Math.max(size, roomySize, MIN_ARENA_BLOCK_SIZE));
      this.block?.release();
      this.block = block;
      this.freeAddress = block.address;
    }
    const slice = new BlockSlice(block, this.freeAddress, size);
    this.freeAddress += size;
    return slice;
  }

  /** Copies bytes from outside the heap. */
  store(bytes: Uint8Array): BlockSlice {
    const slice = this.allocate(bytes.length);
    this.heap.bytes.set(bytes, slice.address);
    return slice;
  }

  /** The parts as one slice, which is a copy unless there is just one part. */
  join(parts: readonly BlockSlice[]): BlockSlice {
    if (parts.length === 1) return parts[0];
    const joined = this.allocate(parts.reduce((sum, { size }) => sum + size, 0));
    let address = joined.address;
    for (const part of parts) {
      part.copyTo(address);
      address += part.size;
    }
    return joined;
  }

  /**
   * Makes a slice last until the caller releases the block of the result. The result is the slice itself, or a copy
   * where that saves memory: so a sparse or slow track cannot keep many read blocks alive.
   */
  keep(slice: BlockSlice): BlockSlice {
    let kept = slice;
    if (slice.size < MIN_BORROWED_SIZE || this.heap.pinnedSize > MAX_PINNED_SIZE) {
      kept = this.allocate(slice.size);
      slice.copyTo(kept.address);
    }
    kept.block.retain();
    return kept;
  }

  /** Releases the block that is being filled. */
  close(): void {
    this.block?.release();
    this.block = undefined;
  }
}
