import { bytesOf, copyFrom, NO_BYTES } from '../core/bytes.js';
import { invalidArgument } from '../core/errors.js';
import { readFailure } from './failures.js';
import type { Source } from './source.js';

export interface ChunkResult {
  done?: boolean;
  value?: unknown;
}

/** What a ReadableStream, an async iterator and a pipe have in common. */
export interface ChunkReader {
  next(): Promise<ChunkResult>;
  close(): Promise<unknown>;
}

/** A forward-only source of whatever chunks arrive. The next is asked for only when the last is used up. */
export class ChunkSource implements Source {
  readonly seekable = false;
  private chunk: Uint8Array = NO_BYTES;
  private usedBytes = 0;
  private hasEnded = false;

  constructor(
    private readonly reader: ChunkReader,
    readonly name?: string,
  ) {}

  async read(into: Uint8Array, position: number): Promise<number> {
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

  close(): void {
    // The result is not awaited: a stream that is stuck in a read would never answer.
    if (!this.hasEnded) this.reader.close().catch(() => undefined);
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
