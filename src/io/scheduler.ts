/** Several jobs may take turns on one event loop, so each turn is a small part of a tolerable stall. */
const TURN_MS = 4;

/** Keeps a long job polite: it gives way to the event loop, and stops when its signal says so. */
export class Scheduler {
  private turnStart = Date.now();

  constructor(private readonly signal?: AbortSignal) {}

  /** Await it between blocks of work. */
  async yieldIfDue(): Promise<void> {
    if (Math.abs(Date.now() - this.turnStart) >= TURN_MS) {
      await nextTask();
      this.turnStart = Date.now();
    }
    this.signal?.throwIfAborted();
  }

  /** The result of `work`, unless the signal comes first. */
  unlessAborted<T>(work: T | Promise<T>): T | Promise<T> {
    const { signal } = this;
    return untilSignal(work, signal, () => {
      throw signal?.reason;
    });
  }
}

/** Adding a listener to a signal costs more than a block's other work, so each signal gets one, which calls these. */
const waiting = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

/** The result of `work`, or of `otherwise` once the signal fires. Unlike Promise.race, it leaves nothing behind. */
export function untilSignal<T>(
  work: T | Promise<T>,
  signal: AbortSignal | undefined,
  otherwise: () => T,
): T | Promise<T> {
  if (!signal || !(work instanceof Promise)) return work;
  const interrupts = waiting.get(signal) ?? new Set();
  if (!waiting.has(signal)) signal.addEventListener('abort', () => interrupts.forEach((interrupt) => interrupt()));
  waiting.set(signal, interrupts);
  return new Promise<T>((resolve, reject) => {
    const interrupt = (): void => resolve(Promise.resolve().then(otherwise));
    if (signal.aborted) interrupt();
    else interrupts.add(interrupt);
    work.finally(() => interrupts.delete(interrupt)).then(resolve, reject);
  });
}

function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') return void setImmediate(resolve);
    // Browsers delay timers by 4 ms, and by a second in a hidden tab; a message is not delayed.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(undefined);
  });
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
