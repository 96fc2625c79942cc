import { closeSync, read, readSync, writev, writevSync } from 'node:fs';
import { totalLength } from '../../core/bytes.js';

/** A write this large goes to the thread pool, where it overlaps the next read. */
const POOLED_WRITE_SIZE = 2 ** 18;
const SLOW_CALL_MS = 20;
/** After a slow call, this many in a row must be quick before calls may block again. */
const QUICK_CALLS_BEFORE_BLOCKING = 64;

type Callback = (error: Error | null, count: number) => void;

/**
 * Reads and writes one file descriptor. Blocking calls are the fastest, and are used while they return at once;
 * after one that does not, as on a network share, calls go to the thread pool until they are quick again.
 */
export class FileAccess {
  private quickCallsNeeded = 0;
  private callsInPool = 0;
  private onIdle: (() => void) | undefined;
  private ending: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(readonly fd: number) {}

  /** Reads at `position`, or where the file stands if that is null. */
  read(into: Uint8Array, position: number | null): number | Promise<number> {
    if (this.mayBlock) return this.callBlocking(() => readSync(this.fd, into, 0, into.length, position));
    return this.callInPool((done) => read(this.fd, into, 0, into.length, position, done));
  }

  /** Writes all of the chunks, at `position` or else where the file stands. */
  async write(chunks: readonly Uint8Array[], position?: number): Promise<void> {
    let remaining = totalLength(chunks);
    while (remaining > 0) {
      const count = await this.writeOnce(chunks, remaining, position);
      remaining -= count;
      if (remaining === 0 || this.ending) return;
      chunks = withoutFirstBytes(chunks, count);
      if (position !== undefined) position += count;
      // The chunks may be views of a heap that has grown meanwhile, which leaves them empty.
      const areChunksDetached = totalLength(chunks) !== remaining;
      if (areChunksDetached) this.throwCauseOfShortWrite(position);
    }
  }

  /** Ends the use of the descriptor, and waits until no call is using it. */
  idle(): Promise<void> {
    this.ending ??= new Promise((resolve) => {
      this.onIdle = resolve;
      if (this.callsInPool === 0) resolve();
    });
    return this.ending;
  }

  /** The number of a closed descriptor is given out again, so a call still in the pool could reach another file. */
  close(): Promise<void> {
    this.closing ??= this.idle().then(() => closeSync(this.fd));
    return this.closing;
  }

  /** A blocking call must not overtake one that is still in the pool. */
  private get mayBlock(): boolean {
    return this.quickCallsNeeded === 0 && this.callsInPool === 0;
  }

  private writeOnce(chunks: readonly Uint8Array[], size: number, position?: number): number | Promise<number> {
    if (this.mayBlock && size < POOLED_WRITE_SIZE) {
      return this.callBlocking(() => writevSync(this.fd, chunks, position));
    }
    return this.callInPool((done) => writev(this.fd, chunks, position ?? null, done));
  }

  /** A write to a file is short only just before one fails, so writing one more byte gets the system's own error. */
  private throwCauseOfShortWrite(position: number | undefined): never {
    writevSync(this.fd, [new Uint8Array(1)], position);
    throw new Error('a write was cut short');
  }

  private callBlocking(call: () => number): number {
    const startTime = Date.now();
    const count = call();
    this.recordDuration(Date.now() - startTime);
    return count;
  }

  private callInPool(call: (done: Callback) => void): Promise<number> {
    const startTime = Date.now();
    return new Promise((resolve, reject) => {
      call((error, count) => {
        this.callsInPool--;
        if (this.callsInPool === 0) this.onIdle?.();
        if (error) return reject(error);
        this.recordDuration(Date.now() - startTime);
        resolve(count);
      });
      // The call is counted only once it has started, since one with bad arguments throws and never calls back.
      this.callsInPool++;
    });
  }

  private recordDuration(milliseconds: number): void {
    if (milliseconds > SLOW_CALL_MS) this.quickCallsNeeded = QUICK_CALLS_BEFORE_BLOCKING;
    else if (this.quickCallsNeeded > 0) this.quickCallsNeeded--;
  }
}

/** The system's name for an error, such as ENOENT. */
export function errorCode(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? '';
}

function withoutFirstBytes(chunks: readonly Uint8Array[], count: number): Uint8Array[] {
  let toSkip = count;
  for (const [index, chunk] of chunks.entries()) {
    if (toSkip < chunk.length) return [chunk.subarray(toSkip), ...chunks.slice(index + 1)];
    toSkip -= chunk.length;
  }
  return [];
}
