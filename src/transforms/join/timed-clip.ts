import { addFrames, type Timecode } from '../../core/timecode.js';
import type { Job } from '../../media/job.js';
import { stepUntil, type Pending } from '../../media/muxer.js';
import type { TimestampKind } from '../../media/stream.js';
import { lengthSetters } from '../../media/timed.js';
import { TrimmedVideo } from '../edit/trimmed-video.js';
import type { SynchronizedProgram } from '../timing/synchronizer.js';

/** Where a clip comes from. */
export interface ClipInput {
  readonly index: number;
  /** Its reporter names the clip's files. */
  readonly job: Job;
  readonly timestamps: TimestampKind;
  readonly seekable: boolean;
  /** The clip's size in bytes, or where that is not known, the bytes read so far. */
  size(): number;
  closeFiles(): Promise<void>;
  /** Gives back the memory of all its packets. */
  free(): void;
}

/** One clip of a join, on a timeline of its own. Its frames are counted along that timeline. */
export class TimedClip {
  /** The frame of the join at which its frame 0 lies. After sound alone, that need not be a whole number. */
  shift = 0;
  /** The joined streams count source offsets through all the clips, and this clip's start here. */
  sourceStart = 0;
  /** How many joined streams have packets of it that are not yet released. */
  users = 0;
  readonly video: readonly TrimmedVideo[];
  /** The first frame that it presents, and the frame after the last. A frame that is half presented counts. */
  readonly start: number;
  private readonly statedEnd: number;

  constructor(
    readonly timeline: SynchronizedProgram,
    readonly input: ClipInput,
  ) {
    const { edit, video } = timeline;
    this.start = Math.floor(edit.start);
    this.statedEnd = Math.ceil(edit.end);
    // The join itself reports what is left out at a joint.
    this.video = video.map((stream) => new TrimmedVideo(stream, edit, stream.reporter.muted()));
  }

  /** The frame after the last that it presents. It may be Infinity until the clip has ended. */
  get end(): number {
    return Math.min(this.statedEnd, this.timeline.endFrame);
  }

  get hasEnded(): boolean {
    const { readyUntil, endFrame, dependent } = this.timeline;
    if (this.video.length > 0) return readyUntil >= endFrame;
    return readyUntil > this.statedEnd || lengthSetters(dependent).every(({ ended }) => ended);
  }

  /** Its demuxer can start in the middle. */
  get canSeek(): boolean {
    const { seekable, timestamps } = this.input;
    return seekable && (timestamps === 'frame-grid' || timestamps === 'exact');
  }

  timecodeAt(frame: number): Timecode {
    return addFrames(this.timeline.edit.timecode, Math.floor(frame) - this.start);
  }

  advance(): Pending | undefined {
    const pending = this.timeline.advance();
    for (const stream of this.video) stream.pull(Infinity);
    return pending;
  }

  advanceUntil(isDone: () => boolean): Promise<void> {
    return stepUntil(isDone, () => this.advance(), this.input.job);
  }
}
