import { invalidArgument } from '../../core/errors.js';
import { frameAt, type ParsedPosition } from '../../core/position.js';
import { ratioValue } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import { lengthSetters, type TimedProgram } from '../../media/timed.js';
import type { CutRule, Part } from './part.js';
import { split } from './splitter.js';

/** A boundary that falls on the start of a frame must not be rounded past it. */
const FRAME_TOLERANCE = 1e-4;
/** Sound that reaches no further into a frame than this only shows the rounding of its cadence. */
const ROUNDED_FRAMES = 0.01;

/** Cuts at the first key frame after each period. The periods count from the start, however late a cut has been. */
export class PeriodCuts implements CutRule {
  private readonly periodSeconds: number;
  /** How long the timelines before this one lasted. */
  private secondsBefore = 0;
  private timelineStart: number;
  private framesPerSecond: number;
  private nextBoundary = Infinity;

  /** A period in frames, or as a timecode, counts at the rate of the first timeline. */
  constructor(period: ParsedPosition, { frameRate, edit }: TimedProgram) {
    const frames = frameAt(period, frameRate, { ...edit.timecode, count: 0 });
    if (frames === 0) throw invalidArgument('`split` must be at least one frame.');
    this.framesPerSecond = ratioValue(frameRate);
    this.periodSeconds = 'seconds' in period ? period.seconds : frames / this.framesPerSecond;
    this.timelineStart = edit.start;
  }

  /** Goes on in a timeline of another rate. The one before ended at `endFrame`. */
  continueIn({ frameRate, edit }: TimedProgram, endFrame: number): void {
    this.secondsBefore += (endFrame - this.timelineStart) / this.framesPerSecond;
    this.framesPerSecond = ratioValue(frameRate);
    this.timelineStart = edit.start;
  }

  /** Splits a program of one format. */
  async *split(program: TimedProgram, hidesNothing: boolean, job: Job): AsyncGenerator<Part, void> {
    const options = { rule: this, hidesNothing, decodesAudio: false, splitsAtAspect: false };
    this.startFileAt(program.edit.start);
    for await (const part of split(program, options, job)) {
      yield part;
      if (part.cut) this.startFileAt(part.cut.start);
    }
  }

  /** A file that starts at a frame, for whatever reason, serves for every boundary up to there. */
  private startFileAt(frame: number): void {
    const { secondsBefore, timelineStart, framesPerSecond, periodSeconds } = this;
    const seconds = secondsBefore + (frame - timelineStart + FRAME_TOLERANCE) / framesPerSecond;
    const boundarySeconds = (Math.floor(seconds / periodSeconds) + 1) * periodSeconds;
    this.nextBoundary = timelineStart + (boundarySeconds - secondsBefore) * framesPerSecond - FRAME_TOLERANCE;
  }

  isDue(frame: number, { video, dependent }: Part): boolean {
    if (frame < this.nextBoundary) return false;
    if (video.length > 0) return video[0].startsGopAt(frame);
    return lengthSetters(dependent).some(({ arrivedUntil }) => arrivedUntil > frame + ROUNDED_FRAMES);
  }
}
