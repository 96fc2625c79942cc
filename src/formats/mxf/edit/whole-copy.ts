import { concat } from '../../../core/bytes.js';
import { FILL_KEY, SHORT_HEADER_SIZE } from '../klv/klv.js';
import { isAtomic, overwriteOf, type Overwrite } from './overwrite.js';
import { fillHeader } from './packet-bytes.js';
import { packTailWithCountChange, type StoredCopy } from './stored-copy.js';

/**
 * Replaces a copy of the metadata as a whole, primer pack included. The new copy is shown at the end of the fill for as long
 * as it takes to write it at the start. This serves where a page boundary divides the key or length of a packet that cannot
 * move alone. Undefined unless the fill holds the new copy, and HeaderByteCount is in one page with the primer's key.
 */
export function planWholeCopy(copy: StoredCopy, metadata: Uint8Array): Overwrite[] | undefined {
  const { start, bytes, packTail, packets } = copy;
  const last = packets.at(-1)!;
  const farOffset = bytes.length - metadata.length;
  const hasRoom = last.kind === 'fill' && start + farOffset >= last.valueOffset;
  if (!hasRoom || farOffset < metadata.length + SHORT_HEADER_SIZE) return undefined;

  const finished = new Uint8Array(bytes.length);
  finished.set(concat([metadata, fillHeader(FILL_KEY, farOffset)]));
  const oldHead = concat([packTail, bytes.subarray(0, SHORT_HEADER_SIZE)]);
  const farHead = concat([packTailWithCountChange(copy, -farOffset), fillHeader(FILL_KEY, farOffset)]);
  const newHead = concat([packTail, finished.subarray(0, SHORT_HEADER_SIZE)]);
  if (farHead.length !== oldHead.length) return undefined;
  const showFar = overwriteOf(start - packTail.length, oldHead, farHead)!;
  const showNear = overwriteOf(start - packTail.length, farHead, newHead)!;
  if (!isAtomic(showFar) || !isAtomic(showNear)) return undefined;
  return [
    { position: start + farOffset, bytes: metadata },
    showFar,
    { position: start + SHORT_HEADER_SIZE, bytes: finished.subarray(SHORT_HEADER_SIZE, farOffset) },
    showNear,
    { position: start + farOffset, bytes: finished.subarray(farOffset) },
  ];
}
