import type { Reporter } from '../../../core/diagnostics.js';
import type { Klv } from '../klv/klv.js';
import { MetadataDecoder, type Metadata } from '../metadata/decoder.js';
import type { BufferedReader } from './buffered-reader.js';
import { KlvReader, type Partition, type ReadMode } from './klv-reader.js';
import { MAX_METADATA_SIZE, MAX_SETS } from './limits.js';

/** One copy of the header metadata. */
export interface MetadataCopy extends Metadata {
  partition: Partition;
  /** The offset after it. */
  end: number;
  /** It was read to its end, and leads to packages. */
  isUsable: boolean;
}

/** Takes the packets of one copy of the header metadata, within the limits. */
export class MetadataCollector {
  private readonly decoder = new MetadataDecoder();
  private size = 0;

  constructor(private readonly reporter: Reporter) {}

  /** Call it before the value is read. */
  admit({ offset, end }: Klv): void {
    this.size += end - offset;
    if (this.size <= MAX_METADATA_SIZE && this.decoder.sets.length < MAX_SETS) return;
    const reason = `the header metadata passes the limit of ${MAX_METADATA_SIZE} bytes or ${MAX_SETS} sets`;
    throw this.reporter.error('limit-exceeded', reason, 'If the file is damaged, try mxfkit repair', offset);
  }

  add(klv: Klv, key: string, value: Uint8Array): void {
    if (klv.kind === 'primer') this.decoder.addPrimer(value);
    else this.decoder.addSet(key, value, klv);
  }

  finish(partition: Partition, end: number): MetadataCopy {
    const metadata = this.decoder.finish();
    return { ...metadata, partition, end, isUsable: Boolean(metadata.preface?.ContentStorage?.Packages) };
  }
}

export function isMetadata({ kind }: Klv): boolean {
  return kind === 'primer' || kind === 'set';
}

/** Reads the metadata after a partition's pack. It goes by the packets, because HeaderByteCount may be understated. */
export async function readMetadata(
  buffered: BufferedReader,
  reporter: Reporter,
  partition: Partition,
): Promise<MetadataCopy> {
  const collector = new MetadataCollector(reporter);
  const statedEnd = partition.packEnd + partition.pack.headerByteCount;
  const readModeOf = (klv: Klv): ReadMode => {
    if (!isMetadata(klv)) return klv.kind === 'fill' || klv.kind === 'other' ? 'skip' : 'stop';
    if (klv.end <= (buffered.source.size ?? Infinity)) collector.admit(klv);
    return 'whole';
  };
  const take = (klv: Klv, value: Uint8Array): void => {
    if (isMetadata(klv)) collector.add(klv, klvReader.keyOf(klv), value);
  };
  const klvReader: KlvReader = new KlvReader(buffered, reporter, { readModeOf, take }, partition.packEnd, partition);
  const { offset, truncatedAt, damageAt } = await klvReader.run();
  const copy = collector.finish(partition, truncatedAt ?? offset);
  const isBrokenOff = (truncatedAt ?? damageAt) !== undefined || offset < statedEnd;
  copy.isUsable &&= !isBrokenOff || !copy.faults.some(({ kind }) => kind === 'dangling-reference');
  return copy;
}

/** The partition whose pack is at `offset`, if there is one. */
export async function readPartition(
  buffered: BufferedReader,
  reporter: Reporter,
  offset: number,
): Promise<Partition | undefined> {
  const readModeOf = (klv: Klv): ReadMode => (klv.offset === offset && klv.kind === 'partition' ? 'whole' : 'stop');
  const klvReader: KlvReader = new KlvReader(
    buffered,
    reporter,
    { readModeOf, take: () => void (klvReader.isDone = true) },
    offset,
  );
  return (await klvReader.run()).partition;
}

/** The better of two copies, of which `later` comes later in the file. */
export function betterCopy(earlier: MetadataCopy | undefined, later: MetadataCopy): MetadataCopy {
  const rank = ({ isUsable, partition: { pack } }: MetadataCopy): number =>
    isUsable ? 2 * Number(pack.isClosed) + Number(pack.isComplete) : -1;
  return earlier && rank(earlier) > rank(later) ? earlier : later;
}
