import type { PeekableSource } from '../../../io/peekable.js';
import type { Job } from '../../../media/job.js';
import { readKlv, type Klv } from '../klv/klv.js';
import { decodePartitionPack, findHeaderPartition } from '../klv/partition.js';
import { mappingOfContainer } from '../mappings/essence.js';
import { isWholeMultiplex } from '../mappings/mapping.js';
import { BufferedReader } from './buffered-reader.js';
import { readFooterInfo } from './footer.js';

/** A header partition's pack, with its labels, ends within this many bytes of its key. */
const PACK_SIZE = 2 ** 13;

/** What can be told of an MXF file without opening it. */
export interface SniffedFile {
  /** Its essence is a transport or program stream, stored whole. */
  readonly holdsMultiplex: boolean;
  /** It has random access and no footer, so its writer may still be adding to it. */
  readonly mayGrow: boolean;
}

/** Undefined for an input that is not MXF. A forward-only input is only peeked at. */
export async function sniffFile(
  source: PeekableSource,
  { reporter, scheduler }: Job,
): Promise<SniffedFile | undefined> {
  const runIn = findHeaderPartition(await source.peek(PACK_SIZE));
  if (runIn < 0) return undefined;
  const head = await source.peek(runIn + PACK_SIZE);
  const klv = readKlv(head, runIn, head.length, runIn) as Klv;
  const pack = decodePartitionPack(klv.trackNumber, head.subarray(klv.valueOffset, klv.end));
  if (!pack) return undefined;

  const holdsMultiplex = pack.containers.some((label) => isWholeMultiplex(mappingOfContainer(label)));
  if (!source.seekable || source.size === undefined) return { holdsMultiplex, mayGrow: false };
  const buffered = new BufferedReader(source, scheduler);
  const footer = await readFooterInfo(buffered, reporter.muted(), runIn, pack.footerPartition);
  return { holdsMultiplex, mayGrow: footer === undefined };
}
