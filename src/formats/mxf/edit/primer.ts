import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, readUnsigned, sameBytes, toHex } from '../../../core/bytes.js';
import { FILL_KEY, startsKey } from '../klv/klv.js';
import { BATCH_HEADER_SIZE, batchItems } from '../klv/local-set.js';
import { isBlankLabel } from '../metadata/labels.js';
import { isIndexTag } from '../metadata/local-tags.js';
import { PRIMER_ENTRY_SIZE } from '../metadata/model.js';
import { fillHeader, valueOf, withValue } from './packet-bytes.js';

// Changing the local tags of a primer pack that is in a file (ST 377-1 9.2).

const TAG_SIZE = 2;
/** The key and length of a fill item cover at most so many entries. */
const COVERED_ENTRIES = 2;

/** The UL of each local tag. */
export function tagsOfPrimer(primer: Uint8Array): Map<number, string> {
  const entries = entriesOf(primer).filter((entry) => !isPlaceholder(entry));
  return new Map(entries.map((entry) => [tagOf(entry), toHex(entry, TAG_SIZE)]));
}

/** A primer pack with further entries. Those that it has stay as they are. */
export function withTags(primer: Uint8Array, added: ReadonlyMap<number, string>): Uint8Array {
  if (added.size === 0) return primer;
  const waiting = [...added].map(([tag, ul]) => new ByteWriter().u16(tag).hex(ul).written);
  const kept = entriesOf(primer).map((entry) => (isPlaceholder(entry) ? (waiting.shift() ?? entry) : entry));
  return withEntries(primer, [...kept, ...waiting]);
}

/** A primer pack with only the entries that the sets use, and those that an index table may. */
export function withOnlyTags(primer: Uint8Array, usedTags: ReadonlySet<number>): Uint8Array {
  const kept = entriesOf(primer).filter((entry) => usedTags.has(tagOf(entry)) || isIndexTag(tagOf(entry)));
  return withEntries(primer, kept);
}

/**
 * A primer pack grows without a write that reaches from its length to its end. First `fill` is put after it, with the new
 * entries in its value. Then its length and count take that item in, whose key passes for an entry that nothing uses.
 * That gives `withFill`, in which only entries remain to be changed. Undefined where `grown` cannot be reached so.
 */
export function primerStepsOf(
  primer: Uint8Array,
  grown: Uint8Array,
): { fill: Uint8Array; withFill: Uint8Array } | undefined {
  const entriesStart = primer.length - valueOf(primer).length + BATCH_HEADER_SIZE;
  const hasSameStart = grown.length - valueOf(grown).length + BATCH_HEADER_SIZE === entriesStart;
  const size = grown.length - primer.length;
  if (!hasSameStart || size < 0 || size % PRIMER_ENTRY_SIZE !== 0) return undefined;
  const grownEntries = entriesOf(grown);
  const keepsEntries = entriesOf(primer).every(
    (entry, index) => isPlaceholder(entry) || sameBytes(entry, grownEntries[index]),
  );
  if (!keepsEntries) return undefined;
  const fill = grown.slice(primer.length).fill(0, 0, COVERED_ENTRIES * PRIMER_ENTRY_SIZE);
  if (size > 0) fill.set(fillHeader(FILL_KEY, size));
  return { fill, withFill: concat([grown.subarray(0, entriesStart), primer.subarray(entriesStart), fill]) };
}

function entriesOf(primer: Uint8Array): Uint8Array[] {
  return batchItems(valueOf(primer)).filter(({ length }) => length === PRIMER_ENTRY_SIZE);
}

function withEntries(primer: Uint8Array, entries: Uint8Array[]): Uint8Array {
  const batch = new ByteWriter().u32(entries.length).u32(PRIMER_ENTRY_SIZE).bytes(concat(entries));
  return withValue(primer, batch.written);
}

function tagOf(entry: Uint8Array): number {
  return readUnsigned(entry, 0, TAG_SIZE);
}

/** Whether an entry is one that an edit was stopped before it could fill in. */
function isPlaceholder(entry: Uint8Array): boolean {
  return startsKey(entry, 0) || isBlankLabel(toHex(entry, TAG_SIZE));
}
