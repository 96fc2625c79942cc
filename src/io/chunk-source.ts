import { bytesOf, copyFrom, NO_BYTES } from '../core/bytes.js';
import { invalidArgument } from '../core/errors.js';
import { readFailure } from './failures.js';
import type { Source } from './source.js';

export interface ChunkResult {
  done?: boolean | undefined;
  value?: unknown;
}

/** What a ReadableStream, an async iterator and a pipe have in common. */
export interface ChunkReader {
  next(): Promise<ChunkResult>;
  /** The source waits for the result, so a reader that may be stuck in a read must not wait for that. */
  close(reason: unknown): void | Promise<void>;
}

/** A forward-only source of whatever chunks arrive. The next is asked for only when the last is used up. */
export class ChunkSource implements Source {
  readonly seekable = false;
  private chunk: Uint8Array = NO_BYTES;
  private usedBytes = 0;
  private hasEnded = false;
  private hasBeenRead = false;

  constructor(
    private readonly reader: ChunkReader,
    readonly name?: string,
  ) {}

  async read(into: Uint8Array, position: number): Promise<number> {
    this.hasBeenRead = true;
    while (this.usedBytes === this.chunk.length) {
      if (this.hasEnded) return 0;
      const result = await this.reader.next().catch((error) => {
        throw readFailure(error, this.name, position);
      });
      this.accept(result);
    }
    const count = copyFrom(this.chunk, this.usedBytes, into);
    this.usedBytes += count;
    return count;
  }

  close(reason?: unknown): void | Promise<void> {
    return this.reader.close(reason);
  }

  /**
   * Fails the job for a stream that broke before its turn came, since the job may be waiting for another input.
   * Once reading has begun, the next read reports the error, so that the bytes before it are still used.
   */
  reportEarlyFailure(error: unknown, failJob: (error: unknown) => void): void {
    if (!this.hasBeenRead) failJob(readFailure(error, this.name, 0));
  }

  private accept({ done, value }: ChunkResult): void {
    this.hasEnded = done === true;
    if (this.hasEnded) return;
    if (!ArrayBuffer.isView(value)) {
      throw invalidArgument('A stream must give bytes (Uint8Array), not text or objects.');
    }
    this.chunk = bytesOf(value);
    this.usedBytes = 0;
  }
}
