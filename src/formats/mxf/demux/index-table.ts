import { isUsableRate, sameRatio, type Rational } from '../../../core/rational.js';
import { entryOf, RANDOM_ACCESS, type DeltaEntry, type IndexEntry, type IndexSegment } from '../klv/index-segment.js';
import type { MappedPartition, PartitionMap, SegmentPlace } from './partition-map.js';

export interface IndexedUnit extends IndexEntry {
  deltas: DeltaEntry[];
  /** It comes from a constant size, so it has no flags or offsets of its own. */
  isConstant: boolean;
  /** The offset in the file of the segment that gave it. */
  segmentOffset: number;
}

interface Found {
  place: SegmentPlace;
  segment: IndexSegment;
  /** For a constant size: the stream offset of its first edit unit. */
  base: number;
  row: number;
}

/** One container's index, read a segment at a time. What it says is a claim until the essence bears it out. */
export class IndexTable {
  private latest: Found | undefined;
  /** The positions that the last failed search showed to have no entry. */
  private missingFrom = Infinity;

  /** `length` is how many edit units there are thought to be. It only steers the search. */
  constructor(
    private readonly map: PartitionMap,
    private readonly ids: { indexSid: number; bodySid: number },
    private readonly length: number | undefined,
  ) {}

  /** The entry, where its segment is at hand. */
  cached(position: number): IndexedUnit | undefined {
    if (!this.latest || !covers(this.latest.place, position)) return undefined;
    const { segment, place, base } = this.latest;
    return indexedUnit(segment, position, base, place.klv.offset);
  }

  async entry(position: number): Promise<IndexedUnit | undefined> {
    if (position < 0 || position >= this.missingFrom) return undefined;
    if (!this.latest || !covers(this.latest.place, position)) {
      const found = await this.search(position);
      if (!found) this.missingFrom = position;
      this.latest = found ?? this.latest;
    }
    return this.cached(position);
  }

  /** Whether it counts in these edit units. One with no valid rate is taken to. */
  async hasRate(rate: Rational, position: number): Promise<boolean> {
    if (!(await this.entry(position))) return false;
    const { editRate } = this.latest!.segment;
    return !isUsableRate(editRate) || sameRatio(editRate, rate);
  }

  /** The position after the last entry. */
  async end(): Promise<number | undefined> {
    for (const row of this.map.rows.toReversed()) {
      await this.map.visit(row);
      const end = this.own(row).reduce((most, place) => Math.max(most, place.end), 0);
      if (end > 0) return end < Infinity ? end : undefined;
    }
    return undefined;
  }

  private own({ segments = [] }: MappedPartition): SegmentPlace[] {
    const { indexSid, bodySid } = this.ids;
    return segments.filter((place) => (place.bodySid ? place.bodySid === bodySid : place.indexSid === indexSid));
  }

  private async search(position: number): Promise<Found | undefined> {
    const { rows } = this.map;
    const isNext = position === this.latest?.place.end;
    const firstTries = isNext ? [0, 1, 2].map((step) => this.latest!.row + step) : [0, rows.length - 1];
    for (const row of firstTries.filter((index) => rows[index])) {
      const found = await this.lookIn(row, position);
      if (found) return found;
    }
    // The bounds close in: the segment lies in a row between them.
    let low = { row: -1, position: 0 };
    let high = { row: rows.length, position: Math.max(this.length ?? 0, position + 1) };
    const narrow = (row: number): void => {
      const places = this.own(rows[row]);
      if (places.length === 0 || row <= low.row || row >= high.row) return;
      if (places[0].start > position) high = { row, position: places[0].start };
      else low = { row, position: Math.min(position, places.at(-1)!.end) };
    };
    for (let row = 0; row < rows.length; row++) {
      const found = rows[row].segments && (await this.lookIn(row, position));
      if (found) return found;
      narrow(row);
    }
    for (let guess = -1, distance = 0; ;) {
      // Nothing is indexed before the first partition of essence has ended.
      const first = low.row < 0 ? Math.min(2, high.row - 1) : low.row + 1;
      const share = (position - low.position) / Math.max(1, high.position - low.position);
      const next = first + Math.floor(share * (high.row - first));
      if (next !== guess) [guess, distance] = [next, 0];
      const isOpen = (row: number): boolean => row > low.row && row < high.row && !rows[row].segments;
      while (distance <= high.row - low.row && !isOpen(guess + distance) && !isOpen(guess - distance)) distance++;
      const row = [guess + distance, guess - distance].find(isOpen);
      if (row === undefined) return undefined;
      const found = await this.lookIn(row, position);
      if (found) return found;
      narrow(row);
    }
  }

  private async lookIn(row: number, position: number): Promise<Found | undefined> {
    await this.map.visit(this.map.rows[row]);
    const places = this.own(this.map.rows[row]);
    const place = places.find((candidate) => covers(candidate, position));
    if (!place) return undefined;
    // AVC-Intra has a segment for its larger first frame, and another for the rest.
    const earlier = places.filter(({ end }) => end <= place.start);
    const base = earlier.reduce((sum, { start, end, editUnitByteCount }) => sum + (end - start) * editUnitByteCount, 0);
    return {
      place,
      segment: await this.map.segmentAt(place),
      base: base || place.start * place.editUnitByteCount,
      row,
    };
  }
}

function covers({ start, end }: SegmentPlace, position: number): boolean {
  return position >= start && position < end;
}

/** `base` is the stream offset at which a segment of constant size starts. */
export function indexedUnit(segment: IndexSegment, position: number, base: number, segmentOffset: number): IndexedUnit {
  const { deltas, editUnitByteCount: size, start } = segment;
  const streamOffset = base + (position - start) * size;
  const entry: IndexEntry =
    size > 0
      ? { temporalOffset: 0, keyFrameOffset: 0, flags: RANDOM_ACCESS, streamOffset, sliceOffsets: [], posTable: [] }
      : entryOf(segment, position - start);
  return Object.assign(entry, { deltas, isConstant: size > 0, segmentOffset });
}
