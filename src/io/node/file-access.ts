import { read, readSync, writev, writevSync } from 'node:fs';
import { totalLength } from '../../core/bytes.js';

/** A write this large goes to the thread pool, where it overlaps the next read. */
const POOLED_WRITE_SIZE = 2 ** 18;
const SLOW_CALL_MS = 20;
const QUICK_CALLS_TO_TRUST = 64;

/**
 * Reads and writes one file descriptor. Blocking calls are the fastest, and are used while they return at once;
 * after one that does not, as on a network share, calls go to the thread pool until they are quick again.
 */
export class FileAccess {
  private distrust = 0;
  private pooledCalls = 0;

  constructor(readonly fd: number) {}

  read(into: Uint8Array, position: number | null): number | Promise<number> {
    return this.call(
      () => readSync(this.fd, into, 0, into.length, position),
      (done) => read(this.fd, into, 0, into.length, position, done),
    );
  }

  /** Writes all of the chunks, at `position` or else where the file stands. */
  async write(chunks: readonly Uint8Array[], position?: number): Promise<void> {
    for (let left = totalLength(chunks); left > 0;) {
      const count = await this.call(
        () => writevSync(this.fd, chunks, position),
        (done) => writev(this.fd, chunks, position ?? null, done),
        left >= POOLED_WRITE_SIZE,
      );
      if ((left -= count) === 0) return;
      chunks = withoutFirstBytes(chunks, count);
      if (position !== undefined) position += count;
      if (totalLength(chunks) === left) continue;
      // A heap that grew meanwhile has emptied the views of it. A write to a file is short only before it fails.
      writevSync(this.fd, [new Uint8Array(1)], position);
      throw new Error('a write was cut short');
    }
  }

  private call(
    blocking: () => number,
    pooled: (done: (error: Error | null, count: number) => void) => void,
    isLong = false,
  ): number | Promise<number> {
    const start = Date.now();
    const settle = (count: number): number => {
      this.distrust = Date.now() - start > SLOW_CALL_MS ? QUICK_CALLS_TO_TRUST : Math.max(0, this.distrust - 1);
      return count;
    };
    if (this.distrust === 0 && this.pooledCalls === 0 && !isLong) return settle(blocking());
    return new Promise((resolve, reject) => {
      pooled((error, count) => {
        this.pooledCalls--;
        if (error) reject(error);
        else resolve(settle(count));
      });
      this.pooledCalls++;
    });
  }
}

function withoutFirstBytes(chunks: readonly Uint8Array[], count: number): Uint8Array[] {
  let index = 0;
  while (index < chunks.length && count >= chunks[index].length) count -= chunks[index++].length;
  return index === chunks.length ? [] : [chunks[index].subarray(count), ...chunks.slice(index + 1)];
}
