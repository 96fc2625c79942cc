import { Queue } from '../../../core/queue.js';
import type { TimecodeBreak } from '../../../core/timecode-breaks.js';
import { addFrames } from '../../../core/timecode.js';
import type { EncodedBox } from '../boxes/box.js';
import { encodeTimecodeEntry, encodeTimecodeSample } from '../boxes/timecode-entry.js';
import {
  frameClockOf,
  independentSample,
  SampleCollector,
  type FrameStep,
  type MovieContext,
  type OutputSample,
  type OutputTrack,
} from './output-track.js';

/** A sample's duration has 32 bits, which some readers take as signed. */
const MAX_SAMPLE_DURATION = 2 ** 30;

/**
 * QuickTime's timecode track. A sample gives the timecode of its first frame, and lasts until that jumps. Each fragment
 * has a sample of its own, since its length must be stated when it is written.
 */
export class TimecodeTrack extends SampleCollector implements OutputTrack {
  readonly handler = 'tmcd';
  readonly source = undefined;
  readonly codecString = undefined;
  readonly timescale: number;
  readonly tableBytesPerSecond = 0;
  private readonly frameDuration: number;
  /** The latest frame at which the timecode was set, on the timeline. */
  private latestBreak: TimecodeBreak;
  private readonly breaks = new Queue<TimecodeBreak>();
  private current: OutputSample | undefined;

  /** The frames of `breaks` are those of the timeline. */
  constructor(
    breaks: readonly TimecodeBreak[],
    private readonly context: MovieContext,
  ) {
    super();
    const { edit, frameRate } = context.program;
    const clock = frameClockOf(frameRate);
    this.timescale = clock.timescale;
    this.frameDuration = clock.frameDuration;
    this.latestBreak = { frame: edit.start, timecode: edit.timecode };
    for (const each of breaks) if (each.frame > edit.start) this.breaks.push(each);
  }

  ticksAt(frame: number): number {
    return frame * this.frameDuration;
  }

  take({ frame, isPresented }: FrameStep): void {
    if (!isPresented) return;
    while (this.breaks.length > 0 && this.breaks.at(0)!.frame <= frame) {
      this.latestBreak = this.breaks.shift()!;
      this.current = undefined;
    }
    if (this.current && this.current.duration < MAX_SAMPLE_DURATION) {
      this.current.duration += this.frameDuration;
      return;
    }
    const bytes = encodeTimecodeSample(addFrames(this.latestBreak.timecode, frame - this.latestBreak.frame));
    this.current = independentSample(this.ticksAt(frame), this.frameDuration, bytes.length);
    this.samples.push(this.current);
    this.payload.addBytes(bytes);
  }

  isDrainedAt(): boolean {
    return true;
  }

  sampleEntries(): EncodedBox[] {
    return [encodeTimecodeEntry(this.context.program.edit.timecode, this.timescale, this.frameDuration)];
  }

  /** Without fragments, the last sample goes on growing after it has been given up. */
  protected override endRun(): void {
    if (this.context.isFragmented) this.current = undefined;
  }
}
