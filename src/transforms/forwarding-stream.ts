import type { Reporter } from '../core/diagnostics.js';
import type { Queue } from '../core/queue.js';
import type { PesCarriage, StreamOf } from '../media/stream.js';
import type { TimedPicture, TimedVideoStream } from '../media/timed.js';
import type { Track } from '../media/track.js';

/** A transform's stream whose bytes are still its input's. It forwards to that input all that a subclass leaves as it is. */
export abstract class ForwardingStream<Item, Input extends StreamOf<Item>> implements StreamOf<Item> {
  abstract readonly packets: Queue<Item>;

  constructor(protected readonly input: Input) {}

  get track(): Track {
    return this.input.track;
  }

  get reporter(): Reporter {
    return this.input.reporter;
  }

  get pes(): PesCarriage | undefined {
    return this.input.pes;
  }

  get ended(): boolean {
    return this.input.ended;
  }

  release(end: number): void {
    this.input.release(end);
  }

  skip(end: number): void {
    this.input.skip(end);
  }
}

/** A forwarding stream of pictures that keep their input's frame rate. */
export abstract class ForwardingVideo
  extends ForwardingStream<TimedPicture, TimedVideoStream>
  implements TimedVideoStream
{
  get endFrame(): number {
    return this.input.endFrame;
  }

  get formatStart(): number {
    return this.input.formatStart;
  }
}
