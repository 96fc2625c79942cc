import { isUsableRate, sameRatio, type Rational } from '../../../core/rational.js';
import { entryOf, RANDOM_ACCESS, type DeltaEntry, type IndexEntry, type IndexSegment } from '../klv/index-segment.js';
import { IndexSearch } from './index-search.js';
import type { MappedPartition, PartitionMap, SegmentLocation } from './partition-map.js';

/** What the index says of one edit unit. */
export interface IndexedUnit extends IndexEntry {
  deltas: DeltaEntry[];
  /** The entry is worked out from a constant edit unit size, so it has no flags or offsets of its own. */
  isConstant: boolean;
  /** The offset in the file of the segment that it comes from. */
  segmentOffset: number;
}

interface LoadedSegment {
  location: SegmentLocation;
  segment: IndexSegment;
  /** For a constant edit unit size: the stream offset of the segment's first edit unit. */
  baseOffset: number;
  /** The index, in the partition map, of the partition that holds it. */
  partitionIndex: number;
}

/** The segment after a given one is in the same partition or the next, or past one that holds only essence. */
const NEARBY_PARTITIONS = 3;

/** One container's index, read a segment at a time. What it says is only a claim until the essence bears it out. */
export class IndexTable {
  private current: LoadedSegment | undefined;
  /** A search has failed at this position, so the index is taken to end before it. */
  private missingFrom = Infinity;

  /** `expectedDuration` is how many edit units there are thought to be, and only steers the search. */
  constructor(
    private readonly map: PartitionMap,
    private readonly ids: { indexSid: number; bodySid: number },
    private readonly expectedDuration: number | undefined,
  ) {}

  /** The entry, if it is in the current segment. A loop that tries this before `entry()` saves a promise for each. */
  cached(position: number): IndexedUnit | undefined {
    if (!this.current || !covers(this.current.location, position)) return undefined;
    const { segment, location, baseOffset } = this.current;
    return indexedUnit(segment, position, baseOffset, location.klv.offset);
  }

  async entry(position: number): Promise<IndexedUnit | undefined> {
    if (position < 0 || position >= this.missingFrom) return undefined;
    if (!this.current || !covers(this.current.location, position)) {
      const found = await this.findSegment(position);
      if (found) this.current = found;
      else this.missingFrom = position;
    }
    return this.cached(position);
  }

  /** Whether there is an entry at `position` that counts at this edit rate. A segment with no valid rate is taken to. */
  async hasRate(rate: Rational, position: number): Promise<boolean> {
    const entry = await this.entry(position);
    if (!entry || !this.current) return false;
    const { editRate } = this.current.segment;
    return !isUsableRate(editRate) || sameRatio(editRate, rate);
  }

  /** The position after the last entry. Undefined if there are no entries, or a constant size with no duration. */
  async end(): Promise<number | undefined> {
    for (const partition of this.map.partitions.toReversed()) {
      await this.map.load(partition);
      const end = this.segmentsIn(partition).reduce((latest, location) => Math.max(latest, location.end), 0);
      if (end === Infinity) return undefined;
      if (end > 0) return end;
    }
    return undefined;
  }

  /** Those of a partition's segments that belong to this index. Some writers give a segment no BodySID. */
  private segmentsIn({ segments = [] }: MappedPartition): SegmentLocation[] {
    const { indexSid, bodySid } = this.ids;
    return segments.filter((segment) =>
      segment.bodySid ? segment.bodySid === bodySid : segment.indexSid === indexSid,
    );
  }

  private async findSegment(position: number): Promise<LoadedSegment | undefined> {
    const { partitions } = this.map;
    for (const index of this.likeliestPartitions(position)) {
      const found = await this.findInPartition(index, position);
      if (found) return found;
    }

    // The partitions that have been read already cost nothing to look in, and each narrows the search.
    const search = new IndexSearch(position, partitions, this.expectedDuration ?? 0);
    for (const [index, partition] of partitions.entries()) {
      if (!partition.segments) continue;
      const found = await this.findInPartition(index, position);
      if (found) return found;
      search.narrow(index, this.segmentsIn(partition));
    }

    for (let index = search.next(); index !== undefined; index = search.next()) {
      const found = await this.findInPartition(index, position);
      if (found) return found;
      search.narrow(index, this.segmentsIn(partitions[index]));
    }
    return undefined;
  }

  /** When reading on, these are the next few. After a seek they are the header and footer, which may have it all. */
  private likeliestPartitions(position: number): number[] {
    const { current } = this;
    const count = this.map.partitions.length;
    if (count === 0) return [];
    if (position !== current?.location.end) return [0, count - 1];
    const length = Math.min(NEARBY_PARTITIONS, count - current.partitionIndex);
    return Array.from({ length }, (_, step) => current.partitionIndex + step);
  }

  private async findInPartition(partitionIndex: number, position: number): Promise<LoadedSegment | undefined> {
    const partition = this.map.partitions[partitionIndex];
    await this.map.load(partition);
    const locations = this.segmentsIn(partition);
    const location = locations.find((candidate) => covers(candidate, position));
    if (!location) return undefined;
    const segment = await this.map.segmentAt(location);
    return { location, segment, baseOffset: baseOffsetOf(location, locations), partitionIndex };
  }
}

function covers({ start, end }: SegmentLocation, position: number): boolean {
  return position >= start && position < end;
}

/** Sizes may differ between segments: AVC-Intra has one for its larger first frame, and another for the rest. */
function baseOffsetOf(location: SegmentLocation, allInPartition: readonly SegmentLocation[]): number {
  let earlierBytes = 0;
  for (const { start, end, editUnitByteCount } of allInPartition) {
    if (end <= location.start) earlierBytes += (end - start) * editUnitByteCount;
  }
  return earlierBytes > 0 ? earlierBytes : location.start * location.editUnitByteCount;
}

/** A segment's entry for `position`. `baseOffset` is the stream offset at which a segment of constant size starts. */
export function indexedUnit(
  segment: IndexSegment,
  position: number,
  baseOffset: number,
  segmentOffset: number,
): IndexedUnit {
  const { deltas, editUnitByteCount } = segment;
  const index = position - segment.start;
  const isConstant = editUnitByteCount > 0;
  const entry = isConstant ? constantSizeEntry(baseOffset + index * editUnitByteCount) : entryOf(segment, index);
  const { temporalOffset, keyFrameOffset, flags, streamOffset, sliceOffsets, posTable } = entry;
  return {
    temporalOffset,
    keyFrameOffset,
    flags,
    streamOffset,
    sliceOffsets,
    posTable,
    deltas,
    isConstant,
    segmentOffset,
  };
}

function constantSizeEntry(streamOffset: number): IndexEntry {
  return { temporalOffset: 0, keyFrameOffset: 0, flags: RANDOM_ACCESS, streamOffset, sliceOffsets: [], posTable: [] };
}
