import { counted, type Reporter } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { rational, type Rational } from '../../core/rational.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SampleConverter } from '../../kernel/sample-converter.js';
import { StreamBuffer } from '../../kernel/stream-buffer.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import { blockAlign } from '../../media/pcm-format.js';
import type { TimedPacket, TimedStream, TrailingPackets } from '../../media/timed.js';
import type { PcmTrack } from '../../media/track.js';
import { copyChannel, findLatestEnd, type SampleSource, type SourceChannel } from './sample-source.js';

/** Room is made this much at a time, and each time costs a flush of the output. */
const BLOCK_SIZE = 2 ** 20;

/** A PCM track that is put together from channels of other sources, in the bit depth of its own format. */
export class MappedStream implements TimedStream {
  readonly packets = new Queue<TimedPacket>();
  readonly pes = undefined;
  readonly tickRate: Rational;
  private readonly sources: readonly SampleSource[];
  private readonly buffer: StreamBuffer;
  private readonly converter: SampleConverter;
  private readonly blockAlign: number;
  /** The offset in the buffer up to which there is room. */
  private reservedEnd = 0;
  /** The sample up to which the sources have been mapped. */
  private mappedEnd = -Infinity;
  /** The sample after the last one queued. It is earlier than `mappedEnd` where the sources have a gap. */
  private queuedEnd = -Infinity;

  /** An undefined channel is silent. A track of only such channels has no packets, and the muxer fills it. */
  constructor(
    readonly track: PcmTrack,
    private readonly channels: readonly (SourceChannel | undefined)[],
    readonly reporter: Reporter,
    private readonly kernel: Kernel,
  ) {
    this.tickRate = rational(track.format.sampleRate);
    this.sources = [...new Set(channels.flatMap((channel) => channel?.source ?? []))];
    this.buffer = new StreamBuffer(kernel.heap, BLOCK_SIZE);
    this.converter = new SampleConverter(kernel);
    this.blockAlign = blockAlign(track.format);
  }

  get ended(): boolean {
    return this.sources.every(({ ended, soundEnd }) => ended && soundEnd <= this.mappedEnd);
  }

  hasRoomFor(sampleCount: number): boolean {
    return this.buffer.length + sampleCount * this.blockAlign <= this.reservedEnd;
  }

  /** This may reuse the memory of released packets, so call it only when the output has been flushed. */
  makeRoomFor(sampleCount: number): void {
    const { buffer } = this;
    const size = Math.max(sampleCount * this.blockAlign, BLOCK_SIZE - SUMMARY_LOOKAHEAD);
    buffer.reserve(size, buffer.length);
    this.reservedEnd = buffer.length + size;
  }

  /** Queues a packet of the samples between two times, as far as any source reaches. There must be room for it. */
  map(from: number, until: number): void {
    const { buffer, channels } = this;
    const to = Math.min(until, Math.max(...this.sources.map(({ soundEnd }) => soundEnd)));
    this.mappedEnd = until;
    if (to <= from) return;
    const offset = buffer.length;
    const address = buffer.addressOf(offset);
    const size = (to - from) * this.blockAlign;
    const sampleSize = this.blockAlign / channels.length;
    this.kernel.heap.bytes.fill(0, address, address + size);
    for (const [index, channel] of channels.entries()) {
      const target = { address: address + index * sampleSize, stride: this.blockAlign, encoding: sampleSize };
      if (channel) copyChannel(channel, { from, to }, target, this.converter);
    }
    buffer.length += size;
    buffer.parsedEnd = buffer.length;

    const packet = { address, size, offset, sourceOffset: 0, timestamp: undefined };
    this.packets.push({ packet, pts: from, dts: from, duration: to - from, followsGap: from > this.queuedEnd });
    this.queuedEnd = to;
  }

  release(end: number): void {
    this.buffer.releasedEnd = Math.max(this.buffer.releasedEnd, end);
  }

  skip(end: number): void {
    this.release(end);
  }

  async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    this.reportClipping();
    const { sample, isAll } = await findLatestEnd(this.sources, readsOn);
    let duration = Math.max(0, sample - this.mappedEnd);
    while (this.packets.length > 0) duration += this.packets.shift()!.duration;
    return { duration, bytes: duration * this.blockAlign, isAll };
  }

  free(): void {
    this.buffer.free();
    this.converter.close();
  }

  /** Interpolation can find peaks between the input's samples that are above full scale. */
  private reportClipping(): void {
    const { clippedCount } = this.converter;
    if (clippedCount === 0) return;
    this.reporter.warn('sound-clipped', `resampling took ${counted(clippedCount, 'sample')} past full scale; clipped`);
  }
}
