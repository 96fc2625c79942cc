import type { Writable } from 'node:stream';
import { concat, totalLength } from '../../core/bytes.js';
import { destroyStream, streamClosed } from '../streams.js';
import type { Target } from '../target.js';
import { systemWriteFailure } from './write-failure.js';

type Callback = (error?: Error | null) => void;

interface WritableTargetOptions {
  /** Whether the stream may hold on to a chunk after its callback, as a PassThrough does, and so needs a copy. */
  retainsChunks: boolean;
  /** Is told of a stream that breaks between writes, since the job may be waiting for an input. */
  failJob: (error: unknown) => void;
}

/** Writes to a Node stream. */
export class WritableTarget implements Target {
  private length = 0;
  /** Once a stream has failed, later errors say only that it is closed. */
  private firstError: Error | undefined;
  private isEnding = false;
  /** Settles the latest operation. A stream that fails or closes may never call back, so its events call this too. */
  private settle: Callback | undefined;

  constructor(
    private readonly stream: Writable,
    private readonly name: string,
    private readonly options: WritableTargetOptions,
  ) {
    stream.on('error', (error) => this.onBroken(error));
    stream.on('close', () => this.onBroken(closedError()));
    // A response whose client has left emits nothing more, and never calls back.
    if (stream.destroyed) this.onBroken(stream.errored ?? closedError());
  }

  async write(chunks: readonly Uint8Array[]): Promise<void> {
    if (chunks.length === 0) return;
    const size = totalLength(chunks);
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
    this.length += size;
  }

  async close(): Promise<void> {
    this.isEnding = true;
    await this.perform((done) => this.stream.end(done));
    // A stream of a file destroys itself when it has finished. A PassThrough stays open until it has been read.
    if (this.stream.destroyed) await streamClosed(this.stream);
  }

  abort(reason: unknown): Promise<void> {
    return destroyStream(this.stream, reason);
  }

  private onBroken(error: Error): void {
    this.firstError ??= error;
    this.settle?.(error);
    if (!this.isEnding) this.options.failJob(this.failure(error));
  }

  private failure(error: Error): Error {
    return systemWriteFailure(this.firstError ?? error, this.name, this.length);
  }

  private perform(operation: (done: Callback) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.settle = (error) => (error ? reject(this.failure(error)) : resolve());
      if (this.firstError) this.settle(this.firstError);
      else operation(this.settle);
    });
  }
}

function closedError(): Error {
  return Object.assign(new Error('closed'), { code: 'EPIPE' });
}
