import { formatRatio, sameRatio } from '../../../core/rational.js';
import { indexedUnit, type IndexedUnit, type IndexTable } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { endOfSegment } from '../demux/partition-map.js';
import { entryCount, entrySizeOf, type IndexSegment } from '../klv/index-segment.js';
import { EntryCheckQueue } from './entry-checks.js';
import type { Findings, Where } from './findings.js';

/** How many segments of a forward-only file are kept for essence that has not come yet. */
const MAX_RECENT_SEGMENTS = 2 ** 9;

interface RecentSegment {
  segment: IndexSegment;
  offset: number;
  /** For a constant edit unit size: the stream offset of the segment's first edit unit. */
  baseOffset: number;
}

/** Checks one container's index segments, and gives their entries to the checks of its essence. */
export class IndexRules {
  private readonly queues: EntryCheckQueue[] = [];
  private readonly recentSegments: RecentSegment[] = [];
  /** A hash of each segment's entries, by its range of edit units. */
  private readonly hashes = new Map<string, number>();
  /** The position after the last that any segment has covered. */
  private coveredEnd = 0;
  /** The bytes of essence that the constant-size segments so far cover. */
  private constantBytes = 0;
  private lastSegmentOffset: number | undefined;

  constructor(
    private readonly findings: Findings,
    /** The track whose edit units the index counts. */
    private readonly reference: EssenceTrack,
    /** Gives undefined where the index cannot be read ahead of the essence. */
    private readonly openTable: () => Promise<IndexTable | undefined>,
  ) {}

  get isPresent(): boolean {
    return this.lastSegmentOffset !== undefined;
  }

  /** Each queue moves through the index at its own pace, so each has its own table. */
  async newQueue(): Promise<EntryCheckQueue> {
    const table = await this.openTable();
    const queue = new EntryCheckQueue(this.findings, table, (position) => this.recentEntry(position));
    this.queues.push(queue);
    return queue;
  }

  async runChecks(isAtEnd: boolean): Promise<void> {
    for (const queue of this.queues) await queue.runChecks(isAtEnd);
  }

  private recentEntry(position: number): IndexedUnit | undefined {
    const covers = ({ segment }: RecentSegment): boolean =>
      position >= segment.start && position < endOfSegment(segment);
    const found = this.recentSegments.findLast(covers);
    return found && indexedUnit(found.segment, position, found.baseOffset, found.offset);
  }

  addSegment(segment: IndexSegment, offset: number, isForwardOnly: boolean): void {
    const { start, duration, editUnitByteCount } = segment;
    const end = endOfSegment(segment);
    const isEmpty = end === start && duration <= 0;
    if (isEmpty) return;
    this.lastSegmentOffset = offset;

    const where = { offset, editUnit: start };
    this.checkCounts(segment, where);
    this.checkEditRate(segment, where);
    if (start > this.coveredEnd) {
      const text = `no segment has edit units ${this.coveredEnd} to ${start - 1}`;
      this.findings.add('index-coverage', text, { offset, editUnit: this.coveredEnd });
    }
    this.checkRepeat(segment, where);

    if (end <= this.coveredEnd) return;
    if (isForwardOnly) this.recentSegments.push({ segment, offset, baseOffset: this.constantBytes });
    if (this.recentSegments.length > MAX_RECENT_SEGMENTS) this.recentSegments.shift();
    if (end < Infinity) this.constantBytes += (end - start) * editUnitByteCount;
    this.coveredEnd = end;
  }

  /** Checks that the segment's counts agree with its arrays. */
  private checkCounts(segment: IndexSegment, where: Where): void {
    const { findings } = this;
    const { duration, entrySize, sliceCount, posTableCount, deltas } = segment;
    const isConstantSize = segment.editUnitByteCount > 0;
    const expectedSize = entrySizeOf(sliceCount, posTableCount);
    if (!isConstantSize && entrySize !== expectedSize) {
      findings.add('index-segment', `its entries have ${entrySize} bytes, and its counts make ${expectedSize}`, where);
    }
    if (deltas.some(({ slice, posTableIndex }) => slice > sliceCount || posTableIndex > posTableCount)) {
      const text = 'a delta entry names a slice or PosTable entry that there is not';
      findings.add('index-segment', text, { ...where, subject: 'delta', isHarmless: isConstantSize });
    }
    if (!isConstantSize && duration !== entryCount(segment)) {
      findings.add('index-header', `IndexDuration is ${duration}, and it has ${entryCount(segment)} entries`, where);
    }
  }

  private checkEditRate({ editRate }: IndexSegment, where: Where): void {
    const trackRate = this.reference.editRate;
    if (editRate.numerator !== 0 && sameRatio(editRate, trackRate)) return;
    const text = `IndexEditRate is ${formatRatio(editRate)}, and the track's is ${formatRatio(trackRate)}`;
    this.findings.add('index-header', text, { ...where, subject: 'rate' });
  }

  /** A segment may be repeated in later partitions, but only unchanged. */
  private checkRepeat(segment: IndexSegment, where: Where): void {
    const range = `${segment.start} ${endOfSegment(segment)}`;
    const hash = hashOf(segment);
    const earlierHash = this.hashes.get(range);
    if (earlierHash !== undefined && earlierHash !== hash) {
      const text = 'it repeats an earlier segment with other entries';
      this.findings.add('index-segment', text, { ...where, subject: 'repeat' });
    }
    this.hashes.set(range, hash);
  }

  /** Checks that the index covers the edit units of a whole file, and no more. */
  checkLength(editUnitCount: number): void {
    const { findings, coveredEnd } = this;
    const where = { offset: this.lastSegmentOffset ?? 0, subject: 'end' };
    // Avid adds an entry for the end of the last edit unit. A constant-size index may leave its length open.
    const isTooLong = coveredEnd > editUnitCount + 1 && coveredEnd < Infinity;
    if (coveredEnd < editUnitCount) {
      const text = `the index ends at edit unit ${coveredEnd}, and there are ${editUnitCount}`;
      findings.add('index-coverage', text, { ...where, editUnit: coveredEnd });
    } else if (isTooLong) {
      const text = `the index has ${coveredEnd} edit units, and there are ${editUnitCount}`;
      findings.add('index-coverage', text, { ...where, editUnit: editUnitCount });
    }
  }
}

/** A 32-bit polynomial hash. It need only tell apart two segments that differ by accident. */
function hashOf({ entries, editUnitByteCount }: IndexSegment): number {
  let hash = editUnitByteCount;
  for (const byte of entries) hash = (Math.imul(hash, 31) + byte) | 0;
  return hash;
}
