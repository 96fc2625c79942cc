const MIN_FILL_SIZE = 2 ** 21;
const MAX_FILL_SIZE = 2 ** 22;
/** A fill grows to this share of what has been read, so that a short job needs little memory and reads little too much. */
const FILL_SHARE = 1 / 32;

/**
 * How many bytes of a file with video to read before the job writes. The writing thread rests between two writes, which
 * speaks for large ones. But two of them should fit the processor's cache: one being read, and one being written.
 */
export function videoFillSize(bytesRead: number): number {
  return Math.min(MAX_FILL_SIZE, Math.max(MIN_FILL_SIZE, Math.floor(bytesRead * FILL_SHARE)));
}
