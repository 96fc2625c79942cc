import { Reporter } from '../core/diagnostics.js';
import type { HttpOptions } from '../io/http/client.js';
import { Scheduler } from '../io/scheduler.js';
import type { KernelChoice } from '../kernel/kernel.js';
import { loadKernel } from '../kernel/load.js';
import type { KernelPool } from '../kernel/pool.js';
import type { Job } from '../media/job.js';

/** How far a job has got. */
export interface Progress {
  bytesRead: number;
  /** How many it will read in all, where that is known. */
  totalBytes?: number;
  bytesWritten: number;
  editUnits: number;
}

/** What every job takes. */
export interface JobOptions extends HttpOptions {
  /** `auto`, the default, takes WebAssembly where it works. */
  kernel?: KernelChoice;
  /** Cancels the job, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called after each block, of up to a few megabytes. */
  onProgress?: (progress: Progress) => void;
  /** @internal Where a batch's jobs get their kernels. */
  kernelPool?: KernelPool;
}

export function startJob({ kernel, kernelPool, signal }: JobOptions, reporter = new Reporter()): Job {
  signal?.throwIfAborted();
  return { kernel: kernelPool?.lend(kernel) ?? loadKernel(kernel), reporter, scheduler: new Scheduler(signal) };
}
