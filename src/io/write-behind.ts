/** Lets a job read its next block while the last ones are being written. */
export class WriteBehind {
  private readonly pending: Promise<unknown>[] = [];

  /** Starts a write once that leaves at most `depth` of them going on. With a depth of 0 it also waits for its end. */
  async write(depth: number, start: () => Promise<unknown>): Promise<void> {
    await this.settle(Math.max(0, depth - 1));
    const writing = start();
    // A failure is thrown when its turn comes.
    writing.catch(() => undefined);
    this.pending.push(writing);
    if (depth === 0) await this.settle();
  }

  /** Waits for all but the last `left` writes. */
  async settle(left = 0): Promise<void> {
    while (this.pending.length > left) await this.pending.shift();
  }
}
