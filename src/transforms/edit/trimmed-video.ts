import type { Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import type { PesCarriage } from '../../media/stream.js';
import type { Edit, TimedPicture, TimedVideoStream } from '../../media/timed.js';
import type { Track } from '../../media/track.js';
import { DecodeRange } from './decode-range.js';

/** One video stream on its way through a trim. */
export class TrimmedVideo implements TimedVideoStream {
  readonly packets = new Queue<TimedPicture>();
  readonly range: DecodeRange<TimedPicture>;

  constructor(
    private readonly input: TimedVideoStream,
    { start, end }: Edit,
  ) {
    this.range = new DecodeRange(start, end);
  }

  get track(): Track {
    return this.input.track;
  }

  get reporter(): Reporter {
    return this.input.reporter;
  }

  get pes(): PesCarriage | undefined {
    return this.input.pes;
  }

  get endFrame(): number {
    return this.input.endFrame;
  }

  get ended(): boolean {
    return this.input.ended;
  }

  /** Takes what the input has queued, up to the frame at which the trim is known to end. */
  pull(endFrame: number): void {
    const { packets } = this.input;
    while (packets.length > 0) {
      const picture = packets.shift()!;
      if (picture.dts >= endFrame) continue;
      this.range.add(picture);
      this.packets.push(picture);
    }
  }

  dropBefore(frame: number): void {
    const { packets } = this;
    while (packets.length > 0 && packets.at(0)!.dts < frame) {
      const { packet } = packets.shift()!;
      this.skip(packet.offset + packet.size);
    }
  }

  release(end: number): void {
    this.input.release(end);
  }

  skip(end: number): void {
    this.input.skip(end);
  }
}
