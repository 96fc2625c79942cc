import type { Pending } from '../../media/muxer.js';
import { firstSampleOf } from '../../media/positioned-packet.js';
import { PCM_CADENCE_MARGIN, type TimedProgram, type TimedStream } from '../../media/timed.js';
import { DependentTransform } from '../dependent-transform.js';
import type { MappedStream } from './mapped-stream.js';
import type { PcmSource } from './pcm-source.js';
import type { Resampler } from './resampler.js';

/** What a mapper works with. Its sources are those that it consumes, and not the streams that pass through. */
export interface MapperParts {
  readonly dependent: readonly TimedStream[];
  readonly sources: readonly PcmSource[];
  readonly resamplers: readonly Resampler[];
  readonly outputs: readonly MappedStream[];
  /** Looks at each source's samples before they are used, and throws if they must not be. */
  inspect(source: PcmSource, from: number, to: number): void;
}

/** Runs the resamplers and fills the mapped streams, a frame at a time. */
export class ChannelMapper extends DependentTransform implements Pending {
  readonly dependent: readonly TimedStream[];
  readyUntil: number;
  /** The frame up to which the input has been inspected and resampled. A resampler needs it to be ahead. */
  private fedUntil: number;

  constructor(
    input: TimedProgram,
    private readonly parts: MapperParts,
  ) {
    super(input);
    this.dependent = parts.dependent;
    this.readyUntil = input.firstFrame;
    this.fedUntil = input.firstFrame;
  }

  advance(): Pending | undefined {
    if (!this.hasInputForFrame()) {
      if (this.input.readyUntil <= this.fedUntil) return this.input.advance();
      this.feedFrame();
      return undefined;
    }
    if (this.outputsWithoutRoom().length > 0) return this;
    this.mapFrame();
    return undefined;
  }

  /** The output is flushed before any fill, so the memory of the packets that it has released may now be reused. */
  fill(): Promise<void> {
    for (const output of this.outputsWithoutRoom()) output.makeRoomFor(this.frameLengthOf(output));
    return Promise.resolve();
  }

  override free(): void {
    for (const owner of [...this.parts.outputs, ...this.parts.resamplers]) owner.free();
    super.free();
  }

  private hasInputForFrame(): boolean {
    const nextFrame = this.readyUntil + 1;
    const hasResampled = ({ outputEnd, sampleRate }: Resampler): boolean =>
      outputEnd >= this.startOf(nextFrame, sampleRate);
    return this.fedUntil >= nextFrame && this.parts.resamplers.every(hasResampled);
  }

  private feedFrame(): void {
    const { parts } = this;
    const frame = this.fedUntil++;
    for (const source of parts.sources) {
      parts.inspect(source, this.startOf(frame, source.sampleRate), this.startOf(frame + 1, source.sampleRate));
    }
    for (const resampler of parts.resamplers) resampler.feedUntil(this.startOf(frame + 1, resampler.inputRate));
  }

  private mapFrame(): void {
    const { outputs, sources, resamplers } = this.parts;
    const frame = this.readyUntil++;
    for (const output of outputs) {
      const { sampleRate } = output.track.format;
      output.map(this.startOf(frame, sampleRate), this.startOf(frame + 1, sampleRate));
    }
    for (const source of [...sources, ...resamplers]) source.discardBefore(this.startOf(frame + 1, source.sampleRate));
  }

  private outputsWithoutRoom(): MappedStream[] {
    return this.parts.outputs.filter((output) => !output.hasRoomFor(this.frameLengthOf(output)));
  }

  private frameLengthOf({ track: { format } }: MappedStream): number {
    return this.startOf(this.readyUntil + 1, format.sampleRate) - this.startOf(this.readyUntil, format.sampleRate);
  }

  /** A frame's first sample. The first frame also has those that a muxer may take from before it. */
  private startOf(frame: number, sampleRate: number): number {
    const start = firstSampleOf(frame, this.frameRate, sampleRate);
    return frame === this.firstFrame ? start - PCM_CADENCE_MARGIN : start;
  }
}
