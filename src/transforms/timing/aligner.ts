import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { MediaPacket } from '../../media/packet.js';
import type { FormatChange, PacketStream, PesCarriage, StreamOf } from '../../media/stream.js';
import type { TimedFormatChange } from '../../media/timed.js';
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

  track: Track;
  /** A change of format up to this frame replaces `track`. A later one ends the stream. */
  allowsChangesUntil = -Infinity;
  /** The change of format that has ended the stream. */
  formatChange: TimedFormatChange | undefined;

  constructor(readonly input: PacketStream<In>) {
    this.track = input.track;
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

  /** The change of format that comes just before a packet at the head of the input. */
  protected changeBefore(packet: In): FormatChange | undefined {
    const change = this.input.formatChanges.at(0);
    return change && change.offset <= packet.offset ? change : undefined;
  }
}
