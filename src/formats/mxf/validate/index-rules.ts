import { Queue } from '../../../core/queue.js';
import { formatRatio, sameRatio } from '../../../core/rational.js';
import { indexedUnit, type IndexedUnit, type IndexTable } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { endOfSegment } from '../demux/partition-map.js';
import { elementOffset, entryCount, entrySizeOf, type IndexSegment } from '../klv/index-segment.js';
import type { ContentPackage } from './content-packages.js';
import type { Findings } from './findings.js';

/** How many edit units of a forward-only file wait for their index, and how many of its segments for their essence. */
const MAX_WAITING = 2 ** 17;
const MAX_SEGMENTS = 2 ** 9;

/** Something to hold against the index entry at a position. */
export interface Claim {
  position: number;
  check(entry: IndexedUnit): void;
}

/** Holds claims, in the order of their positions, against one container's index. */
export class ClaimQueue {
  private readonly claims = new Queue<Claim>();

  constructor(
    private readonly rules: IndexRules,
    private readonly table: IndexTable | undefined,
  ) {}

  push(claim: Claim): void {
    this.claims.push(claim);
  }

  async drain(isFinal: boolean): Promise<void> {
    const { claims, table, rules } = this;
    for (let claim = claims.at(0); claim; claim = claims.at(0)) {
      const entry = table
        ? (table.cached(claim.position) ?? (await table.entry(claim.position)))
        : rules.passedEntry(claim.position);
      if (!entry && !table && !isFinal && claims.length < MAX_WAITING) return;
      claims.shift();
      if (entry) claim.check(entry);
      else if (!table && !isFinal)
        rules.findings.unchecked.add('index entries that come long after their essence in a forward-only input');
    }
  }
}

/** Checks one container's index segments, and gives their entries to the checks of its essence. */
export class IndexRules {
  private readonly queues: ClaimQueue[] = [];
  /** The segments that a forward-only file has had lately. */
  private readonly passed: { segment: IndexSegment; offset: number; base: number }[] = [];
  private readonly digests = new Map<string, number>();
  private covered = 0;
  private constantBytes = 0;
  private lastOffset: number | undefined;

  /** `newTable` is given where the index can be read ahead of the walk. */
  constructor(
    readonly findings: Findings,
    private readonly lead: EssenceTrack,
    private readonly newTable: () => Promise<IndexTable | undefined>,
  ) {}

  get isPresent(): boolean {
    return this.lastOffset !== undefined;
  }

  async newQueue(): Promise<ClaimQueue> {
    return this.queues[this.queues.push(new ClaimQueue(this, await this.newTable())) - 1];
  }

  async drain(isFinal: boolean): Promise<void> {
    for (const queue of this.queues) await queue.drain(isFinal);
  }

  passedEntry(position: number): IndexedUnit | undefined {
    const found = this.passed.findLast(({ segment }) => position >= segment.start && position < endOfSegment(segment));
    return found && indexedUnit(found.segment, position, found.base, found.offset);
  }

  addSegment(segment: IndexSegment, offset: number, isKept: boolean): void {
    const { findings, lead } = this;
    const { start, duration, editUnitByteCount, entrySize, sliceCount, posTableCount, deltas, editRate, entries } =
      segment;
    const end = endOfSegment(segment);
    const where = { offset, editUnit: start };
    if (end === start && duration <= 0) return;
    this.lastOffset = offset;
    if (editUnitByteCount === 0 && entrySize !== entrySizeOf(sliceCount, posTableCount)) {
      findings.add(
        'index-segment',
        `its entries have ${entrySize} bytes, and its counts make ${entrySizeOf(sliceCount, posTableCount)}`,
        where,
      );
    }
    if (deltas.some(({ slice, posTableIndex }) => slice > sliceCount || posTableIndex > posTableCount)) {
      findings.add('index-segment', 'a delta entry names a slice or PosTable entry that there is not', {
        ...where,
        subject: 'delta',
        isHarmless: editUnitByteCount > 0,
      });
    }
    if (editUnitByteCount === 0 && duration !== entryCount(segment))
      findings.add('index-header', `IndexDuration is ${duration}, and it has ${entryCount(segment)} entries`, where);
    if (editRate.numerator === 0 || !sameRatio(editRate, lead.editRate)) {
      const text = `IndexEditRate is ${formatRatio(editRate)}, and the track's is ${formatRatio(lead.editRate)}`;
      findings.add('index-header', text, { ...where, subject: 'rate' });
    }
    if (start > this.covered)
      findings.add('index-coverage', `no segment has edit units ${this.covered} to ${start - 1}`, {
        offset,
        editUnit: this.covered,
      });
    const key = `${start} ${end}`;
    const summary = entries.reduce((sum, byte) => (Math.imul(sum, 31) + byte) | 0, editUnitByteCount);
    if ((this.digests.get(key) ?? summary) !== summary)
      findings.add('index-segment', 'it repeats an earlier segment with other entries', {
        ...where,
        subject: 'repeat',
      });
    this.digests.set(key, summary);
    if (isKept && end > this.covered && this.passed.push({ segment, offset, base: this.constantBytes }) > MAX_SEGMENTS)
      this.passed.shift();
    if (end > this.covered && end < Infinity) this.constantBytes += (end - start) * editUnitByteCount;
    this.covered = Math.max(this.covered, end);
  }

  /** `count` is how many edit units there are, where the file is whole and that is known. */
  finish(count: number | undefined, offset: number, isNeeded: boolean): void {
    const { findings, covered, lastOffset } = this;
    if (count === undefined || count === 0) return;
    if (lastOffset === undefined)
      return void (
        isNeeded && findings.add('index-missing', 'there is no index table, so a reader must scan to seek', { offset })
      );
    if (covered < count)
      findings.add('index-coverage', `the index ends at edit unit ${covered}, and there are ${count}`, {
        offset: lastOffset,
        editUnit: covered,
        subject: 'end',
      });
    // Avid adds an entry for the end of the last edit unit.
    else if (covered > count + 1 && covered < Infinity)
      findings.add('index-coverage', `the index has ${covered} edit units, and there are ${count}`, {
        offset: lastOffset,
        editUnit: count,
        subject: 'end',
      });
  }
}

/** A frame-wrapped content package is where its entry says, and so is each of its elements. */
export function packageClaim({ position, offset, streamOffset, starts }: ContentPackage, findings: Findings): Claim {
  const check = (entry: IndexedUnit): void => {
    const stated = entry.streamOffset;
    const where = { offset, editUnit: position };
    if (stated !== streamOffset)
      return findings.add('index-stream-offset', `the index gives stream offset ${stated}, not ${streamOffset}`, where);
    const wrong = entry.deltas.findIndex((delta) => !starts.includes(elementOffset(entry, delta)));
    if (wrong >= 0)
      findings.add('index-element-offset', `the slice and delta of element ${wrong + 1} point at no key`, where);
  };
  return { position, check };
}
