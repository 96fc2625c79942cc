import type { Reporter } from '../../../core/diagnostics.js';
import type { Scheduler } from '../../../io/scheduler.js';
import type { Source } from '../../../io/source.js';
import type { Kernel } from '../../../kernel/kernel.js';

/** What every part of the reader needs. */
export interface ReadContext {
  source: Source;
  reporter: Reporter;
  scheduler: Scheduler;
  /** Each pass over the essence has a kernel of its own, so that concurrent passes share no memory. */
  newKernel(): Kernel;
  /** The source is still growing, and only a footer ends it. */
  isFollowed?: boolean;
  /** The most bytes to read before the job writes, where that is to be less than usual. */
  maxFillSize?: number;
  /** Damage is stepped over and reported. */
  isRecovering?: boolean;
}

/** Whether the file can be read in any order. Only then is `source.size` both known and final. */
export function isRandomAccess({ source, isFollowed }: ReadContext): boolean {
  return source.seekable && source.size !== undefined && !isFollowed;
}
