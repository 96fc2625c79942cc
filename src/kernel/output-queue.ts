import type { Target } from '../io/target.js';
import { GatherWriter } from './gather-writer.js';
import type { Kernel } from './kernel.js';

/** While the inputs bring nothing to write, no more freed regions than this wait for the last write to end. */
const MAX_HELD_REGIONS = 6;
/** A muxer stops for a write once this much is queued. As a rule its input has run out by then. */
const BATCH_SIZE = 2 ** 24;

/**
 * A job's outputs. It writes what their gather writers have queued, and keeps the heap from reusing a payload's memory
 * until its write has ended. Where the targets allow, a write goes on while the job reads its next block.
 */
export class OutputQueue {
  private readonly writers: GatherWriter[] = [];
  private writing: Promise<void> | undefined;

  constructor(private kernel: Kernel) {}

  /** How many bytes are queued for the next flush. */
  get pending(): number {
    return this.writers.reduce((sum, writer) => sum + writer.pending, 0);
  }

  get isBatchFull(): boolean {
    return this.pending >= BATCH_SIZE;
  }

  get written(): number {
    return this.writers.reduce((sum, writer) => sum + writer.written, 0);
  }

  add(target: Target): GatherWriter {
    const writer = new GatherWriter(this.kernel, target);
    this.writers.push(writer);
    return writer;
  }

  /** Moves to the kernel of a further pass. Call `settle` first. */
  useKernel(kernel: Kernel): void {
    this.kernel = kernel;
    for (const writer of this.writers) writer.useKernel(kernel);
  }

  /** Starts to write what is queued. Once this resolves, the inputs may read on. */
  async flush(): Promise<void> {
    const { heap } = this.kernel;
    if (this.pending === 0) {
      if (heap.heldCount > MAX_HELD_REGIONS) await this.waitForWrite();
      return;
    }
    await this.waitForWrite();
    heap.hold();
    this.writing = this.writeBatches();
    // The failure is thrown by the next wait.
    this.writing.catch(() => undefined);
    const canWriteBehind = this.writers.every(({ target }) => target.writesBehind);
    if (!canWriteBehind) await this.waitForWrite();
  }

  /** Writes what is queued, and waits until all is written. */
  async settle(): Promise<void> {
    await this.flush();
    await this.waitForWrite();
  }

  /** Gives the writers' memory back, for a job that goes on with other outputs. Call `settle` first. */
  free(): void {
    for (const writer of this.writers.splice(0)) writer.free();
  }

  private async waitForWrite(): Promise<void> {
    await this.writing;
    this.writing = undefined;
    this.kernel.heap.release();
  }

  private async writeBatches(): Promise<void> {
    const { heap } = this.kernel;
    const writes: Promise<void>[] = [];
    for (const writer of this.writers) {
      if (writer.pending === 0) continue;
      const { chunks, packed } = writer.takeBatch();
      heap.free(packed);
      const write = Promise.resolve(writer.target.write(chunks));
      // Packing the next batch may grow the heap and so detach these views. Only a write-behind target is done with them.
      if (!writer.target.writesBehind) await write;
      // A later failure must not leave this one unhandled.
      write.catch(() => undefined);
      writes.push(write);
    }
    await Promise.all(writes);
  }
}
