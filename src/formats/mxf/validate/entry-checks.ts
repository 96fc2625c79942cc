import { Queue } from '../../../core/queue.js';
import type { IndexedUnit, IndexTable } from '../demux/index-table.js';
import type { Findings } from './findings.js';

/** How many edit units of a forward-only file may wait for their index segment. */
const MAX_WAITING = 2 ** 17;

/** Something that the essence has shown, to be held against the index entry at a position. */
export interface EntryCheck {
  position: number;
  run(entry: IndexedUnit): void;
}

/** Keeps checks, in the order of their positions, until their index entries can be had. */
export class EntryCheckQueue {
  private readonly checks = new Queue<EntryCheck>();

  constructor(
    private readonly findings: Findings,
    /** Undefined for a forward-only file, whose index cannot be read ahead of its essence. */
    private readonly table: IndexTable | undefined,
    /** Looks in the segments that a forward-only file has had so far. */
    private readonly recentEntry: (position: number) => IndexedUnit | undefined,
  ) {}

  push(check: EntryCheck): void {
    this.checks.push(check);
  }

  async runChecks(isAtEnd: boolean): Promise<void> {
    if (this.table) await this.runAgainstTable(this.table);
    else this.runAgainstRecentSegments(isAtEnd);
  }

  private async runAgainstTable(table: IndexTable): Promise<void> {
    for (let check = this.checks.shift(); check; check = this.checks.shift()) {
      const entry = table.cached(check.position) ?? (await table.entry(check.position));
      if (entry) check.run(entry);
    }
  }

  private runAgainstRecentSegments(isAtEnd: boolean): void {
    const { checks } = this;
    for (let check = checks.at(0); check; check = checks.at(0)) {
      const entry = this.recentEntry(check.position);
      if (entry) {
        check.run(entry);
      } else if (!isAtEnd) {
        if (checks.length < MAX_WAITING) return;
        this.findings.unchecked.add('index entries that come long after their essence in a forward-only input');
      }
      checks.shift();
    }
  }
}
