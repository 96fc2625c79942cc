import type { Kernel, KernelChoice } from './kernel.js';
import { loadKernel } from './load.js';

/**
 * Lends kernels to jobs that run one after another. A new kernel's memory brings a full garbage collection nearer, and
 * for a short clip that costs more than the wrap.
 */
export class KernelPool {
  private lent: Kernel[] = [];
  private spare: Kernel | undefined;

  /** Every call must make the same choice. */
  lend(choice: KernelChoice | undefined): Kernel {
    const kernel = this.spare ?? loadKernel(choice);
    this.spare = undefined;
    this.lent.push(kernel);
    return kernel;
  }

  /** Ends a job's loans. A kernel is used again only if `isIdle`: no read or write in its heap can still be under way. */
  takeBack(isIdle: boolean): void {
    if (isIdle) this.spare ??= this.lent.at(0);
    this.spare?.heap.reset();
    this.lent = [];
  }
}
