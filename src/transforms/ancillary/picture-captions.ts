import { readEmbeddedCaptions } from '../../codecs/captions/embedded.js';
import { Queue } from '../../core/queue.js';
import type { Heap } from '../../kernel/heap.js';
import { FIELDS_PER_FRAME } from '../../media/fields.js';
import type { TimedVideoStream } from '../../media/timed.js';

/** No codec reorders its pictures further than this, in fields. Only damage keeps a frame waiting so long. */
const MAX_REORDERED_PICTURES = 64;
const NO_TRIPLETS: readonly number[] = [];

/** Puts the captions of a stream's pictures into display order. It only looks at the queue, which the muxer empties. */
export class PictureCaptions {
  /** Some picture has repeated a field, so pictures and frames do not carry the same number of pairs. */
  hasPulldown = false;
  /** The decode times of the pictures that have been read, from the frame that is next on. */
  private readonly decodeTimes = new Queue<number>();
  private readonly tripletsByPts = new Map<number, readonly number[]>();
  private lastDts = -Infinity;
  private nextFrame = -Infinity;

  constructor(
    readonly stream: TimedVideoStream,
    private readonly heap: Heap,
  ) {}

  /** Reads the pictures that have been queued since the last call. */
  readNewPictures(): void {
    const { packets, track } = this.stream;
    let index = packets.length;
    while (index > 0 && packets.at(index - 1)!.dts > this.lastDts) index--;
    for (; index < packets.length; index++) {
      const { packet, pts, dts } = packets.at(index)!;
      this.lastDts = dts;
      this.decodeTimes.push(dts);
      this.hasPulldown ||= packet.fieldCount > FIELDS_PER_FRAME;
      const triplets = readEmbeddedCaptions(track.codec, this.heap.view(packet.address, packet.size), packet);
      if (pts >= this.nextFrame) this.tripletsByPts.set(pts, triplets ?? NO_TRIPLETS);
    }
  }

  /** Whether a frame's picture has been read, or it has none. Every picture that is decoded by then must have been. */
  isKnown(frame: number): boolean {
    // The presentation times are the decode times in another order, so a frame that is no picture's DTS is empty.
    const isEmpty = this.decodeTimes.at(0) !== frame;
    return isEmpty || this.tripletsByPts.has(frame) || this.decodeTimes.length > MAX_REORDERED_PICTURES;
  }

  take(frame: number): readonly number[] {
    const { decodeTimes, tripletsByPts } = this;
    this.nextFrame = frame + 1;
    while (decodeTimes.length > 0 && decodeTimes.at(0)! <= frame) decodeTimes.shift();
    const triplets = tripletsByPts.get(frame);
    tripletsByPts.delete(frame);
    return triplets ?? NO_TRIPLETS;
  }
}
