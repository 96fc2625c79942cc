import type { Writable } from 'node:stream';
import { concat, totalLength } from '../../core/bytes.js';
import type { Target } from '../target.js';
import { systemWriteFailure } from './write-failure.js';

type Callback = (error?: Error | null) => void;

interface WritableTargetOptions {
  /** Whether the stream may hold on to a chunk after its callback, as a PassThrough does, and so needs a copy. */
  retainsChunks: boolean;
}

/** Writes to a Node stream. */
export class WritableTarget implements Target {
  private length = 0;
  private streamError: Error | undefined;
  /** Settles the latest operation. A stream that fails or closes may never call back, so its events call this too. */
  private settle: Callback | undefined;

  constructor(
    private readonly stream: Writable,
    private readonly name: string,
    private readonly options: WritableTargetOptions,
  ) {
    stream.on('error', (error) => {
      this.streamError = error;
      this.settle?.(error);
    });
    stream.on('close', () => this.settle?.(Object.assign(new Error('closed'), { code: 'EPIPE' })));
  }

  async write(chunks: readonly Uint8Array[]): Promise<void> {
    const parts = this.options.retainsChunks ? [concat(chunks)] : chunks;
    await this.perform((done) => {
      // Corking gathers the parts into one system call.
      this.stream.cork();
      for (const [index, part] of parts.entries()) {
        const isLast = index === parts.length - 1;
        this.stream.write(part, isLast ? done : undefined);
      }
      this.stream.uncork();
    });
    this.length += totalLength(chunks);
  }

  close(): Promise<void> {
    return this.perform((done) => this.stream.end(done));
  }

  abort(): void {
    this.stream.destroy();
  }

  private perform(operation: (done: Callback) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.settle = (error) => {
        // Once a stream has failed, later errors say only that it is closed.
        if (error) reject(systemWriteFailure(this.streamError ?? error, this.name, this.length));
        else resolve();
      };
      operation(this.settle);
    });
  }
}
