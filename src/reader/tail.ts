import { readInteger } from '../core/bytes.js';
import type { Reporter } from '../core/diagnostics.js';
import { findKeys, MAX_HEADER_SIZE, readKlv } from '../mxf/klv.js';
import { decodeRandomIndexPack, partitionKindOf, RIP_ROW_SIZE, type PartitionRow } from '../mxf/partition.js';
import { readPartition } from './header.js';
import { MAX_PARTITIONS } from './limits.js';
import type { Partition } from './walker.js';
import type { Window } from './window.js';

/** How far from the end a footer is looked for when nothing points at it. */
const SEARCH_SIZE = 2 ** 20;

/** What the end of a file says of the whole. Offsets here count from the file's first byte, run-in included. */
export interface Tail {
  footer: Partition;
  /** From the random index pack, where there is a sound one. */
  rows: PartitionRow[] | undefined;
}

export async function readTail(
  window: Window,
  reporter: Reporter,
  runIn: number,
  stated: number,
): Promise<Tail | undefined> {
  const footerAt = async (offset: number | undefined): Promise<Partition | undefined> => {
    const partition = offset === undefined ? undefined : await readPartition(window, reporter, offset);
    return partition?.pack.kind === 'footer' ? partition : undefined;
  };
  const rows = await readRandomIndex(window, runIn);
  const listed = await footerAt(rows?.at(-1)?.offset);
  if (listed) return { footer: listed, rows };
  const footer =
    (await footerAt(stated > 0 ? runIn + stated : undefined)) ?? (await footerAt(await findFooter(window)));
  return footer && { footer, rows: undefined };
}

async function readRandomIndex(window: Window, runIn: number): Promise<PartitionRow[] | undefined> {
  const size = window.source.size!;
  const length = readInteger(await window.load(Math.max(0, size - 4), 4));
  if (length > Math.min(size, MAX_PARTITIONS * RIP_ROW_SIZE)) return undefined;
  const head = await window.load(size - length, MAX_HEADER_SIZE);
  const klv = readKlv(head, 0, head.length, size - length);
  if (typeof klv === 'string' || klv.kind !== 'rip' || klv.end !== size) return undefined;
  const value = await window.load(klv.valueOffset, size - klv.valueOffset);
  const rows = decodeRandomIndexPack(value).map(({ bodySid, offset }) => ({ bodySid, offset: runIn + offset }));
  return rows.every(({ offset }, index) => offset < size && (index === 0 || offset > rows[index - 1].offset))
    ? rows
    : undefined;
}

async function findFooter(window: Window): Promise<number | undefined> {
  const start = Math.max(0, window.source.size! - SEARCH_SIZE);
  const bytes = await window.load(start, SEARCH_SIZE);
  let offset: number | undefined;
  for (const klv of findKeys(bytes, start)) if (partitionKindOf(klv) === 'footer') offset = klv.offset;
  return offset;
}

/** Lists the partitions by going back from the footer. Undefined where the chain is broken. */
export async function followChain(
  window: Window,
  reporter: Reporter,
  footer: Partition,
  runIn: number,
): Promise<PartitionRow[] | undefined> {
  const rows: PartitionRow[] = [];
  for (let partition: Partition | undefined = footer; partition && rows.length < MAX_PARTITIONS;) {
    const { offset, pack }: Partition = partition;
    rows.push({ bodySid: pack.bodySid, offset });
    if (pack.kind === 'header') return rows.reverse();
    const previous: number = runIn + pack.previousPartition;
    partition = previous < offset ? await readPartition(window, reporter, previous) : undefined;
  }
  return undefined;
}
