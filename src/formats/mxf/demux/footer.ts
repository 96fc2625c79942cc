import { readInteger } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { findKeys, MAX_HEADER_SIZE, readKlv } from '../klv/klv.js';
import { decodeRandomIndexPack, partitionKindOf, RIP_ROW_SIZE, type PartitionEntry } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { readPartition } from './header.js';
import type { Partition } from './klv-reader.js';
import { MAX_PARTITIONS } from './limits.js';

/** How far from the end a footer is looked for when nothing points at it. */
const SEARCH_SIZE = 2 ** 20;

/** What the end of a file says of the whole. Offsets here count from the file's first byte, run-in included. */
export interface FooterInfo {
  footer: Partition;
  /** From the random index pack, where there is a sound one. */
  entries: PartitionEntry[] | undefined;
}

export async function readFooterInfo(
  buffered: BufferedReader,
  reporter: Reporter,
  runIn: number,
  stated: number,
): Promise<FooterInfo | undefined> {
  const footerAt = async (offset: number | undefined): Promise<Partition | undefined> => {
    const partition = offset === undefined ? undefined : await readPartition(buffered, reporter, offset);
    return partition?.pack.kind === 'footer' ? partition : undefined;
  };
  const entries = await readRandomIndex(buffered, runIn);
  const listed = await footerAt(entries?.at(-1)?.offset);
  if (listed) return { footer: listed, entries };
  const footer =
    (await footerAt(stated > 0 ? runIn + stated : undefined)) ?? (await footerAt(await findFooter(buffered)));
  return footer && { footer, entries: undefined };
}

async function readRandomIndex(buffered: BufferedReader, runIn: number): Promise<PartitionEntry[] | undefined> {
  const size = buffered.source.size!;
  const length = readInteger(await buffered.load(Math.max(0, size - 4), 4));
  if (length > Math.min(size, MAX_PARTITIONS * RIP_ROW_SIZE)) return undefined;
  const head = await buffered.load(size - length, MAX_HEADER_SIZE);
  const klv = readKlv(head, 0, head.length, size - length);
  if (typeof klv === 'string' || klv.kind !== 'rip' || klv.end !== size) return undefined;
  const value = await buffered.load(klv.valueOffset, size - klv.valueOffset);
  const entries = decodeRandomIndexPack(value).map(({ bodySid, offset }) => ({ bodySid, offset: runIn + offset }));
  return entries.every(({ offset }, index) => offset < size && (index === 0 || offset > entries[index - 1].offset))
    ? entries
    : undefined;
}

async function findFooter(buffered: BufferedReader): Promise<number | undefined> {
  const start = Math.max(0, buffered.source.size! - SEARCH_SIZE);
  const bytes = await buffered.load(start, SEARCH_SIZE);
  let offset: number | undefined;
  for (const klv of findKeys(bytes, start)) if (partitionKindOf(klv) === 'footer') offset = klv.offset;
  return offset;
}

/** Lists the partitions by going back from the footer. Undefined where the chain is broken. */
export async function followChain(
  buffered: BufferedReader,
  reporter: Reporter,
  footer: Partition,
  runIn: number,
): Promise<PartitionEntry[] | undefined> {
  const entries: PartitionEntry[] = [];
  for (let partition: Partition | undefined = footer; partition && entries.length < MAX_PARTITIONS;) {
    const { offset, pack }: Partition = partition;
    entries.push({ bodySid: pack.bodySid, offset });
    if (pack.kind === 'header') return entries.reverse();
    const previous: number = runIn + pack.previousPartition;
    partition = previous < offset ? await readPartition(buffered, reporter, previous) : undefined;
  }
  return undefined;
}
