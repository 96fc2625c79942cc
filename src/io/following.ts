import { sleep } from './scheduler.js';
import type { Source } from './source.js';

const FOLLOW_POLL_MS = 50;

interface FollowLimits {
  readonly signal?: AbortSignal;
  readonly stop?: AbortSignal;
  /** A source that has not grown for this long has ended. */
  readonly maxIdleMs?: number;
}

/** A source that waits at its end for more bytes, until a signal fires. */
export function following(source: Source, { signal, stop, maxIdleMs = Infinity }: FollowLimits): Source {
  let idleMs = 0;
  return {
    name: source.name,
    seekable: source.seekable,
    async read(into, position) {
      for (;;) {
        const count = await source.read(into, position);
        idleMs = count > 0 ? 0 : idleMs + FOLLOW_POLL_MS;
        if (count > 0) return count;
        // The end of a forward-only source is final.
        const mayGrow = source.seekable && !signal?.aborted && !stop?.aborted;
        if (!mayGrow || idleMs > maxIdleMs) return 0;
        await sleep(FOLLOW_POLL_MS);
      }
    },
  };
}
