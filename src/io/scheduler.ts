/** Several jobs may share one event loop, so each one's time slice is a small part of a tolerable stall. */
const TIME_SLICE_MS = 4;

/** Makes a long job yield to the event loop, and stop when its signal fires. */
export class Scheduler {
  private sliceStart = Date.now();

  constructor(private readonly signal?: AbortSignal) {}

  /** A job awaits this between blocks of work. */
  async yieldIfDue(): Promise<void> {
    // The system clock may be set back.
    const elapsedMs = Math.abs(Date.now() - this.sliceStart);
    if (elapsedMs >= TIME_SLICE_MS) {
      await nextTask();
      this.sliceStart = Date.now();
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
const abortCallbacks = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

function abortCallbacksOf(signal: AbortSignal): Set<() => void> {
  const existing = abortCallbacks.get(signal);
  if (existing) return existing;
  const callbacks = new Set<() => void>();
  signal.addEventListener('abort', () => callbacks.forEach((callback) => callback()));
  abortCallbacks.set(signal, callbacks);
  return callbacks;
}

/** The result of `work`, or of `otherwise` once the signal fires. Unlike Promise.race, this leaks nothing on the signal. */
export function untilSignal<T>(
  work: T | Promise<T>,
  signal: AbortSignal | undefined,
  otherwise: () => T,
): T | Promise<T> {
  if (!signal || !(work instanceof Promise)) return work;
  const callbacks = abortCallbacksOf(signal);
  return new Promise<T>((resolve, reject) => {
    // Calling `otherwise` from a promise turns what it throws into a rejection.
    const onAbort = (): void => resolve(Promise.resolve().then(otherwise));
    if (signal.aborted) onAbort();
    else callbacks.add(onAbort);
    work.finally(() => callbacks.delete(onAbort)).then(resolve, reject);
  });
}

function nextTask(): Promise<void> {
  if (typeof setImmediate === 'function') return new Promise((resolve) => setImmediate(resolve));
  // Browsers delay timers by 4 ms, and by a second in a hidden tab; a message is not delayed.
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
