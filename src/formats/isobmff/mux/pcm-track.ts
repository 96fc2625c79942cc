import { concat } from '../../../core/bytes.js';
import { samplesPerEditUnit, scale, type Rational } from '../../../core/rational.js';
import { blockAlign } from '../../../media/pcm-format.js';
import type { TimedStream } from '../../../media/timed.js';
import type { PcmTrack } from '../../../media/track.js';
import { PcmCursor } from '../../pcm-cursor.js';
import { boxTypeOf, type EncodedBox } from '../boxes/box.js';
import { encodeIsoPcmEntry, encodeQuickTimePcmEntry } from '../boxes/sound-entry-encoder.js';
import {
  independentSample,
  SampleCollector,
  type FrameStep,
  type MovieContext,
  type OutputTrack,
} from './output-track.js';

/** Takes the PCM of the frames that are presented, and no more, with silence wherever the stream has nothing. */
export class PcmOutputTrack extends SampleCollector implements OutputTrack {
  readonly handler = 'soun';
  readonly timescale: number;
  readonly tableBytesPerSecond = 0;
  private readonly samplesPerFrame: Rational;
  private readonly cursor: PcmCursor;

  constructor(
    private readonly stream: TimedStream,
    readonly source: PcmTrack,
    private readonly context: MovieContext,
  ) {
    super(stream);
    const { frameRate, firstFrame } = context.program;
    this.timescale = source.format.sampleRate;
    this.samplesPerFrame = samplesPerEditUnit(this.timescale, frameRate);
    this.cursor = new PcmCursor(stream, source.format, this.ticksAt(firstFrame));
  }

  get codecString(): string {
    const [entry] = this.sampleEntries();
    return boxTypeOf(concat(entry));
  }

  get endTime(): number | undefined {
    return this.setsLength ? this.cursor.position : undefined;
  }

  ticksAt(frame: number): number {
    return scale(frame, this.samplesPerFrame);
  }

  take({ frame, isPresented }: FrameStep): void {
    const { cursor, payload } = this;
    const start = cursor.position;
    const frameEnd = this.ticksAt(frame + 1);
    const ranges = cursor.takeUntil(this.setsLength ? Math.min(frameEnd, cursor.queuedEnd) : frameEnd);
    payload.takenOffset = cursor.takenOffset;
    const pcmSamples = cursor.position - start;
    if (!isPresented || pcmSamples === 0) return;
    for (const { address, size } of ranges) payload.addRange(address, size);
    const sample = independentSample(start, pcmSamples, pcmSamples * blockAlign(this.source.format));
    this.samples.push(Object.assign(sample, { pcmSamples }));
  }

  isDrainedAt(frame: number): boolean {
    return this.stream.ended && this.cursor.queuedEnd <= this.ticksAt(frame);
  }

  sampleEntries(): EncodedBox[] {
    const { format, channelLayout } = this.source;
    const encode = this.context.isQuickTime ? encodeQuickTimePcmEntry : encodeIsoPcmEntry;
    return [encode(format, channelLayout)];
  }

  reportEnd(): Promise<void> {
    return this.cursor.reportEnd(this.context.program);
  }

  /** With no picture, the track ends with its last sample, in mid-frame if need be. */
  private get setsLength(): boolean {
    return this.context.program.video.length === 0 && this.stream.ended;
  }
}
