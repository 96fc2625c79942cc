import type { Reporter } from '../../../core/diagnostics.js';
import { decodeIndexSegment, entryCount, type IndexSegment } from '../klv/index-segment.js';
import type { Klv } from '../klv/klv.js';
import type { PartitionEntry } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { KlvIterator } from './klv-iterator.js';
import { isEssence, type Partition } from './klv-reader.js';

/** Decoded segments take up to 64 KiB each, so only the latest are kept. */
const MAX_CACHED_SEGMENTS = 64;
/** How many times `locate` follows its estimate before it falls back on bisection. */
const MAX_ESTIMATES = 3;

/** Where an index segment lies, and which edit units it covers. */
export interface SegmentLocation {
  klv: Klv;
  indexSid: number;
  bodySid: number;
  start: number;
  /** Infinity for a constant size with no stated duration. */
  end: number;
  editUnitByteCount: number;
}

export interface MappedPartition extends PartitionEntry {
  /** Undefined until the partition has been loaded. */
  segments?: SegmentLocation[];
  /** Undefined until then too, and afterwards if the entry points at no partition pack. */
  partition?: Partition;
}

/** The partitions of a file with random access. Each is read when it is first needed, and no sooner. */
export class PartitionMap {
  private readonly segmentCache = new Map<SegmentLocation, IndexSegment>();
  private readonly byBodySid = new Map<number, MappedPartition[]>();
  private lastRead: Promise<unknown> = Promise.resolve();

  constructor(
    /** In the order of the file. */
    readonly partitions: MappedPartition[],
    private readonly buffered: BufferedReader,
    private readonly reporter: Reporter,
  ) {}

  /** Reads a partition's pack and index segments, unless that has been done. */
  async load(entry: MappedPartition): Promise<void> {
    if (!entry.segments) await this.exclusively(() => this.readUpToEssence(entry));
  }

  async segmentAt(location: SegmentLocation): Promise<IndexSegment> {
    return this.segmentCache.get(location) ?? this.exclusively(() => this.readSegment(location));
  }

  /**
   * Where a byte of an essence container lies in the file. `nearOffset` is a file offset to start looking at.
   *
   * Over HTTP each partition that is read costs a request. Its BodyOffset tells how far away the byte is, but for the
   * packs and indexes between, so following that estimate takes one or two reads where bisection would take ten or so.
   */
  async locate(
    bodySid: number,
    streamOffset: number,
    nearOffset: number,
  ): Promise<{ offset: number; partition: Partition } | undefined> {
    const entries = this.partitionsOfBody(bodySid);
    let low = 0;
    let high = entries.length - 1;
    let estimate = nearOffset;
    for (let attempt = 0; low <= high; attempt++) {
      const index = attempt < MAX_ESTIMATES ? lastAtOrBefore(entries, estimate, low, high) : (low + high) >> 1;
      await this.load(entries[index]);
      const { partition } = entries[index];
      if (!partition) return undefined;

      const { essenceOffset, packEnd, pack } = partition;
      estimate = (essenceOffset ?? packEnd) + streamOffset - pack.bodyOffset;
      if (streamOffset < pack.bodyOffset) {
        high = index - 1;
      } else if (essenceOffset !== undefined && estimate < this.endOf(partition)) {
        return { offset: estimate, partition };
      } else {
        low = index + 1;
      }
    }
    return undefined;
  }

  private partitionsOfBody(bodySid: number): MappedPartition[] {
    let entries = this.byBodySid.get(bodySid);
    if (!entries) {
      entries = this.partitions.filter((entry) => entry.bodySid === bodySid);
      this.byBodySid.set(bodySid, entries);
    }
    return entries;
  }

  /** The offset of the next partition, or Infinity for the last. */
  private endOf({ offset }: Partition): number {
    const index = lastAtOrBefore(this.partitions, offset, 0, this.partitions.length - 1);
    return this.partitions.at(index + 1)?.offset ?? Infinity;
  }

  /** Runs reads one after another, because several passes over the essence may share this map and its one buffer. */
  private exclusively<T>(read: () => Promise<T>): Promise<T> {
    const result = this.lastRead.then(read);
    this.lastRead = result.catch(() => undefined);
    return result;
  }

  private async readUpToEssence(entry: MappedPartition): Promise<void> {
    const segments: SegmentLocation[] = [];
    const packets = new KlvIterator(this.buffered, this.reporter, entry.offset);
    for await (const klv of packets) {
      if (klv.offset === entry.offset) {
        if (klv.kind !== 'partition') break;
        await packets.readValue(klv);
        if (packets.partition) this.expectMetadataAndIndex(packets.partition);
      } else if (klv.kind === 'index') {
        const value = await packets.readValue(klv);
        const location = value && this.addSegment(klv, value);
        if (location) segments.push(location);
      } else if (isEssence(klv) || klv.kind === 'partition' || klv.kind === 'rip') {
        break;
      }
    }
    entry.partition = packets.partition;
    entry.segments = segments;
  }

  /** Lets a remote source fetch all that comes before the essence in one request. */
  private expectMetadataAndIndex({ packEnd, pack }: Partition): void {
    this.buffered.source.expect?.(packEnd, packEnd + pack.headerByteCount + pack.indexByteCount);
  }

  /** Decodes and caches a segment that has just been met. Undefined if it covers no edit units. */
  private addSegment(klv: Klv, value: Uint8Array): SegmentLocation | undefined {
    const segment = decodeIndexSegment(value, klv.hasBerLengths);
    const { indexSid, bodySid, start, editUnitByteCount } = segment;
    const end = endOfSegment(segment);
    if (end <= start) return undefined;
    const location = { klv, indexSid, bodySid, start, end, editUnitByteCount };
    this.cache(location, segment);
    return location;
  }

  private async readSegment(location: SegmentLocation): Promise<IndexSegment> {
    const { valueOffset, end, hasBerLengths } = location.klv;
    const value = await this.buffered.load(valueOffset, end - valueOffset);
    const segment = decodeIndexSegment(value, hasBerLengths);
    this.cache(location, segment);
    return segment;
  }

  private cache(location: SegmentLocation, segment: IndexSegment): void {
    if (this.segmentCache.size >= MAX_CACHED_SEGMENTS) {
      const [oldest] = this.segmentCache.keys();
      this.segmentCache.delete(oldest);
    }
    this.segmentCache.set(location, segment);
  }
}

/** The position after a segment's last. Entries are believed before IndexDuration, which some writers leave at 0 or -1. */
export function endOfSegment(segment: IndexSegment): number {
  const { start, duration, editUnitByteCount } = segment;
  if (editUnitByteCount === 0) return start + entryCount(segment);
  return duration > 0 ? start + duration : Infinity;
}

/** The index, from `low` to `high`, of the last partition that starts at or before `offset`; `low` if none does. */
function lastAtOrBefore(entries: readonly PartitionEntry[], offset: number, low: number, high: number): number {
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (entries[middle].offset <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}
