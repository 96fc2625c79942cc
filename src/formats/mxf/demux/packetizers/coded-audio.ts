import { AudioParser } from '../../../../codecs/audio-parser.js';
import { ratioValue } from '../../../../core/rational.js';
import type { CodedAudioFrame } from '../../../../media/audio-format.js';
import type { ClockSegment } from '../../../../media/packet.js';
import type { ElementChunk } from '../essence-reader.js';
import { createSliceUnpacker, type SliceUnpacker } from '../payload.js';
import type { Packetizer, PacketizerContext } from './packetizer.js';

/** Divides compressed sound into frames, each with its time: exact by the PosTable, or else by counting. */
export class CodedAudioPacketizer implements Packetizer {
  private readonly parser: AudioParser;
  private readonly unpack: SliceUnpacker;
  /** Both clocks count edit units. An element's position alone says only roughly when its first frame starts. */
  private readonly exactClock: ClockSegment;
  private readonly roughClock: ClockSegment;
  /** What to add to the parser's count of samples to get the track's. Undefined before the first frame. */
  private sampleShift: number | undefined;

  constructor(private readonly context: PacketizerContext) {
    const { track, kernel, arena, reporter, firstPosition } = context;
    // After a seek, the end of the frame before is no loss.
    this.parser = new AudioParser(kernel, firstPosition > 0 ? reporter.muted() : reporter);
    this.unpack = createSliceUnpacker(track, arena);
    this.exactClock = { rate: track.editRate };
    this.roughClock = { rate: track.editRate };
  }

  push({ value, isStart, offset, position, delay }: ElementChunk): void {
    if (value.size === 0) return;
    if (isStart) {
      const segment = delay === undefined ? this.roughClock : this.exactClock;
      const timestamp = position === undefined ? undefined : { time: position + (delay ?? 0), segment };
      this.parser.beginContainerPacket(offset, timestamp);
    }
    for (const part of this.unpack(value, isStart)) {
      this.parser.pushSlice(part);
      this.drain();
    }
  }

  end(): void {
    this.parser.end();
    this.drain();
  }

  private drain(): void {
    const { track, sink } = this.context;
    const { packets, buffer } = this.parser;
    while (packets.length > 0) {
      const frame = packets.shift()!;
      const { samples, sampleRate, format } = frame;
      const samplesPerUnit = sampleRate / ratioValue(track.editRate);
      const sample = this.firstSampleOf(frame, samplesPerUnit);
      this.sampleShift = sample - frame.firstSample;
      sink({
        track,
        payload: buffer.sliceOf(frame.offset, frame.offset + frame.size),
        offset: frame.sourceOffset,
        position: Math.floor(sample / samplesPerUnit),
        sound: { sample, samples, sampleRate, format },
      });
    }
    buffer.releasedEnd = buffer.parsedEnd;
  }

  private firstSampleOf({ timestamp, firstSample, samples }: CodedAudioFrame, samplesPerUnit: number): number {
    const counted = this.sampleShift === undefined ? undefined : firstSample + this.sampleShift;
    if (!timestamp) return counted ?? 0;
    const stated = Math.round(timestamp.time * samplesPerUnit);
    if (counted === undefined || timestamp.segment === this.exactClock) return stated;
    // A rough time is believed only where it is too late for rounding to explain, which shows a gap.
    return stated > counted + samples + samplesPerUnit ? stated : counted;
  }
}
