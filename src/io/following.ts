import { sleep } from './scheduler.js';
import type { Source } from './source.js';

const FOLLOW_POLL_MS = 50;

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
  };
}
