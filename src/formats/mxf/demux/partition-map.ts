import type { Reporter } from '../../../core/diagnostics.js';
import { decodeIndexSegment, entryCount, type IndexSegment } from '../klv/index-segment.js';
import type { Klv } from '../klv/klv.js';
import type { PartitionEntry } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { isEssence, KlvReader, type Partition, type ReadMode } from './klv-reader.js';

/** Decoded segments take up to 64 KiB each, so only the latest are kept. */
const KEPT_SEGMENTS = 64;

/** Where an index segment lies, and which edit units it covers. */
export interface SegmentPlace {
  klv: Klv;
  indexSid: number;
  bodySid: number;
  start: number;
  /** Infinity for a constant size with no stated duration. */
  end: number;
  editUnitByteCount: number;
}

export interface MappedPartition extends PartitionEntry {
  /** Both are known once the row is visited. A row that points at no partition has none. */
  segments?: SegmentPlace[];
  partition?: Partition;
}

/** The partitions of a file with random access. Each is read when it is first needed, and no sooner. */
export class PartitionMap {
  private readonly decoded = new Map<SegmentPlace, IndexSegment>();
  private readonly byBody = new Map<number, MappedPartition[]>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly rows: MappedPartition[],
    private readonly buffered: BufferedReader,
    private readonly reporter: Reporter,
  ) {}

  async visit(row: MappedPartition): Promise<void> {
    if (!row.segments) await this.inTurn(() => this.walk(row));
  }

  async segmentAt(place: SegmentPlace): Promise<IndexSegment> {
    const { valueOffset, end } = place.klv;
    const read = async (): Promise<IndexSegment> =>
      this.keep(
        place,
        decodeIndexSegment(await this.buffered.load(valueOffset, end - valueOffset), place.klv.hasBerLengths),
      );
    return this.decoded.get(place) ?? this.inTurn(read);
  }

  /** Where a byte of an essence container lies in the file. `near` is a file offset to start looking at. */
  async locate(
    bodySid: number,
    streamOffset: number,
    near: number,
  ): Promise<{ offset: number; partition: Partition } | undefined> {
    if (!this.byBody.has(bodySid))
      this.byBody.set(
        bodySid,
        this.rows.filter((row) => row.bodySid === bodySid),
      );
    const rows = this.byBody.get(bodySid)!;
    let low = 0;
    let high = rows.length - 1;
    let found: Partition | undefined;
    for (let probes = 0, guess = near; low <= high; probes++) {
      const index = probes < 3 ? lastAtOrBefore(rows, guess, low, high) : (low + high) >> 1;
      await this.visit(rows[index]);
      const { partition } = rows[index];
      if (!partition) return undefined;
      guess = (partition.essenceOffset ?? partition.packEnd) + streamOffset - partition.pack.bodyOffset;
      if (partition.pack.bodyOffset > streamOffset) high = index - 1;
      else [low, found] = [index + 1, partition.essenceOffset === undefined ? found : partition];
      if (found === partition && guess < this.endOf(partition)) return { offset: guess, partition };
    }
    return undefined;
  }

  private endOf({ offset }: Partition): number {
    return this.rows[lastAtOrBefore(this.rows, offset, 0, this.rows.length - 1) + 1]?.offset ?? Infinity;
  }

  /** There is one window, and several iterators may be at work. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async walk(row: MappedPartition): Promise<void> {
    const segments: SegmentPlace[] = [];
    const readModeOf = (klv: Klv): ReadMode => {
      const isOwnPack = klv.offset === row.offset;
      if (isOwnPack !== (klv.kind === 'partition') || isEssence(klv) || klv.kind === 'rip') return 'stop';
      return klv.kind === 'index' ? 'whole' : 'skip';
    };
    const take = (klv: Klv, value: Uint8Array): void => {
      const { headerByteCount, indexByteCount } = klvReader.partition!.pack;
      if (klv.kind === 'partition') this.buffered.source.expect?.(klv.end, klv.end + headerByteCount + indexByteCount);
      if (klv.kind !== 'index') return;

      const segment = decodeIndexSegment(value, klv.hasBerLengths);
      const { indexSid, bodySid, start, editUnitByteCount } = segment;
      const place = { klv, indexSid, bodySid, start, end: endOfSegment(segment), editUnitByteCount };
      if (place.end > start) this.keep(segments[segments.push(place) - 1], segment);
    };
    const klvReader: KlvReader = new KlvReader(this.buffered, this.reporter, { readModeOf, take }, row.offset);
    row.partition = (await klvReader.run()).partition;
    row.segments = segments;
  }

  private keep(place: SegmentPlace, segment: IndexSegment): IndexSegment {
    if (this.decoded.size >= KEPT_SEGMENTS) this.decoded.delete(this.decoded.keys().next().value!);
    this.decoded.set(place, segment);
    return segment;
  }
}

/** Entries are believed before IndexDuration, which some writers leave at 0 or -1. */
export function endOfSegment(segment: IndexSegment): number {
  const { start, duration, editUnitByteCount } = segment;
  if (editUnitByteCount === 0) return start + entryCount(segment);
  return duration > 0 ? start + duration : Infinity;
}

function lastAtOrBefore(rows: MappedPartition[], offset: number, low: number, high: number): number {
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (rows[middle].offset <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}
