import { blockAlign } from '../../media/pcm-format.js';
import { endOf, skipPacket, type TimedStream } from '../../media/timed.js';
import type { PcmTrack } from '../../media/track.js';
import {
  spanOfBlock,
  type ChannelSpan,
  type SampleSource,
  type SoundEnd,
  type SourceChannel,
} from './sample-source.js';

/** Reads a PCM stream's queue in place. The packets stay in it until they are discarded. */
export class PcmSource implements SampleSource {
  readonly sampleRate: number;
  readonly channels: readonly SourceChannel<PcmSource>[];
  /** The kernel's encoding of a little-endian integer is its size. */
  private readonly encoding: number;
  private discardedEnd = -Infinity;
  private end: Promise<SoundEnd> | undefined;

  constructor(
    readonly stream: TimedStream,
    readonly track: PcmTrack,
  ) {
    const { format } = track;
    this.sampleRate = format.sampleRate;
    this.channels = Array.from({ length: format.channels }, (_, index) => ({ source: this, index }));
    this.encoding = blockAlign(format) / format.channels;
  }

  get soundEnd(): number {
    const { last } = this.stream.packets;
    return last ? endOf(last) : this.discardedEnd;
  }

  get ended(): boolean {
    return this.stream.ended;
  }

  spans(index: number, from: number, to: number): ChannelSpan[] {
    const { packets } = this.stream;
    const channel = { index, channelCount: this.channels.length, encoding: this.encoding };
    const spans: ChannelSpan[] = [];
    for (let place = 0; place < packets.length; place++) {
      const { packet, pts, duration } = packets.at(place)!;
      if (pts >= to) break;
      spans.push(...spanOfBlock({ start: pts, count: duration, address: packet.address }, channel, from, to));
    }
    return spans;
  }

  discardBefore(sample: number): void {
    const { stream } = this;
    for (let head = stream.packets.at(0); head && endOf(head) <= sample; head = stream.packets.at(0)) {
      this.discardedEnd = endOf(head);
      skipPacket(stream);
    }
  }

  findEnd(readsOn: boolean): Promise<SoundEnd> {
    this.end ??= this.discardAll(readsOn);
    return this.end;
  }

  private async discardAll(readsOn: boolean): Promise<SoundEnd> {
    this.discardBefore(Infinity);
    const { duration, isAll } = await this.stream.discardTrailing(readsOn);
    return { sample: this.discardedEnd + duration, isAll };
  }
}
