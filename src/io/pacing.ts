import type { Source } from './source.js';
import type { Target } from './target.js';

/** Several jobs may take turns on one event loop, so each turn is a small part of a tolerable stall. */
const TURN_MS = 4;
const FOLLOW_POLL_MS = 50;

/** Keeps a long job polite: it gives way to the event loop, and stops when its signal says so. */
export class Pacer {
  private turnStart = Date.now();

  constructor(private readonly signal?: AbortSignal) {}

  /** Await it between blocks of work. */
  async breathe(): Promise<void> {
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

function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') return void setImmediate(resolve);
    // Browsers delay timers by 4 ms, and by a second in a hidden tab; a message is not delayed.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(undefined);
  });
}

/** A source whose reads fail once `signal` fires, and find its end once `stop` does. */
export function interruptible(source: Source, signal: AbortSignal | undefined, stop?: AbortSignal): Source {
  if (!signal && !stop) return source;
  const pacer = new Pacer(signal);
  return {
    name: source.name,
    seekable: source.seekable,
    get size() {
      return source.size;
    },
    read: (into, position) =>
      stop?.aborted ? 0 : pacer.unlessAborted(untilSignal(source.read(into, position), stop, () => 0)),
    expect: (from, to) => source.expect?.(from, to),
    close: () => source.close?.(),
  };
}

/** A source that waits at its end for more bytes, until a signal fires. */
export function following(source: Source, ...signals: (AbortSignal | undefined)[]): Source {
  return {
    name: source.name,
    seekable: source.seekable,
    async read(into, position) {
      for (;;) {
        const count = await source.read(into, position);
        if (count > 0 || !source.seekable || signals.some((signal) => signal?.aborted)) return count;
        await sleep(FOLLOW_POLL_MS);
      }
    },
    close: () => source.close?.(),
  };
}

/** A target that is stuck in a write must not keep a job from being cancelled. */
export function cancellable(target: Target, signal: AbortSignal | undefined): Target {
  if (!signal) return target;
  const pacer = new Pacer(signal);
  return {
    write: (chunks) => pacer.unlessAborted(target.write(chunks)),
    writesBehind: target.writesBehind,
    overwrite: target.overwrite?.bind(target),
    close: target.close?.bind(target),
    abort: target.abort?.bind(target),
  };
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
