import type { MxfError } from '../../core/errors.js';
import { startsOutside } from '../../core/position.js';
import type { Rational } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import { stepUntil, type Pending } from '../../media/muxer.js';
import { referenceProgramOf, type Program } from '../../media/stream.js';
import type { Edit, TimedFormatChange, TimedProgram } from '../../media/timed.js';
import type { FrameContext } from './aligner.js';
import { createAligners, type Aligners, type SyncOptions } from './create-aligners.js';
import type { DependentAligner } from './dependent-aligner.js';
import { sourceEditOf } from './source-edit.js';
import type { VideoAligner } from './video-aligner.js';

/** However short a time they last, no more bytes than this pile up for the sake of a stream that is late. */
const MAX_BUFFERED_BYTES = 24 * 2 ** 20;

/** What the timing stage gives, for inputs that play together or for clips that are joined. */
export interface SynchronizedProgram extends TimedProgram {
  /** Whether all the video so far has kept to 3:2 pulldown. */
  readonly isRegularPulldown: boolean;
}

/** The timing stage: puts the streams of some inputs on one timeline. It reads until the first frame is known. */
export async function synchronize(programs: readonly Program[], options: SyncOptions, job: Job): Promise<Synchronizer> {
  const aligners = createAligners(programs, options, job);
  for (const video of aligners.video) {
    await stepUntil(
      () => video.align(),
      () => video.input.reader,
      job,
    );
  }
  return new Synchronizer(aligners, referenceProgramOf(programs), options.timing.frameRate);
}

/** Moves along the timeline a frame at a time. The video is the reference, and the other streams are aligned to it. */
export class Synchronizer implements SynchronizedProgram {
  readonly name: string | undefined;
  readonly video: readonly VideoAligner[];
  readonly dependent: readonly DependentAligner[];
  readonly edit: Edit;
  readonly firstFrame: number;
  formatChange: TimedFormatChange | undefined;
  readyUntil: number;
  endFrame = Infinity;
  private readonly isSourceCut: boolean;
  private readonly followsChanges: boolean;
  /** For each of `dependent`, the aligner that reads its input now: itself, or its latest successor. */
  private readonly active: DependentAligner[];
  private all: readonly (VideoAligner | DependentAligner)[];
  /** The frame whose pictures are queued, while it waits for its audio and data. */
  private current: FrameContext | undefined;

  constructor(
    { video, dependent, followsChanges }: Aligners,
    reference: Program,
    readonly frameRate: Rational,
  ) {
    this.name = reference.name;
    this.isSourceCut = reference.edit?.isCut ?? false;
    this.video = video;
    this.dependent = dependent;
    this.followsChanges = followsChanges;
    this.active = dependent.map(latestSuccessorOf);
    this.all = [...video, ...this.active];
    this.edit = sourceEditOf(reference, video.at(0), frameRate);
    this.firstFrame = reference.firstFrame ?? 0;
    this.readyUntil = this.firstFrame;
  }

  get isRegularPulldown(): boolean {
    return this.video.every(({ isRegularPulldown }) => isRegularPulldown);
  }

  get isTrimmedAtEnd(): boolean {
    return this.formatChange !== undefined || this.isSourceCut;
  }

  allowFormatChangesUntil(frame: number): void {
    for (const aligner of this.all) aligner.allowsChangesUntil = frame;
  }

  advance(): Pending | undefined {
    if (!this.current) {
      const late = this.alignVideo();
      if (late) return late.input.reader;
      this.current = this.queueVideo();
    }
    const context = this.current;
    const { active } = this;
    for (let index = 0; index < active.length; index++) {
      if (this.alignDependent(index, context)) continue;
      const aligner = active[index];
      if (!this.hasTimedOut(aligner)) return aligner.input.reader;
      aligner.input.flush();
      this.alignDependent(index, context);
      aligner.isIdle = true;
    }
    for (const aligner of active) aligner.endFrame?.(context);
    this.noteFormatChanges();
    this.current = undefined;
    this.readyUntil++;
    return undefined;
  }

  startsTooLate(endFrame: number): MxfError {
    const { start, timecode } = this.edit;
    return startsOutside(0, { rate: this.frameRate, timecode, duration: endFrame - start });
  }

  /** Gives its sound and data to the timeline that follows it, with whatever their consumer has left in their queues. */
  handOverDependent(frameRate: Rational): DependentAligner[] {
    return this.active.map((latest) => {
      let first = latest;
      for (let aligner: DependentAligner | undefined = latest; aligner; aligner = aligner.predecessor) {
        aligner.moveToTimeline(frameRate, this.endFrame);
        first = aligner;
      }
      return first;
    });
  }

  private alignDependent(index: number, context: FrameContext): boolean {
    const aligner = this.active[index];
    const isAligned = aligner.align(context);
    if (!aligner.successor) return isAligned;
    this.active[index] = aligner.successor;
    this.all = [...this.video, ...this.active];
    return this.alignDependent(index, context);
  }

  private noteFormatChanges(): void {
    for (const { formatChange } of this.all) {
      if (formatChange && formatChange.frame < (this.formatChange?.frame ?? Infinity)) this.formatChange = formatChange;
    }
  }

  /** Returns the track that must be waited for, if there is one. */
  private alignVideo(): VideoAligner | undefined {
    for (const aligner of this.video) {
      while (!aligner.align()) {
        if (!this.hasTimedOut(aligner)) return aligner;
        aligner.input.flush();
        if (!aligner.align()) aligner.passFrame();
      }
    }
    return undefined;
  }

  private queueVideo(): FrameContext {
    const { video, readyUntil: frame } = this;
    for (const aligner of video) aligner.queueFrame();
    const hasEnded = video.length > 0 && video.every(({ ended }) => ended);
    // A change of format in one stream ends the others too, as soon as no picture waits to be presented.
    const changeFrame = this.formatChange?.frame ?? Infinity;
    const endsAtChange = frame + 1 >= changeFrame && video.every(({ isSettled }) => isSettled);
    const isLast = (hasEnded || endsAtChange) && this.endFrame === Infinity;
    if (isLast) this.endFrame = frame + 1;
    // Data that is due after a change belongs to the timeline that follows.
    const isFollowed = this.followsChanges && video.some(({ formatChange }) => formatChange);
    return { frame, isLast: isLast && !isFollowed, nextSourceOffset: video.at(0)?.nextSourceOffset ?? Infinity };
  }

  /** Whether so much of the same reader's other streams is buffered that the timeline goes on without this one. */
  private hasTimedOut(late: VideoAligner | DependentAligner): boolean {
    const { reader } = late.input;
    const maxSeconds = late.isIdle ? reader.maxInterleaveDelay.idle : reader.maxInterleaveDelay.usual;
    if (maxSeconds === Infinity) return false;
    return this.all.some((other) => {
      if (other === late || other.input.reader !== reader || other.bufferedSeconds === 0) return false;
      return other.bufferedSeconds > maxSeconds || other.input.bufferedBytes > MAX_BUFFERED_BYTES;
    });
  }
}

function latestSuccessorOf(aligner: DependentAligner): DependentAligner {
  return aligner.successor ? latestSuccessorOf(aligner.successor) : aligner;
}
