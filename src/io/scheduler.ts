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
}

/** Many jobs may share a signal, and Node warns of more than ten listeners. So each signal gets one, which calls these. */
const abortCallbacks = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

function callAbortCallbacks(this: AbortSignal): void {
  abortCallbacks.get(this)?.forEach((callback) => callback());
}

/** Calls back when the signal fires, or at once if it has. The result is a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (signal?.aborted) callback();
  if (!signal || signal.aborted) return () => undefined;
  const callbacks = abortCallbacks.get(signal) ?? new Set();
  abortCallbacks.set(signal, callbacks);
  if (callbacks.size === 0) signal.addEventListener('abort', callAbortCallbacks);
  callbacks.add(callback);
  return () => {
    callbacks.delete(callback);
    if (callbacks.size === 0) signal.removeEventListener('abort', callAbortCallbacks);
  };
}

/** The result of `work`, or of `otherwise` once the signal fires. Unlike Promise.race, this leaks nothing on the signal. */
export function untilSignal<T>(
  work: T | Promise<T>,
  signal: AbortSignal | undefined,
  otherwise: () => T,
): T | Promise<T> {
  if (!signal || !isThenable(work)) return work;
  return new Promise<T>((resolve, reject) => {
    // Calling `otherwise` from a promise turns what it throws into a rejection.
    const stopListening = onAbort(signal, () => resolve(Promise.resolve().then(otherwise)));
    Promise.resolve(work).finally(stopListening).then(resolve, reject);
  });
}

/** The result of `work`, or a rejection with the signal's reason if that comes first. */
export function unlessAborted<T>(work: T | Promise<T>, signal: AbortSignal | undefined): T | Promise<T> {
  return untilSignal(work, signal, () => {
    throw signal?.reason;
  });
}

/** A caller's promise may come from another realm or library, so `instanceof` does not tell. */
function isThenable<T>(value: T | Promise<T>): value is Promise<T> {
  return typeof (value as Promise<T> | undefined)?.then === 'function';
}

export function nextTask(): Promise<void> {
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

/** Waits so long, or rejects with the signal's reason. */
export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await waitAtMost(new Promise(() => undefined), milliseconds, signal);
}

/** Waits for `work`, but no longer than this, and leaves no timer behind. */
export async function waitAtMost(work: Promise<unknown>, milliseconds: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const timeout = new Promise((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  try {
    await unlessAborted(Promise.race([work, timeout]), signal);
  } finally {
    clearTimeout(timer);
  }
}
