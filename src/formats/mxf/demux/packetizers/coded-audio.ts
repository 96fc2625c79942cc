import { AudioParser } from '../../../../codecs/audio-parser.js';
import { createAudioSyntaxes } from '../../../../codecs/audio-sync.js';
import { AUDIO_CODECS, isAudioCodec, type AudioCodecEntry } from '../../../../codecs/codecs.js';
import { detectAudio } from '../../../../codecs/detect-audio.js';
import { ratioValue } from '../../../../core/rational.js';
import type { CodedAudioFrame } from '../../../../media/audio-format.js';
import type { ClockSegment, Timestamp } from '../../../../media/packet.js';
import type { ElementChunk } from '../essence-reader.js';
import { createSliceUnpacker, type SliceUnpacker } from '../payload.js';
import type { Packetizer, PacketizerContext } from './packetizer.js';

/** The parser believes a stream after a run of frames, and gives out a frame only once it has seen what follows. */
const FIRST_FRAME_COPIES = 4;

/** The time of an element. */
interface ElementTime extends Timestamp {
  /** The size of an element that follows content packages with none of its track, and so may hold their sound. Otherwise 0. */
  readonly lateSize: number;
}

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
  private preloadedSize = 0;
  private isTimedExactly = false;
  private hasHadEmptyElement = false;
  private latestPosition: number | undefined;

  constructor(private readonly context: PacketizerContext) {
    const { track, kernel, arena, reporter, firstPosition } = context;
    // After a seek, the end of the frame before is no loss.
    this.parser = new AudioParser(kernel, firstPosition > 0 ? reporter.muted() : reporter);
    this.unpack = createSliceUnpacker(track, arena, context.kernel);
    this.exactClock = { rate: track.editRate };
    this.roughClock = { rate: track.editRate };
    this.carriesConfiguration = isAudioCodec(track.codec) ? AUDIO_CODECS[track.codec].carriesConfiguration : undefined;
  }

  push(chunk: ElementChunk): void {
    const { value, isStart, offset } = chunk;
    if (value.size === 0) {
      // The last frame before a gap must not wait until the gap is over.
      this.parser.flush();
      this.drain();
      this.hasHadEmptyElement = true;
      this.latestPosition = undefined;
      return;
    }
    if (this.context.firstPosition > 0 && this.parser.buffer.length === 0) this.preloadFirstFrame();
    if (isStart) this.parser.beginContainerPacket(offset, this.timeOf(chunk));
    for (const part of this.unpack(value, isStart)) {
      this.parser.pushSlice(part);
      this.drain();
    }
  }

  end(): void {
    this.parser.end();
    this.drain();
  }

  /** Undefined where the element's sound follows on from that before it. */
  private timeOf({ track, value, position, delay }: ElementChunk): ElementTime | undefined {
    if (position === undefined) return undefined;
    const step = this.latestPosition === undefined ? undefined : position - this.latestPosition;
    this.latestPosition = position;
    if (delay !== undefined) return { time: position + delay, segment: this.exactClock, lateSize: 0 };

    // With no picture to count packages by, the next position may be only a further element of the same package.
    const isInSamePackage = step === 0 || (step === 1 && track.wrapping === 'frame' && !track.interleave);
    if (isInSamePackage) return undefined;
    const followsMissing = track.interleave !== undefined && step !== undefined && step > 1;
    return { time: position, segment: this.roughClock, lateSize: followsMissing ? value.size : 0 };
  }

  /** A track's configuration may never repeat. So after a seek, its first frame is parsed first. */
  private preloadFirstFrame(): void {
    const { head } = this.context.track;
    const start = head && detectAudio(head, 1, true)?.[1];
    if (!head || start === undefined || !this.carriesConfiguration?.(head.subarray(start))) return;
    const headers = createAudioSyntaxes().map((syntax) => syntax.read(head, start));
    const size = headers.find((header) => header !== undefined)?.size;
    if (!size || start + size > head.length) return;

    for (let copy = 0; copy < FIRST_FRAME_COPIES; copy++) this.parser.push(head.subarray(start, start + size));
    this.preloadedSize = this.parser.buffer.length;
    this.drain();
  }

  private drain(): void {
    const { track, sink } = this.context;
    const { packets, buffer } = this.parser;
    while (packets.length > 0) {
      const frame = packets.shift()!;
      const isPreloaded = frame.offset < this.preloadedSize;
      if (isPreloaded) continue;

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

  /** Without empty elements, the package that an element is in may say nothing of its time (ST 381-1 4.5.2). */
  private uncertaintyOf(samplesPerUnit: number): number {
    if (this.isTimedExactly || this.context.track.isFreeRunning) return 0;
    return this.hasHadEmptyElement ? samplesPerUnit : Infinity;
  }

  private firstSampleOf({ timestamp, firstSample, samples, size }: CodedAudioFrame, samplesPerUnit: number): number {
    const counted = this.sampleShift === undefined ? undefined : firstSample + this.sampleShift;
    if (!timestamp) return counted ?? 0;
    const stated = Math.round(timestamp.time * samplesPerUnit);
    if (counted === undefined || timestamp.segment === this.exactClock) return stated;
    // A rough time is believed only where it is too late for rounding to explain, which shows a gap.
    const frameCount = Math.max(1, (timestamp as ElementTime).lateSize / size);
    return stated > counted + frameCount * samples + samplesPerUnit ? stated : counted;
  }
}
