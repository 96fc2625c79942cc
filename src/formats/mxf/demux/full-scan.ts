import type { Reporter } from '../../../core/diagnostics.js';
import type { Klv } from '../klv/klv.js';
import type { PartitionEntry } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { KlvReader, type KlvVisitor, type Partition, type ReadMode } from './klv-reader.js';
import { MAX_PARTITIONS } from './limits.js';
import { beginsNextFile } from './next-file.js';
import type { EssenceTrack } from './packages.js';
import type { TrackMap } from './track-map.js';

const MAX_CHECKPOINTS = 2 ** 12;
/** A checkpoint holds a count for each track, so one with many tracks weighs as much as several. */
const TRACKS_PER_CHECKPOINT_WEIGHT = 16;
/** The least number of bytes between checkpoints, until there are too many of them. */
const INITIAL_SPACING = 2 ** 16;

/** A place to start reading from, and how many elements of each track come before it. */
export interface Checkpoint {
  offset: number;
  partition: Partition | undefined;
  counts: Map<EssenceTrack, number>;
}

/** What reading every key of a file finds. The checkpoints stand in for an index that is missing or wrong. */
export interface FullScan {
  partitions: PartitionEntry[];
  checkpoints: Checkpoint[];
  /** How many whole elements each track has. */
  counts: Map<EssenceTrack, number>;
  /** The last partition that holds a copy of the header metadata. */
  lastWithMetadata: Partition | undefined;
  footer: Partition | undefined;
  truncatedAt: number | undefined;
  damageAt: number | undefined;
  /** Where the header partition of another file ended the scan. */
  nextFileAt: number | undefined;
}

/** Reads every key from `start` on. Without a `trackMap` there are no counts or checkpoints. */
export function scanFile(
  buffered: BufferedReader,
  reporter: Reporter,
  start: number,
  trackMap?: TrackMap,
): Promise<FullScan> {
  return new FullScanner(buffered, reporter, start, trackMap).run();
}

/** A file may have millions of packets, so this is a visitor, which costs no promise for each. */
class FullScanner implements KlvVisitor {
  private readonly reader: KlvReader;
  private readonly partitions: PartitionEntry[] = [];
  private readonly counts = new Map<EssenceTrack, number>();
  private checkpoints: Checkpoint[] = [];
  private spacing = INITIAL_SPACING;
  private lastWithMetadata: Partition | undefined;
  private footer: Partition | undefined;
  private nextFileAt: number | undefined;

  constructor(
    buffered: BufferedReader,
    reporter: Reporter,
    private readonly start: number,
    private readonly trackMap: TrackMap | undefined,
  ) {
    this.reader = new KlvReader(buffered, reporter, this, start);
  }

  async run(): Promise<FullScan> {
    await this.reader.run();
    const { partitions, checkpoints, counts, lastWithMetadata, footer, nextFileAt } = this;
    const { truncatedAt, damageAt } = this.reader;
    return { partitions, checkpoints, counts, lastWithMetadata, footer, truncatedAt, damageAt, nextFileAt };
  }

  readModeOf(klv: Klv): ReadMode {
    if (!beginsNextFile(klv, this.start)) return 'skip';
    this.nextFileAt = klv.offset;
    return 'stop';
  }

  take(klv: Klv): void {
    const { partition } = this.reader;
    if (klv.kind === 'primer') this.lastWithMetadata = partition;
    if (klv.kind === 'partition' && partition) this.addPartition(partition);

    const track = this.trackMap?.trackOf(klv, partition);
    if (!track) return;
    const latest = this.checkpoints.at(-1);
    if (!latest || klv.offset >= latest.offset + this.spacing) this.addCheckpoint(klv.offset, partition);
    this.counts.set(track, (this.counts.get(track) ?? 0) + 1);
  }

  private addPartition(partition: Partition): void {
    const { offset, pack } = partition;
    if (pack.kind === 'footer') this.footer = partition;
    if (this.partitions.length < MAX_PARTITIONS) this.partitions.push({ bodySid: pack.bodySid, offset });
  }

  private addCheckpoint(offset: number, partition: Partition | undefined): void {
    this.checkpoints.push({ offset, partition, counts: new Map(this.counts) });
    const weight = Math.max(1, Math.floor(this.counts.size / TRACKS_PER_CHECKPOINT_WEIGHT));
    if (this.checkpoints.length * weight <= MAX_CHECKPOINTS) return;
    // Dropping every second checkpoint keeps memory bounded, however long the file is.
    this.checkpoints = this.checkpoints.filter((_, index) => index % 2 === 0);
    const averageSpacing = (offset - this.start) / this.checkpoints.length;
    this.spacing = Math.max(2 * this.spacing, averageSpacing);
  }
}
