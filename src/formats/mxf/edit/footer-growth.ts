import { concat, roundUp } from '../../../core/bytes.js';
import type { BufferedReader } from '../demux/buffered-reader.js';
import { FILL_KEY, type Klv } from '../klv/klv.js';
import { isAtomic, isWithinPage, overwriteOf, PAGE_SIZE, type Overwrite } from './overwrite.js';
import { fillHeader } from './packet-bytes.js';
import { packetsIn, packTailWithCountChange, type StoredCopy } from './stored-copy.js';

/** No more than this is moved, since it is held in memory. It is the index of about six hours. */
const MAX_MOVED_SIZE = 2 ** 24;
/** The space before the moved index begins with so many zeros. By them, an edit that is made again knows it for its own. */
const GAP_SIZE = 2 ** 10;

/** The writes that give the metadata in a footer more fill, and the copy as they leave it. */
export interface FooterGrowth {
  readonly writes: Overwrite[];
  readonly copy: StoredCopy;
}

/**
 * Nothing but its index and the random index pack follows the metadata in a footer, so those can move back to make `room`.
 * Their new copies are written beyond the end of the file, and a fill item then covers the old. Undefined where the file
 * does not end so.
 */
export async function planFooterGrowth(
  buffered: BufferedReader,
  copy: StoredCopy,
  room: number,
): Promise<FooterGrowth | undefined> {
  const { partition, start } = copy;
  const end = start + copy.bytes.length;
  const tailSize = buffered.source.size! - end;
  if (tailSize > MAX_MOVED_SIZE) return undefined;
  const tail = (await buffered.load(end, tailSize)).slice(0, tailSize);
  const packets = packetsIn(tail, end);
  const randomIndex = packets.find(({ kind }) => kind === 'rip');
  if (!randomIndex) return undefined;
  const part = (from: number, to: number): Uint8Array => tail.slice(from - end, to - end);
  const isFollowedByOtherData = part(randomIndex.end, randomIndex.end + GAP_SIZE).some((byte) => byte !== 0);
  if (isFollowedByOtherData) return undefined;

  const indexStart = packets.find(({ kind }) => kind !== 'fill')!.offset;
  // There may be fill that HeaderByteCount leaves out, as after an edit that was stopped.
  const hasRoom = indexStart - end >= room;
  const shift = hasRoom ? 0 : shiftOf(randomIndex, tailSize + GAP_SIZE + room, partition.pack.kag);
  const fill = new Uint8Array(indexStart + shift - end);
  const header = fillHeader(FILL_KEY, fill.length);
  fill.set(header);
  const bytes = concat([copy.bytes, fill]);

  // The key of the fill hides the old index, and HeaderByteCount then takes the fill in.
  const fillKeyWrite = overwriteOf(end, part(end, end + header.length), header);
  const packTail = packTailWithCountChange(copy, bytes.length - partition.pack.headerByteCount);
  const countWrite = overwriteOf(start - packTail.length, copy.packTail, packTail);
  const visibleWrites = [fillKeyWrite, countWrite].filter((write) => write !== undefined);
  if (!visibleWrites.every(isAtomic)) return undefined;
  // The random index pack is first, so that the file never ends without one.
  const moves = [
    { position: randomIndex.offset + shift, bytes: part(randomIndex.offset, randomIndex.end) },
    { position: indexStart + shift, bytes: part(indexStart, randomIndex.offset) },
  ];
  const clearing = { position: end + header.length, bytes: fill.subarray(header.length) };
  const writes = [...(hasRoom ? [] : moves), ...visibleWrites, clearing].filter((write) => write.bytes.length > 0);
  return { writes, copy: { partition, start, bytes, packTail, packets: packetsIn(bytes, start) } };
}

/** How far the index moves: a multiple of the KAG, and if possible one that leaves the random index pack within a page. */
function shiftOf({ offset, end }: Klv, minimum: number, kag: number): number {
  const step = kag > 0 && kag <= MAX_MOVED_SIZE ? kag : 1;
  const nearest = roundUp(minimum, step);
  for (let shift = nearest; shift < nearest + PAGE_SIZE; shift += step) {
    if (isWithinPage(offset + shift, end - offset)) return shift;
  }
  return nearest;
}
