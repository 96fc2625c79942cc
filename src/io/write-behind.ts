/** Lets a job read its next block while the last is being written. */
export class WriteBehind {
  private pending: Promise<unknown> | undefined;

  /** Waits for the last writes, then starts the next. The memory that the last ones used is free once `start` is called. */
  async write(mayOverlap: boolean, start: () => Promise<unknown>): Promise<void> {
    await this.pending;
    this.pending = start();
    if (mayOverlap) this.pending.catch(() => undefined);
    else await this.pending;
  }

  async settle(): Promise<void> {
    await this.pending;
  }
}
