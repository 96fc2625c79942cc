import { AudioParser } from '../../../../codecs/audio-parser.js';
import { createAudioSyntaxes } from '../../../../codecs/audio-sync.js';
import { AUDIO_CODECS, isAudioCodec, type AudioCodecEntry } from '../../../../codecs/codecs.js';
import { detectAudio } from '../../../../codecs/detect-audio.js';
import { ratioValue } from '../../../../core/rational.js';
import type { CodedAudioFrame } from '../../../../media/audio-format.js';
import type { ClockSegment } from '../../../../media/packet.js';
import type { ElementChunk } from '../essence-reader.js';
import { createSliceUnpacker, type SliceUnpacker } from '../payload.js';
import type { Packetizer, PacketizerContext } from './packetizer.js';

/** The parser believes a stream after a run of frames, and gives out a frame only once it has seen what follows. */
const PRIMING_COPIES = 4;

/** Divides compressed sound into frames, each with its time: exact by the PosTable, or else by counting. */
export class CodedAudioPacketizer implements Packetizer {
  private readonly parser: AudioParser;
  private readonly unpack: SliceUnpacker;
  /** Both clocks count edit units. An element's position alone says only roughly when its first frame starts. */
  private readonly exactClock: ClockSegment;
  private readonly roughClock: ClockSegment;
  /** What to add to the parser's count of samples to get the track's. Undefined before the first frame. */
  private sampleShift: number | undefined;
  private readonly carriesConfiguration: AudioCodecEntry['carriesConfiguration'];
  /** How many of the parser's first bytes came from the start of the track, and not from where reading began. */
  private primedSize = 0;
  private isTimedExactly = false;
  private hasHadEmptyElement = false;

  constructor(private readonly context: PacketizerContext) {
    const { track, kernel, arena, reporter, firstPosition } = context;
    // After a seek, the end of the frame before is no loss.
    this.parser = new AudioParser(kernel, firstPosition > 0 ? reporter.muted() : reporter);
    this.unpack = createSliceUnpacker(track, arena);
    this.exactClock = { rate: track.editRate };
    this.roughClock = { rate: track.editRate };
    this.carriesConfiguration = isAudioCodec(track.codec) ? AUDIO_CODECS[track.codec].carriesConfiguration : undefined;
  }

  push({ value, isStart, offset, position, delay }: ElementChunk): void {
    if (value.size === 0) {
      // The last frame before a gap must not wait until the gap is over.
      this.parser.flush();
      this.drain();
      this.hasHadEmptyElement = true;
      return;
    }
    if (this.context.firstPosition > 0 && this.parser.buffer.length === 0) this.prime();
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

  /** A track's configuration may never repeat. So after a seek, its first frame is parsed first. */
  private prime(): void {
    const { head } = this.context.track;
    const start = head && detectAudio(head, 1, true)?.[1];
    if (!head || start === undefined || !this.carriesConfiguration?.(head.subarray(start))) return;
    const headers = createAudioSyntaxes().map((syntax) => syntax.read(head, start));
    const size = headers.find((header) => header !== undefined)?.size;
    if (!size || start + size > head.length) return;

    for (let copy = 0; copy < PRIMING_COPIES; copy++) this.parser.push(head.subarray(start, start + size));
    this.primedSize = this.parser.buffer.length;
    this.drain();
  }

  private drain(): void {
    const { track, sink } = this.context;
    const { packets, buffer } = this.parser;
    while (packets.length > 0) {
      const frame = packets.shift()!;
      const isPriming = frame.offset < this.primedSize;
      if (isPriming) continue;

      const { samples, sampleRate, format } = frame;
      const samplesPerUnit = sampleRate / ratioValue(track.editRate);
      const sample = this.firstSampleOf(frame, samplesPerUnit);
      this.sampleShift = sample - frame.firstSample;
      if (frame.timestamp) this.isTimedExactly = frame.timestamp.segment === this.exactClock;
      const uncertainty = this.uncertaintyOf(samplesPerUnit);
      const payload = buffer.sliceOf(frame.offset, frame.offset + frame.size);
      sink({
        track,
        payload,
        offset: frame.sourceOffset,
        position: Math.floor(sample / samplesPerUnit),
        sound: { sample, samples, sampleRate, uncertainty, format },
      });
    }
    buffer.releasedEnd = buffer.parsedEnd;
  }

  /** Without empty elements, a count of elements may be no time at all: ST 381-1 5.1.2 allows several in a package. */
  private uncertaintyOf(samplesPerUnit: number): number {
    if (this.isTimedExactly) return 0;
    return this.hasHadEmptyElement ? samplesPerUnit : Infinity;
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
