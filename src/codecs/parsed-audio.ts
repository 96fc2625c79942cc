import type { Reporter } from '../core/diagnostics.js';
import type { Kernel } from '../kernel/kernel.js';
import type { CodedAudioFrame } from '../media/audio-format.js';
import type { Timestamp } from '../media/packet.js';
import type { PositionedPacket } from '../media/positioned-packet.js';
import { Parser } from './parser.js';

const BLOCK_SIZE = 2 ** 18;

/** Queues frames of compressed audio that a demuxer has already told apart, without parsing them again. */
export class ParsedAudioQueue extends Parser<CodedAudioFrame> {
  private sampleCount = 0;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  pushFrame({ payload, offset: sourceOffset, sound }: PositionedPacket, timestamp: Timestamp): void {
    const { buffer } = this;
    const { samples, sampleRate, format } = sound!;
    const offset = buffer.length;
    this.borrow(payload);
    this.emit({
      address: buffer.addressInPlace(offset, buffer.length) ?? buffer.sliceOf(offset, buffer.length).address,
      size: payload.size,
      offset,
      sourceOffset,
      timestamp,
      sampleRate,
      samples,
      firstSample: this.sampleCount,
      format: format!,
    });
    this.sampleCount += samples;
  }

  protected keepFrom(): number {
    return this.buffer.parsedEnd;
  }

  protected parse(): void {
    // `pushFrame` emits each frame itself.
  }
}
