import type { Parser } from '../../codecs/parser.js';
import { MxfError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { ENDLESS_PATIENCE, type InputSupply } from '../inputs/input.js';

/** How much of some tracks may wait for the packets of another. */
const MAX_WAITING_BYTES = 2 ** 28;

interface Delivery {
  deliver(parsers: Parser[]): void;
  settle(failure?: { error: Error }): void;
}

/** Turns a caller's pushes into the pulls of a wrap job. A push is answered once the job has done all it can with it. */
export class PacketSupply implements InputSupply {
  readonly patience = ENDLESS_PATIENCE;
  readonly isFinite = false;
  bytesRead = 0;
  parsers: Parser[] = [];
  private readonly queue = new Queue<Delivery>();
  private current: Delivery | undefined;
  private wake: (() => void) | undefined;
  private outcome: { failure?: { error: Error } } | undefined;

  get ended(): boolean {
    return this.parsers.every(({ ended }) => ended);
  }

  push(deliver: Delivery['deliver']): Promise<void> {
    return new Promise((resolve, reject) => {
      const settle: Delivery['settle'] = (failure) => (failure ? reject(failure.error) : resolve());
      if (this.outcome) return settle(this.outcome.failure);
      this.queue.push({ deliver, settle });
      this.wake?.();
    });
  }

  async pull(): Promise<void> {
    this.current?.settle();
    while (!(this.current = this.queue.shift())) await new Promise<void>((resolve) => (this.wake = resolve));
    this.current.deliver(this.parsers);
    const waiting = this.parsers.reduce((sum, { buffer }) => sum + buffer.parsedEnd - buffer.releasedEnd, 0);
    if (waiting <= MAX_WAITING_BYTES) return;
    const reason = `more than ${MAX_WAITING_BYTES} bytes of packets wait for those of another track`;
    throw new MxfError(
      'limit-exceeded',
      reason,
      'Add the packets of all tracks in about the order of their times, and close a track that has ended',
    );
  }

  /** The job is over, and answers every push that it has not. */
  finish(failure?: { error: Error }): void {
    this.outcome = { failure };
    for (let next = this.current ?? this.queue.shift(); next; next = this.queue.shift()) next.settle(failure);
  }
}
