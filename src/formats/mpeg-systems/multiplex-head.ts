import { MAX_HEADER_SEARCH } from '../../codecs/detect-video.js';
import type { Parser } from '../../codecs/parser.js';
import { copyFrom } from '../../core/bytes.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Source } from '../../io/source.js';
import type { Job } from '../../media/job.js';
import type { Multiplex } from './multiplex.js';
import { longestSeconds, spanRouting, type PtsSpans } from './timestamp-spans.js';

/** A live input is not waited for longer. DVB repeats its service names every two seconds (ETSI TS 101 211 4.4). */
const LIVE_HEAD_SECONDS = 3;

/** The start of a multiplex, as a source that can be read any number of times. */
export class MultiplexHead implements Source {
  readonly seekable = false;
  private end = MAX_HEADER_SEARCH;
  private readonly spans: PtsSpans = new Map();
  /** Follows the time of a live input. */
  private readonly router: Parser | undefined;

  constructor(
    multiplex: Multiplex,
    private readonly source: PeekableSource,
    job: Job,
  ) {
    if (source.size !== undefined) return;
    const reporter = job.reporter.muted();
    const routing = spanRouting(multiplex.programs[0], this.spans, reporter);
    this.router = multiplex.createRouter(routing, { ...job, reporter });
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    if (position >= this.end) return 0;
    const arrived = await this.source.peekFrom(position);
    const count = copyFrom(arrived.subarray(0, this.end - position), 0, into);
    const { router } = this;
    if (router && position + count > router.buffer.length) {
      router.push(arrived.subarray(router.buffer.length - position, count));
      if (longestSeconds(this.spans) >= LIVE_HEAD_SECONDS) this.end = position + count;
    }
    return count;
  }
}
