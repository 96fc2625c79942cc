import type { Source } from '../../../io/source.js';

/** After a seek, a read is no larger than this, since little may be wanted there. Reads double as they run on. */
export const MIN_READ_SIZE = 2 ** 12;

/** The stretch of a source that is in memory. Offsets count from the source's first byte. */
export interface ReadBuffer {
  readonly source: Source;
  /** The offset after the last byte that has been read. */
  readonly end: number;
  /** How many bytes are in memory from `offset` on. */
  available(offset: number): number;
  /** Up to `size` of those bytes, which are good until the next load. */
  view(offset: number, size: number): Uint8Array;
  /** The `size` bytes at `offset`, or fewer at the source's end. They are good until the next load. */
  load(offset: number, size: number): Promise<Uint8Array>;
}

/** The offset from which a source must not be read. A forward-only source is read until it says that it has ended. */
export function readLimitOf({ seekable, size }: Source): number {
  return seekable ? (size ?? Number.MAX_SAFE_INTEGER) : Infinity;
}
