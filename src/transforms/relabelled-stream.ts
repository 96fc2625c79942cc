import type { Queue } from '../core/queue.js';
import type { Rational } from '../core/rational.js';
import type { TimedPacket, TimedPicture, TimedStream, TimedVideoStream, TrailingPackets } from '../media/timed.js';
import type { Track } from '../media/track.js';
import { ForwardingStream, ForwardingVideo } from './forwarding-stream.js';

// Streams whose packets pass through untouched, under another description of their track.

export class RelabelledStream extends ForwardingStream<TimedPacket, TimedStream> implements TimedStream {
  readonly packets: Queue<TimedPacket>;
  readonly tickRate: Rational;

  constructor(
    input: TimedStream,
    private readonly relabelledTrack: Track,
  ) {
    super(input);
    this.packets = input.packets;
    this.tickRate = input.tickRate;
  }

  override get track(): Track {
    return this.relabelledTrack;
  }

  discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    return this.input.discardTrailing(readsOn);
  }
}

export class RelabelledVideo extends ForwardingVideo {
  readonly packets: Queue<TimedPicture>;

  constructor(
    input: TimedVideoStream,
    private readonly relabelledTrack: Track,
  ) {
    super(input);
    this.packets = input.packets;
  }

  override get track(): Track {
    return this.relabelledTrack;
  }
}
