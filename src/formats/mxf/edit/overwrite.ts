/**
 * A write that stays within one page of the file is taken to happen whole or not at all. The system copies a write into
 * its cache page by page, and a kill or a full disk can stop it only between two pages.
 */
export const PAGE_SIZE = 4096;

/** One step of an edit. It must be on the disk before the next one starts. */
export interface Overwrite {
  readonly position: number;
  readonly bytes: Uint8Array;
  /** The bytes that it replaces, where readers see them. They are put back if the write fails. */
  readonly before?: Uint8Array;
}

/** Bytes from `start` up to `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

export function isWithinPage(position: number, length: number): boolean {
  return (position % PAGE_SIZE) + length <= PAGE_SIZE;
}

/** Whether a write happens whole or not at all. */
export function isAtomic({ position, bytes }: Overwrite): boolean {
  return isWithinPage(position, bytes.length);
}

/** From the first to the last offset in a range that `isWanted` accepts. Undefined if it accepts none. */
export function narrowed({ start, end }: ByteRange, isWanted: (at: number) => boolean): ByteRange | undefined {
  while (start < end && !isWanted(start)) start++;
  while (start < end && !isWanted(end - 1)) end--;
  return start < end ? { start, end } : undefined;
}

/** The shortest write that turns `before` into `after`, which are equally long. Undefined if they are the same. */
export function overwriteOf(position: number, before: Uint8Array, after: Uint8Array): Overwrite | undefined {
  const range = narrowed({ start: 0, end: after.length }, (at) => before[at] !== after[at]);
  if (!range) return undefined;
  const { start, end } = range;
  return { position: position + start, bytes: after.slice(start, end), before: before.slice(start, end) };
}
