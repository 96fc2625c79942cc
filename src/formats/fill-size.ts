const MIN_FILL_SIZE = 2 ** 21;
const MAX_FILL_SIZE = 2 ** 23;
/** A fill grows to this share of what has been read, so that a short job needs little memory and reads little too much. */
const FILL_SHARE = 1 / 32;

/**
 * How many bytes of a file with video to read before the job writes. The writing thread rests between two writes, so
 * fewer and larger writes are faster.
 */
export function videoFillSize(bytesRead: number): number {
  return Math.min(MAX_FILL_SIZE, Math.max(MIN_FILL_SIZE, Math.floor(bytesRead * FILL_SHARE)));
}
