import { bufferedBytes, type Parser } from '../../../codecs/parser.js';
import { rational, ratioValue, type Rational } from '../../../core/rational.js';
import type { BlockSlice } from '../../../kernel/shared-block.js';
import type { ClockSegment } from '../../../media/packet.js';
import type { TrackParser } from '../../parser-stream.js';
import type { CarriedTrack } from './carried-tracks.js';
import type { SampleSink } from './sample-sink.js';
import type { Sample } from './samples.js';
import { mediaTimeOf, movieTimeOf } from './track-edit.js';

// A track is full with this much. The chunks of an interleaved file, which last a second or so, fit well within it.
const MAX_BUFFERED_PACKETS = 2 ** 11;
const MAX_BUFFERED_BYTES = { video: 2 ** 24, audio: 2 ** 21, data: 2 ** 21 };

/** Hands a track's samples to its parser, each with its composition time. */
export abstract class ParserSink<Track extends CarriedTrack = CarriedTrack> implements SampleSink {
  protected readonly parser: Parser;
  /** Packets share it from the start, and `place` completes it once the timeline is known. */
  private readonly segment: { -readonly [Key in keyof ClockSegment]: ClockSegment[Key] };
  private framesPerTick = 0;
  private latestTime = -Infinity;
  private lastDuration = 0;
  private endOffset: number | undefined;

  constructor(
    readonly track: Track,
    readonly trackParser: TrackParser,
  ) {
    this.parser = trackParser.parser;
    this.segment = {
      rate: rational(track.timescale),
      presentedFrom: track.edit.mediaStart,
      presentedUntil: track.edit.mediaEnd,
    };
  }

  get isFull(): boolean {
    const { parser, trackParser } = this;
    return parser.packets.length > MAX_BUFFERED_PACKETS || this.bufferedBytes > MAX_BUFFERED_BYTES[trackParser.type];
  }

  get bufferedBytes(): number {
    return bufferedBytes(this.parser);
  }

  /** The composition time at which the samples so far end. */
  get endTime(): number {
    return this.latestTime + this.lastDuration;
  }

  /** The frame at which they end. */
  get endPosition(): number {
    const ticks = Math.min(this.endTime, this.track.edit.mediaEnd) - (this.segment.timestampOffset ?? 0);
    return Math.round(Math.max(0, ticks) * this.framesPerTick);
  }

  /** `zero` is the time in the movie of frame 0. At a `speed` of 1 the track keeps its running time. */
  place(zero: number, frameRate: Rational | undefined, speed: Rational): void {
    const { edit, timescale } = this.track;
    this.segment.timestampOffset = mediaTimeOf(zero, edit, timescale);
    this.segment.rate = rational(timescale * speed.numerator, speed.denominator);
    this.framesPerTick = frameRate ? ratioValue(frameRate) / timescale : 0;
  }

  endsBefore({ compositionTime }: Sample): boolean {
    return compositionTime >= this.track.edit.mediaEnd;
  }

  abstract push(sample: Sample, bytes: BlockSlice, headroom: number): void;

  returnBlocks(): void {
    this.parser.returnBlocks();
  }

  end(isTruncated: boolean): void {
    if (isTruncated) this.reportTruncation();
    this.parser.end();
  }

  /** Says that the next bytes to be pushed are those of a sample, or of its part from `time` on. */
  protected beginSample(sample: Sample, time = sample.compositionTime): void {
    this.parser.beginContainerPacket(sample.offset, { time, segment: this.segment });
    this.latestTime = Math.max(this.latestTime, sample.compositionTime);
    this.lastDuration = sample.duration;
    this.endOffset = sample.offset + sample.size;
  }

  private reportTruncation(): void {
    const { edit, timescale } = this.track;
    const seconds = Math.max(0, movieTimeOf(this.endTime, edit, timescale));
    const text = `the file is cut off, so the track ends at ${seconds.toFixed(3)} s, with its last whole sample`;
    this.parser.reporter.warn('input-truncated', text, this.endOffset);
  }
}
