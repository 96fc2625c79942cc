import { MxfError } from '../core/errors.js';

/** Far above what any real job holds at once, and low enough that an address is a small integer in V8. */
const MAX_HEAP_SIZE = 2 ** 30 - 2 ** 16;
/** Below this lies the WebAssembly kernel's own data. */
const FIRST_ADDRESS = 4096;
const MIN_REGION_SIZE = 64;

export interface Region {
  readonly address: number;
  readonly size: number;
}

/**
 * Hands out a kernel's linear memory. Growing it detaches every view, and only `allocate` grows it: so keep
 * addresses, and take `bytes` or `words` afresh after anything that may allocate.
 */
export class Heap {
  bytes: Uint8Array;
  words: Int32Array;
  /** The size of the shared blocks that only their borrowers keep alive. `SharedBlock` does the counting. */
  pinnedSize = 0;
  private scratchRegion: Region | undefined;
  /** The address from which no memory has been handed out yet. */
  private top = FIRST_ADDRESS;
  /** The regions that have been freed since `hold`. Undefined where nothing is held. */
  private held: Region[] | undefined;
  /** The regions that may be reused, in a list for each size. */
  private readonly freeLists = new Map<number, Region[]>();

  /** The leases that are open, whose views are renewed with this heap's. */
  readonly leases = new Set<Heap>();

  /** `grow` returns a buffer of at least the given size that starts with the old one's bytes. */
  constructor(
    buffer: ArrayBuffer,
    private readonly grow: (size: number) => ArrayBuffer,
  ) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
  }

  /** Sizes are rounded up to a power of two, so that freed regions fit later requests. */
  allocate(atLeast: number): Region {
    const size = 2 ** Math.ceil(Math.log2(Math.max(atLeast, MIN_REGION_SIZE)));
    const reused = this.freeListOf(size).pop();
    if (reused) return reused;
    const address = this.top;
    if (address + size > this.bytes.length) this.extend(address + size);
    this.top += size;
    return { address, size };
  }

  /** How many regions wait for `release`. */
  get heldCount(): number {
    return this.held?.length ?? 0;
  }

  /** Regions freed from now on are not reused until `release`, because a write may still be reading them. */
  hold(): void {
    this.held ??= [];
  }

  release(): void {
    for (const region of this.held ?? []) this.freeListOf(region.size).push(region);
    this.held = undefined;
  }

  free(region: Region): void {
    const list = this.held ?? this.freeListOf(region.size);
    list.push(region);
  }

  /**
   * The address of at least `size` bytes that all parsers share, for tables that last through one synchronous call. A
   * region that proves too small is never freed, because earlier callers keep its address.
   */
  scratch(size: number): number {
    if (!this.scratchRegion || this.scratchRegion.size < size) this.scratchRegion = this.allocate(size);
    return this.scratchRegion.address;
  }

  /** Copies bytes into a region of their own. */
  store(bytes: Uint8Array): Region {
    const region = this.allocate(bytes.length);
    this.bytes.set(bytes, region.address);
    return region;
  }

  /** Takes every region back and clears it, for another job. */
  reset(): void {
    this.bytes.fill(0, FIRST_ADDRESS, this.top);
    this.reclaim();
  }

  /** Takes every region back, for a further pass. It is not cleared, which would bring unused pages into memory. */
  reclaim(): void {
    this.top = FIRST_ADDRESS;
    this.pinnedSize = 0;
    this.scratchRegion = undefined;
    this.held = undefined;
    this.freeLists.clear();
  }

  view(address: number, size: number): Uint8Array {
    return this.bytes.subarray(address, address + size);
  }

  private freeListOf(size: number): Region[] {
    let freeList = this.freeLists.get(size);
    if (!freeList) {
      freeList = [];
      this.freeLists.set(size, freeList);
    }
    return freeList;
  }

  private extend(size: number): void {
    if (size > MAX_HEAP_SIZE) {
      throw new MxfError('limit-exceeded', 'the job needs more than 1 GiB of buffers', 'Use fewer tracks at once');
    }
    const buffer = this.grow(size);
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    for (const lease of this.leases) {
      lease.bytes = this.bytes;
      lease.words = this.words;
    }
  }
}

/** One input's share of a heap. It records what that input's parsers and readers allocate, so that `close` can free it. */
export class HeapLease extends Heap {
  private readonly regions = new Set<Region>();

  constructor(private readonly heap: Heap) {
    // Only the heap itself allocates, so a lease never grows.
    const buffer = heap.bytes.buffer as ArrayBuffer;
    super(buffer, () => buffer);
    heap.leases.add(this);
  }

  override allocate(atLeast: number): Region {
    const region = this.heap.allocate(atLeast);
    this.regions.add(region);
    return region;
  }

  override free(region: Region): void {
    if (this.regions.delete(region)) this.heap.free(region);
  }

  override scratch(size: number): number {
    return this.heap.scratch(size);
  }

  /** Frees every region. As with any other, those that a write may be reading are held until it ends. */
  close(): void {
    for (const region of this.regions) this.free(region);
    this.heap.leases.delete(this);
  }
}
