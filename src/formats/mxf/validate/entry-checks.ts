import { Queue } from '../../../core/queue.js';
import type { IndexedUnit, IndexTable } from '../demux/index-table.js';
import type { Findings } from './findings.js';

/** How many edit units of a forward-only file may wait for their index segment. */
const MAX_WAITING = 2 ** 17;

/** Something that the essence has shown, to be held against the index entry at a position. */
export interface EntryCheck {
  position: number;
  /** Where its content package starts. In a custom wrapping, this finds the entry in place of the position. */
  streamOffset?: number;
  run(entry: IndexedUnit, position: number): void;
}

export interface EntryChecks {
  push(check: EntryCheck): void;
  runChecks(isAtEnd: boolean): Promise<void>;
}

/** Keeps checks, in the order of their positions, until their index entries can be had. */
export class EntryCheckQueue implements EntryChecks {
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
      if (entry) check.run(entry, check.position);
    }
  }

  private runAgainstRecentSegments(isAtEnd: boolean): void {
    const { checks } = this;
    for (let check = checks.at(0); check; check = checks.at(0)) {
      const entry = this.recentEntry(check.position);
      if (entry) {
        check.run(entry, check.position);
      } else if (!isAtEnd) {
        if (checks.length < MAX_WAITING) return;
        this.findings.unchecked.add('index entries that come long after their essence in a forward-only input');
      }
      checks.shift();
    }
  }
}

/** The checks of a custom wrapping, each of which is for the first entry that points at its content package. */
export class PackageCheckQueue implements EntryChecks {
  private readonly checks = new Queue<EntryCheck>();
  private position = 0;

  constructor(private readonly table: IndexTable) {}

  push(check: EntryCheck): void {
    this.checks.push(check);
  }

  async runChecks(): Promise<void> {
    const { checks, table } = this;
    for (let check = checks.at(0); check; check = checks.at(0)) {
      const entry = table.cached(this.position) ?? (await table.entry(this.position));
      if (!entry || entry.isConstant) return checks.clear();
      if (entry.streamOffset < check.streamOffset!) {
        this.position++;
        continue;
      }
      if (entry.streamOffset === check.streamOffset) check.run(entry, this.position);
      checks.shift();
    }
  }
}
