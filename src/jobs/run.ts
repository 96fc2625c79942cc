import type { OutputQueue } from '../kernel/output-queue.js';
import type { Job } from '../media/job.js';
import type { Muxer } from '../media/muxer.js';

/** The one loop of every job that writes. `onBatch` is called after each flush, for progress. */
export async function run(muxer: Muxer, outputs: OutputQueue, job: Job, onBatch?: () => void): Promise<void> {
  for (;;) {
    const status = muxer.advance();
    await outputs.flush();
    onBatch?.();
    await job.scheduler.yieldIfDue();
    if (status === 'done') break;
    if (status !== 'batch-full') await status.fill();
  }
  await outputs.settle();
}
