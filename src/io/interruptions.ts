import { Scheduler, sleep, untilSignal } from './scheduler.js';
import type { Source } from './source.js';
import type { Target } from './target.js';

const FOLLOW_POLL_MS = 50;

/** A source whose reads fail once `signal` fires, and find its end once `stop` does. */
export function interruptible(source: Source, signal: AbortSignal | undefined, stop?: AbortSignal): Source {
  if (!signal && !stop) return source;
  const scheduler = new Scheduler(signal);
  return {
    name: source.name,
    seekable: source.seekable,
    get size() {
      return source.size;
    },
    read(into, position) {
      if (stop?.aborted) return 0;
      const countOrEnd = untilSignal(source.read(into, position), stop, () => 0);
      return scheduler.unlessAborted(countOrEnd);
    },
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
        if (count > 0) return count;
        // The end of a forward-only source is final.
        const mayGrow = source.seekable && !signals.some((signal) => signal?.aborted);
        if (!mayGrow) return 0;
        await sleep(FOLLOW_POLL_MS);
      }
    },
    close: () => source.close?.(),
  };
}

/** A target whose writes fail once `signal` fires, so that a stuck write cannot keep a job from being cancelled. */
export function cancellable(target: Target, signal: AbortSignal | undefined): Target {
  if (!signal) return target;
  const scheduler = new Scheduler(signal);
  return {
    write: (chunks) => scheduler.unlessAborted(target.write(chunks)),
    writesBehind: target.writesBehind,
    overwrite: target.overwrite?.bind(target),
    close: target.close?.bind(target),
    abort: target.abort?.bind(target),
  };
}
