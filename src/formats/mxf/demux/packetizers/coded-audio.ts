import { AudioParser } from '../../../../codecs/audio-parser.js';
import type { Reporter } from '../../../../core/diagnostics.js';
import { ratioValue } from '../../../../core/rational.js';
import type { Kernel } from '../../../../kernel/kernel.js';
import type { CodedAudioFrame } from '../../../../media/audio-format.js';
import type { ClockSegment } from '../../../../media/packet.js';
import type { ElementChunk } from '../element-reader.js';
import type { EssenceTrack } from '../packages.js';
import { createUnpacker, type Unpacker } from '../payload.js';
import type { Packetizer, StoredPacketSink } from './packetizer.js';

/** Cuts compressed sound into frames, each with its time: exact by the PosTable, or else by counting. */
export class CodedAudioPacketizer implements Packetizer {
  private readonly parser: AudioParser;
  private readonly unpack: Unpacker;
  /** Both count edit units. An element's position alone says only roughly when its first frame starts. */
  private readonly exact: ClockSegment;
  private readonly rough: ClockSegment;
  private latest: { frame: CodedAudioFrame; sample: number } | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly sink: StoredPacketSink,
    firstPosition: number,
    private readonly kernel: Kernel,
    reporter: Reporter,
  ) {
    this.parser = new AudioParser(kernel, firstPosition > 0 ? reporter.muted() : reporter);
    this.unpack = createUnpacker(track);
    [this.exact, this.rough] = [{ rate: track.editRate }, { rate: track.editRate }];
  }

  push({ bytes, isStart, offset, position, delay }: ElementChunk): void {
    if (bytes.length === 0) return;
    const { parser } = this;
    const segment = delay === undefined ? this.rough : this.exact;
    const timestamp = position === undefined ? undefined : { time: position + (delay ?? 0), segment };
    if (isStart)
      parser.pendingTimestamps.push({
        offset: parser.buffer.length,
        sourceOffset: offset,
        timestamp,
        followsLoss: false,
      });
    for (const part of this.unpack(bytes, isStart)) parser.push(part);
    this.drain();
  }

  end(): void {
    this.parser.end();
    this.drain();
  }

  private drain(): void {
    const { parser, track } = this;
    for (let frame = parser.packets.shift(); frame; frame = parser.packets.shift()) {
      const { timestamp, samples, sampleRate, format } = frame;
      const perEditUnit = sampleRate / ratioValue(track.editRate);
      const expected = this.latest && this.latest.sample + frame.firstSample - this.latest.frame.firstSample;
      const stated = timestamp && Math.round(timestamp.time * perEditUnit);
      const isBelieved =
        timestamp?.segment === this.exact || expected === undefined || stated! > expected + samples + perEditUnit;
      const sample = (isBelieved ? stated : undefined) ?? expected ?? 0;
      this.latest = { frame, sample };
      const data = this.kernel.heap.view(frame.address, frame.size);
      const position = Math.floor(sample / perEditUnit);
      this.sink({ track, data, offset: frame.sourceOffset, position, sound: { sample, samples, sampleRate, format } });
    }
    parser.buffer.releasedEnd = parser.buffer.parsedEnd;
  }
}
