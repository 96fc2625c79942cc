import type { Reporter } from '../core/diagnostics.js';
import type { Scheduler } from '../io/scheduler.js';
import type { Kernel } from '../kernel/kernel.js';

/** What the stages of one pass over the inputs share. */
export interface Job {
  /** Every packet of the pass lies in this kernel's heap. */
  readonly kernel: Kernel;
  readonly reporter: Reporter;
  readonly scheduler: Scheduler;
}
