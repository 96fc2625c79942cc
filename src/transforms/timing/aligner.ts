import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { MediaPacket } from '../../media/packet.js';
import type { PacketStream, PesCarriage, StreamOf } from '../../media/stream.js';
import type { Track } from '../../media/track.js';

/** The frame that the timing stage is filling. */
export interface FrameContext {
  readonly frame: number;
  /** The video ends with this frame. */
  readonly isLast: boolean;
  /** Where in its input the next picture lies. */
  readonly nextSourceOffset: number;
}

/** Gives one input stream's packets their times. It is itself the timed stream that the next stage reads. */
export abstract class Aligner<In extends MediaPacket, Out> implements StreamOf<Out> {
  readonly packets = new Queue<Out>();
  /** The timeline has gone on without this track, or it is of a kind that comes only now and then. */
  isIdle = false;

  constructor(readonly input: PacketStream<In>) {}

  get track(): Track {
    return this.input.track;
  }

  get reporter(): Reporter {
    return this.input.reporter;
  }

  get pes(): PesCarriage | undefined {
    return this.input.pes;
  }

  abstract get ended(): boolean;

  /** How long the packets last that have been read and not yet timed. */
  abstract get bufferedSeconds(): number;

  release(end: number): void {
    this.input.release(end);
  }

  skip(end: number): void {
    this.input.skip(end);
  }
}
