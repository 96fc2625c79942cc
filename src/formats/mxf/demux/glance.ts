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
export interface FileGlance {
  /** Its essence is a transport or program stream, stored whole. */
  readonly holdsMultiplex: boolean;
  /** It has random access and no footer, so its writer may still be adding to it. */
  readonly mayGrow: boolean;
}

/** Undefined for an input that is not MXF. A forward-only input is only peeked at. */
export async function glanceAtFile(
  source: PeekableSource,
  { reporter, scheduler }: Job,
): Promise<FileGlance | undefined> {
  const runIn = findHeaderPartition(await source.peek(PACK_SIZE));
  if (runIn < 0) return undefined;
  const head = await source.peek(runIn + PACK_SIZE);
  const klv = readKlv(head, runIn, head.length, runIn) as Klv;
  const pack = decodePartitionPack(klv.trackNumber, head.subarray(klv.valueOffset, klv.end));
  if (!pack) return undefined;

  const holdsMultiplex = pack.containers.some((label) => isWholeMultiplex(mappingOfContainer(label)));
  if (!source.seekable || source.size === undefined) return { holdsMultiplex, mayGrow: false };
  const footer = await readFooterInfo(
    new BufferedReader(source, scheduler),
    reporter.muted(),
    runIn,
    pack.footerPartition,
  );
  return { holdsMultiplex, mayGrow: footer === undefined };
}
