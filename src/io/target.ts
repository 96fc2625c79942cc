import { copyChunks, enlarged, NO_BYTES, totalLength } from '../core/bytes.js';

/** A place to write. Implement it to write anywhere that mxfkit has no adapter for. */
export interface Target {
  /** Appends the chunks in order. Their memory is reused once this returns or resolves, so copy what you keep. */
  write(chunks: readonly Uint8Array[]): void | Promise<void>;
  /** Replaces bytes already written. Leave it out where the target can only be appended to. */
  overwrite?(bytes: Uint8Array, position: number): void | Promise<void>;
  /** Called when the output is complete. */
  close?(): void | Promise<void>;
  /** Called in place of `close` when the job fails or is cancelled, and after a `close` that fails or is cancelled. */
  abort?(reason: unknown): void | Promise<void>;
  /** @internal A job may read on while a write is unresolved, because the chunks go to the system at once. */
  readonly writesBehind?: boolean;
  /** @internal Its `close` and `abort` wait for no other program, so even a cancelled job lets them finish. */
  readonly isLocalFile?: boolean;
}

/** Collects an output in memory. */
export class MemoryTarget implements Target {
  private buffer = NO_BYTES;
  private length = 0;

  /** What has been written so far. */
  get bytes(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  write(chunks: readonly Uint8Array[]): void {
    const length = this.length + totalLength(chunks);
    if (length > this.buffer.length) this.buffer = enlarged(this.buffer, length);
    copyChunks(chunks, this.buffer, this.length);
    this.length = length;
  }

  overwrite(bytes: Uint8Array, position: number): void {
    this.buffer.set(bytes, position);
  }
}
