import { counted } from '../../../core/diagnostics.js';
import { formatRatio, ratioValue, sameRatio } from '../../../core/rational.js';
import { indexedUnit, type IndexedUnit, type IndexTable } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { endOfSegment } from '../demux/partition-map.js';
import { entryCount, entryOf, entrySizeOf, type IndexSegment } from '../klv/index-segment.js';
import type { MetadataSet } from '../metadata/model.js';
import { EntryCheckQueue, PackageCheckQueue, type EntryChecks } from './entry-checks.js';
import type { Findings, Where } from './findings.js';

/** How many segments of a forward-only file are kept for essence that has not come yet. */
const MAX_RECENT_SEGMENTS = 2 ** 9;

/** How many segments are remembered, for their repeats to be held against. They index days of essence. */
const MAX_HASHES = 2 ** 15;

interface RecentSegment {
  segment: IndexSegment;
  offset: number;
  /** For a constant edit unit size: the stream offset of the segment's first edit unit. */
  baseOffset: number;
}

/** Checks one container's index segments, and gives their entries to the checks of its essence. */
export class IndexRules {
  private readonly queues: EntryChecks[] = [];
  private readonly recentSegments: RecentSegment[] = [];
  /** A hash of each segment's entries, by its range of edit units. */
  private readonly hashes = new Map<string, number>();
  /** The position after the last that any segment has covered. */
  private coveredEnd = 0;
  /** The bytes of essence that the constant-size segments so far cover. */
  private constantBytes = 0;
  private lastSegmentOffset: number | undefined;
  /** The IndexSID of the first segment. */
  private indexSid: number | undefined;
  /** False once a segment has counted at another rate than the track. */
  private hasTrackRate = true;

  constructor(
    private readonly findings: Findings,
    /** The track whose edit units the index counts. */
    private readonly reference: EssenceTrack,
    private readonly pictureTrackCount: number,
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

  /** Undefined where the index cannot be read ahead of the essence. */
  async newPackageQueue(): Promise<EntryChecks | undefined> {
    const table = await this.openTable();
    const queue = table && new PackageCheckQueue(table);
    if (queue) this.queues.push(queue);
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
    this.indexSid ??= segment.indexSid;

    const where = { offset, editUnit: start };
    this.checkCounts(segment, where);
    this.checkPosTableIndexes(segment, where);
    this.checkEditRate(segment, where);
    this.checkSids(segment, where);
    if (this.reference.type === 'audio') this.checkSoundEntries(segment, where);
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
      const text = `IndexDuration is ${duration}, and it has ${entryCount(segment)} entries`;
      // Avid adds an entry for the end of the last edit unit, and some writers leave the duration unknown.
      const hasEndEntry = findings.claims.isAtom && entryCount(segment) === duration + 1;
      findings.add('index-header', text, {
        ...where,
        isHarmless: hasEndEntry || (duration <= 0 && !findings.claims.isConstrained),
      });
    }
    if (isConstantSize && entryCount(segment) > 0) {
      const text = 'it has both an EditUnitByteCount and entries, of which readers take one or the other';
      findings.add('index-segment', text, {
        ...where,
        subject: 'constant',
        isHarmless: !findings.claims.isConstrained,
      });
    }
  }

  /** Each entry of the PosTable is one element's, and only pictures are reordered. */
  private checkPosTableIndexes({ deltas, posTableCount, editUnitByteCount }: IndexSegment, where: Where): void {
    const { findings } = this;
    if (editUnitByteCount > 0) return;
    const indexes = deltas.map(({ posTableIndex }) => posTableIndex);
    const positioned = indexes.filter((index) => index > 0);
    const positionCount = new Set(positioned).size;
    if (positionCount < posTableCount) {
      const text = `its PosTable has ${posTableCount} entries, and its delta entries use ${positionCount}`;
      findings.add('index-segment', text, { ...where, subject: 'unused' });
    } else if (positionCount < positioned.length) {
      const text = 'two delta entries share an entry of the PosTable';
      findings.add('index-segment', text, { ...where, subject: 'shared', isHarmless: true });
    }
    const reorderedCount = indexes.filter((index) => index < 0).length;
    if (this.pictureTrackCount > 0 && reorderedCount > this.pictureTrackCount) {
      const text = `it marks ${counted(reorderedCount, 'element')} as reordered, and the container has ${counted(this.pictureTrackCount, 'picture track')}`;
      findings.add('index-reordering', text, { ...where, isHarmless: true });
    }
  }

  private checkEditRate({ editRate }: IndexSegment, where: Where): void {
    const trackRate = this.reference.editRate;
    if (editRate.numerator !== 0 && sameRatio(editRate, trackRate)) return;
    const text = `IndexEditRate is ${formatRatio(editRate)}, and the track's is ${formatRatio(trackRate)}`;
    // Readers take the track's rate in place of none. A clip of PCM may be indexed by samples or by frames.
    const isPcmClip = this.reference.pcm !== undefined && this.reference.wrapping === 'clip';
    const countsSamples = [editRate, trackRate].some((rate) => ratioValue(rate) === this.reference.pcm?.sampleRate);
    const isHarmless = editRate.numerator === 0 ? !this.findings.claims.isConstrained : isPcmClip && countsSamples;
    if (editRate.numerator !== 0) this.hasTrackRate = false;
    this.findings.add('index-header', text, { ...where, subject: 'rate', isHarmless });
  }

  private checkSids({ indexSid, bodySid }: IndexSegment, where: Where): void {
    const sidWhere = { ...where, subject: 'sid' };
    if (indexSid !== this.indexSid) {
      this.findings.add('index-header', `its IndexSID is ${indexSid}, and the first's is ${this.indexSid}`, sidWhere);
    } else if (bodySid === 0) {
      const isHarmless = !this.findings.claims.isConstrained;
      this.findings.add('index-header', 'its BodySID is 0, so it names no container', { ...sidWhere, isHarmless });
    }
  }

  /** Sound is not reordered, and each of its edit units can be played alone. */
  private checkSoundEntries(segment: IndexSegment, { offset }: Where): void {
    for (let index = 0; index < entryCount(segment); index++) {
      const { temporalOffset, keyFrameOffset } = entryOf(segment, index);
      const where = { offset, editUnit: segment.start + index };
      if (temporalOffset !== 0) {
        this.findings.add('index-temporal-offset', `sound has the temporal offset ${temporalOffset}`, where);
      }
      if (keyFrameOffset > 0) {
        this.findings.add('index-key-frame-offset', `sound has the key frame offset ${keyFrameOffset}`, where);
      }
    }
  }

  /** The header metadata leads a reader to the index by its IndexSID. */
  checkContainerData({ IndexSID: stated = 0, offset }: MetadataSet): void {
    if (this.indexSid === undefined || stated === this.indexSid) return;
    const text = `the EssenceContainerData has IndexSID ${stated}, and the container's index has ${this.indexSid}`;
    const isHarmless = stated === 0 && !this.findings.claims.isConstrained;
    this.findings.add('stream-id', text, { offset: offset!, subject: 'index', isHarmless });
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
    if (this.hashes.size < MAX_HASHES) this.hashes.set(range, hash);
  }

  /** Checks that the index covers the edit units of a whole file, and no more. */
  checkLength(editUnitCount: number): void {
    const { findings, coveredEnd } = this;
    if (!this.hasTrackRate) return;
    const where = { offset: this.lastSegmentOffset ?? 0, subject: 'end' };
    // Avid adds an entry for the end of the last edit unit. A constant-size index may leave its length open.
    const isTooLong =
      coveredEnd > editUnitCount + (findings.claims.isAtom || !findings.claims.isConstrained ? 1 : 0) &&
      coveredEnd < Infinity;
    if (coveredEnd < editUnitCount) {
      const text = `the index ends at edit unit ${coveredEnd}, and there are ${editUnitCount}`;
      findings.add('index-coverage', text, { ...where, editUnit: coveredEnd });
    } else if (isTooLong) {
      const text = `the index has ${coveredEnd} edit units, and there are ${editUnitCount}`;
      findings.add('index-coverage', text, { ...where, editUnit: editUnitCount });
    }
  }
}

const HASH_MULTIPLIER = 31;

/** A 32-bit polynomial hash. It need only tell apart two segments that differ by accident. */
function hashOf({ entries, editUnitByteCount, deltas }: IndexSegment): number {
  let hash = editUnitByteCount;
  for (const { posTableIndex, slice, delta } of deltas) {
    for (const field of [posTableIndex, slice, delta]) hash = (Math.imul(hash, HASH_MULTIPLIER) + field) | 0;
  }
  for (const byte of entries) hash = (Math.imul(hash, HASH_MULTIPLIER) + byte) | 0;
  return hash;
}
