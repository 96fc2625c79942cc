import { readUnsigned } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { MAX_HEADER_SIZE, readKlv, SHORT_HEADER_SIZE } from '../klv/klv.js';
import {
  decodeRandomIndexPack,
  findHeaderPartition,
  partitionKindOf,
  RIP_LENGTH_SIZE,
  RIP_ROW_SIZE,
  type PartitionEntry,
} from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { readPartition } from './header.js';
import { searchKeys } from './key-search.js';
import type { Partition } from './klv-reader.js';
import { MAX_PARTITIONS } from './limits.js';

/** How far from the end of the file a footer is looked for when nothing points at it. */
const FOOTER_SEARCH_SIZE = 2 ** 20;

/** What the end of a file says of the whole. Offsets here count from the file's first byte, run-in included. */
export interface FooterInfo {
  footer: Partition;
  /** The entries of the random index pack, if there is a valid one. */
  entries: PartitionEntry[] | undefined;
  /** The random index pack comes straight after the footer, so nothing is cut off and no other file follows. */
  endsFile: boolean;
}

/**
 * Finds the footer by the random index pack, or by the header's FooterPartition (`statedOffset`, 0 if unknown), or by
 * searching. The source must have random access.
 */
export async function readFooterInfo(
  buffered: BufferedReader,
  reporter: Reporter,
  runIn: number,
  statedOffset: number,
): Promise<FooterInfo | undefined> {
  const footerAt = async (offset: number | undefined): Promise<Partition | undefined> => {
    if (offset === undefined) return undefined;
    const partition = await readPartition(buffered, reporter, offset);
    return partition?.pack.kind === 'footer' ? partition : undefined;
  };
  const randomIndex = await readRandomIndexPack(buffered, runIn);
  let footer = await footerAt(randomIndex?.entries.at(-1)?.offset);
  if (footer && randomIndex) {
    return { footer, entries: randomIndex.entries, endsFile: randomIndex.offset <= latestEndOf(footer) };
  }

  if (statedOffset > 0) footer = await footerAt(runIn + statedOffset);
  footer ??= await footerAt(await findLastFooterKey(buffered));
  if (!footer || (await isOfLaterFile(footer, buffered, runIn))) return undefined;
  return { footer, entries: undefined, endsFile: false };
}

/** A partition without essence ends after its byte counts, and any fill items that they leave out. */
function latestEndOf({ packEnd, pack }: Partition): number {
  const largestFill = pack.kag + SHORT_HEADER_SIZE;
  return packEnd + pack.headerByteCount + pack.indexByteCount + 2 * largestFill;
}

/** Where files have been concatenated, the last footer counts its offset from a later header than the first. */
async function isOfLaterFile({ offset, pack }: Partition, buffered: BufferedReader, runIn: number): Promise<boolean> {
  const headerOffset = offset - pack.thisPartition;
  return headerOffset > runIn && findHeaderPartition(await buffered.load(headerOffset, MAX_HEADER_SIZE)) === 0;
}

/** Lists the partitions by following PreviousPartition from the footer. Undefined if that does not lead to the header. */
export async function listPartitionsBackwards(
  buffered: BufferedReader,
  reporter: Reporter,
  footer: Partition,
  runIn: number,
): Promise<PartitionEntry[] | undefined> {
  const entries: PartitionEntry[] = [];
  let partition: Partition | undefined = footer;
  while (partition && entries.length < MAX_PARTITIONS) {
    entries.push({ bodySid: partition.pack.bodySid, offset: partition.offset });
    if (partition.pack.kind === 'header') return entries.reverse();
    const previousOffset = runIn + partition.pack.previousPartition;
    if (previousOffset >= partition.offset) return undefined;
    partition = await readPartition(buffered, reporter, previousOffset);
  }
  return undefined;
}

export async function readRandomIndexPack(
  buffered: BufferedReader,
  runIn: number,
): Promise<{ offset: number; entries: PartitionEntry[] } | undefined> {
  const fileSize = buffered.source.size!;
  // A random index pack ends with its own overall length (ST 377-1 12).
  const lastBytes = await buffered.load(Math.max(0, fileSize - RIP_LENGTH_SIZE), RIP_LENGTH_SIZE);
  const packSize = readUnsigned(lastBytes);
  if (packSize > Math.min(fileSize, MAX_PARTITIONS * RIP_ROW_SIZE)) return undefined;

  const packOffset = fileSize - packSize;
  const head = await buffered.load(packOffset, MAX_HEADER_SIZE);
  const klv = readKlv(head, 0, head.length, packOffset);
  if (typeof klv === 'string' || klv.kind !== 'rip' || klv.end !== fileSize) return undefined;

  const value = await buffered.load(klv.valueOffset, klv.end - klv.valueOffset);
  const entries = decodeRandomIndexPack(value).map(({ bodySid, offset }) => ({ bodySid, offset: runIn + offset }));
  const isInsideFile = entries.every(({ offset }) => offset < fileSize);
  const isAscending = entries.every(({ offset }, index) => index === 0 || offset > entries[index - 1].offset);
  return isInsideFile && isAscending ? { offset: packOffset, entries } : undefined;
}

async function findLastFooterKey(buffered: BufferedReader): Promise<number | undefined> {
  const start = Math.max(0, buffered.source.size! - FOOTER_SEARCH_SIZE);
  let offset: number | undefined;
  for await (const klv of searchKeys(buffered, start, FOOTER_SEARCH_SIZE)) {
    if (partitionKindOf(klv) === 'footer') offset = klv.offset;
  }
  return offset;
}
