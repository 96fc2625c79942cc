import type { Reporter } from '../../../core/diagnostics.js';
import type { Klv } from '../klv/klv.js';
import type { PartitionEntry } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { KlvReader, type Partition } from './klv-reader.js';
import { MAX_PARTITIONS } from './limits.js';
import type { EssenceTrack } from './packages.js';
import type { TrackMap } from './track-map.js';

const MAX_CHECKPOINTS = 2 ** 12;
const FIRST_SPACING = 2 ** 16;

/** A place to start walking from, and how many elements of each track come before it. */
export interface Checkpoint {
  offset: number;
  partition: Partition | undefined;
  counts: Map<EssenceTrack, number>;
}

/** What a walk over every key of a file finds. It stands in for an index that is missing or wrong. */
export interface FullScan {
  rows: PartitionEntry[];
  checkpoints: Checkpoint[];
  /** How many whole elements each track has. */
  counts: Map<EssenceTrack, number>;
  lastWithMetadata: Partition | undefined;
  footer: Partition | undefined;
  truncatedAt: number | undefined;
  damageAt: number | undefined;
}

export async function scanFile(
  buffered: BufferedReader,
  reporter: Reporter,
  start: number,
  trackMap?: TrackMap,
): Promise<FullScan> {
  const rows: PartitionEntry[] = [];
  const counts = new Map<EssenceTrack, number>();
  let checkpoints: Checkpoint[] = [];
  let spacing = FIRST_SPACING;
  let lastWithMetadata: Partition | undefined;
  let footer: Partition | undefined;
  const take = (klv: Klv): void => {
    const { partition } = klvReader;
    if (klv.kind === 'primer') lastWithMetadata = partition;
    if (klv.kind === 'partition') {
      if (partition!.pack.kind === 'footer') footer = partition;
      if (rows.length < MAX_PARTITIONS) rows.push({ bodySid: partition!.pack.bodySid, offset: klv.offset });
    }
    const track = trackMap?.trackOf(klv, partition);
    if (!track) return;
    if (klv.offset >= (checkpoints.at(-1)?.offset ?? -Infinity) + spacing) {
      checkpoints.push({ offset: klv.offset, partition, counts: new Map(counts) });
      if (checkpoints.length * Math.max(1, counts.size >> 4) > MAX_CHECKPOINTS) {
        checkpoints = checkpoints.filter((_, index) => index % 2 === 0);
        spacing = Math.max(2 * spacing, (klv.offset - start) / checkpoints.length);
      }
    }
    counts.set(track, (counts.get(track) ?? 0) + 1);
  };
  const klvReader: KlvReader = new KlvReader(buffered, reporter, { readModeOf: () => 'skip', take }, start);
  const { truncatedAt, damageAt } = await klvReader.run();
  return { rows, checkpoints, counts, lastWithMetadata, footer, truncatedAt, damageAt };
}
