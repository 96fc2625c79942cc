import { Queue } from '../core/queue.js';
import type { Heap } from './heap.js';
import { Arena, BlockSlice, type SharedBlock } from './shared-block.js';

/** The bytes of a stream from offset `start` to `end`, and a reference to the block that has them. */
interface Extent {
  readonly start: number;
  end: number;
  readonly address: number;
  readonly block: SharedBlock;
}

/** The most that a parser may ask to see at once. A start code and the longest header look-ahead fit easily. */
const MAX_SELECTION_SIZE = 2 ** 13;

/** The bytes of a stream that lie scattered in shared blocks, found by their offsets in the stream. */
export class SliceList {
  private readonly extents = new Queue<Extent>();
  /** The copies of packets that lie in more than one extent. */
  private readonly joinedPackets = new Queue<Extent>();
  private readonly arena: Arena;
  private readonly scratchAddress: number;

  constructor(private readonly heap: Heap) {
    this.arena = new Arena(heap);
    this.scratchAddress = heap.allocate(MAX_SELECTION_SIZE).address;
  }

  /** Keeps a slice as the bytes from `start` on, which is where the last one ended. */
  append(slice: BlockSlice, start: number): void {
    if (slice.size === 0) return;
    const { block, address, size } = this.arena.keep(slice);
    const { last } = this.extents;
    if (last?.block === block && addressIn(last, last.end) === address) {
      last.end += size;
      block.release();
    } else {
      this.extents.push({ start, end: start + size, address, block });
    }
  }

  /** Releases the blocks that have nothing from `offset` on. */
  releaseBefore(offset: number): void {
    releaseBefore(this.extents, offset);
    releaseBefore(this.joinedPackets, offset);
  }

  /** The offset at which the bytes that are contiguous with the one at `offset` end. */
  contiguousEnd(offset: number): number {
    return extentAfter(this.extents, offset)?.end ?? offset;
  }

  /** The address of a range that lies in one extent. */
  addressInPlace(from: number, to: number): number | undefined {
    const extent = extentWith(this.extents, from, to);
    return extent && addressIn(extent, from);
  }

  /** Copies a short range to scratch memory, with zeros after the stream's end. The heap does not grow. */
  copyToScratch(from: number, to: number): number {
    const { scratchAddress } = this;
    if (to - from > MAX_SELECTION_SIZE) throw new RangeError('a parser asked for too much at once');
    const copiedSize = this.copy(from, to, scratchAddress);
    this.heap.bytes.fill(0, scratchAddress + copiedSize, scratchAddress + to - from);
    return scratchAddress;
  }

  /** A packet as one slice, which lasts until it is released. Ask for packets that need a copy in their order. */
  packetAt(from: number, to: number): BlockSlice {
    const extent =
      extentWith(this.extents, from, to) ?? extentWith(this.joinedPackets, from, to) ?? this.join(from, to);
    return new BlockSlice(extent.block, addressIn(extent, from), to - from);
  }

  private join(start: number, end: number): Extent {
    const { block, address } = this.arena.allocate(end - start);
    block.retain();
    this.copy(start, end, address);
    const extent = { start, end, address, block };
    this.joinedPackets.push(extent);
    return extent;
  }

  /** Returns how many of the bytes the stream has. */
  private copy(from: number, to: number, destination: number): number {
    let offset = from;
    while (offset < to) {
      const extent = extentAfter(this.extents, offset);
      if (!extent) break;
      const end = Math.min(to, extent.end);
      this.heap.bytes.copyWithin(destination + offset - from, addressIn(extent, offset), addressIn(extent, end));
      offset = end;
    }
    return offset - from;
  }
}

function addressIn({ address, start }: Extent, offset: number): number {
  return (address + (offset - start)) | 0;
}

/** The first extent that ends after `offset`. */
function extentAfter(extents: Queue<Extent>, offset: number): Extent | undefined {
  let low = 0;
  let high = extents.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (extents.at(middle)!.end > offset) high = middle;
    else low = middle + 1;
  }
  return extents.at(low);
}

/** The extent that has all of a range. */
function extentWith(extents: Queue<Extent>, from: number, to: number): Extent | undefined {
  const extent = extentAfter(extents, from);
  return extent && extent.start <= from && to <= extent.end ? extent : undefined;
}

function releaseBefore(extents: Queue<Extent>, offset: number): void {
  for (let first = extents.at(0); first && first.end <= offset; first = extents.at(0)) {
    first.block.release();
    extents.shift();
  }
}
