import type { JobOptions, Progress } from '../job.js';
import type { BatchInput } from './list-inputs.js';

const NOTHING_DONE: Progress = { bytesRead: 0, bytesWritten: 0, editUnits: 0 };

/** Adds the progress of a batch's jobs up into one. */
export class BatchProgress {
  private readonly totalBytes: number | undefined;
  /** Of the inputs that have ended. */
  private earlier = NOTHING_DONE;
  private current = NOTHING_DONE;

  constructor(
    batch: readonly BatchInput<unknown>[],
    private readonly onProgress: JobOptions['onProgress'],
  ) {
    const isSizeKnown = batch.every(({ size }) => size !== undefined);
    this.totalBytes = isSizeKnown ? batch.reduce((sum, { size }) => sum + size!, 0) : undefined;
  }

  /** The `onProgress` of one input's job. A job of several passes counts as one pass over its input. */
  begin({ size }: BatchInput<unknown>): JobOptions['onProgress'] {
    return (progress) => {
      const { bytesRead, totalBytes } = progress;
      const share = size !== undefined && totalBytes ? Math.round((size * bytesRead) / totalBytes) : bytesRead;
      this.current = { ...progress, bytesRead: share };
      this.onProgress?.(this.sum());
    };
  }

  /** An input that was trimmed, or that failed, counts as read. */
  end({ size }: BatchInput<unknown>): void {
    this.current = { ...this.current, bytesRead: size ?? this.current.bytesRead };
    this.earlier = this.sum();
    this.current = NOTHING_DONE;
    this.onProgress?.(this.earlier);
  }

  private sum(): Progress {
    const { earlier, current, totalBytes } = this;
    return {
      bytesRead: earlier.bytesRead + current.bytesRead,
      totalBytes,
      bytesWritten: earlier.bytesWritten + current.bytesWritten,
      editUnits: earlier.editUnits + current.editUnits,
    };
  }
}
