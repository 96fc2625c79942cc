import type { Locator, Reporter } from '../../core/diagnostics.js';
import type { MxfError, Place } from '../../core/errors.js';
import { frameAt, startsOutside, type ParsedPosition } from '../../core/position.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import type { Pending } from '../../media/muxer.js';
import { lengthSetters, skipUntil, ticksAt, type Edit, type TimedFormatChange } from '../../media/timed.js';
import type { SynchronizedProgram } from '../timing/synchronizer.js';
import { JoinedData, type JoinedDependent } from './joined-dependent.js';
import { JoinedSound } from './joined-sound.js';
import { JoinedVideo } from './joined-video.js';
import { findSharedPictures, joinWhole, type PictureJoint } from './picture-joint.js';
import type { TimedClip } from './timed-clip.js';

/** The join stays this far behind a clip that another follows, so that the end of its sound can still be cut. */
const HELD_SECONDS = 0.25;
const MIN_HELD_FRAMES = 3;
/** So much of a clip's roll-out, or of the sound after its last picture, is read before the joint is made. */
const OVERRUN_SECONDS = 1;
/** The next clip's sound is timed this far past the joint, and kept from this far before it. */
const SOUND_AFTER_JOINT_SECONDS = 0.1;
const SOUND_BEFORE_JOINT_SECONDS = 1;
/** On the way to a range, so much is read before it and at the end of each clip. A seek must save as much again. */
const SEEK_MARGIN_SECONDS = 1;
/** A cadence may leave PCM alone this many samples short of its last frame, without that frame being cut short. */
const CADENCE_SHORTFALL = 2;

/** The clips of a join, each of which is opened when its turn comes. */
export interface ClipList {
  readonly count: number;
  /** Undefined once the job has been told to stop. `start` counts from the first frame that the clip presents. */
  open(index: number, start?: number): Promise<TimedClip | undefined>;
}

export interface JoinOptions {
  /** Where a range starts along the whole. What lies well before it need not be read. */
  readonly start: ParsedPosition | undefined;
  readonly decodesAudio: boolean;
}

/**
 * The timing stage of a join: the timelines of clips, end to end. It hides the first clip's pre-charge and the last
 * one's roll-out, and has the first one's timecode.
 */
export class JoinedProgram implements SynchronizedProgram {
  readonly frameRate: Rational;
  readonly name: string | undefined;
  readonly video: readonly JoinedVideo[];
  readonly dependent: readonly JoinedDependent[];
  readonly firstFrame: number;
  edit: Edit;
  readyUntil: number;
  private readonly streams: readonly (JoinedVideo | JoinedDependent)[];
  private readonly heldFrames: number;
  /** The frame that a range makes the first one worth reading. */
  private readonly firstWanted: number;
  /** The next clip, while the present one's roll-out is being shown. */
  private waiting: TimedClip | undefined;
  private isOnLastClip = false;
  private hasMadeJoint = false;
  /** The present clip has only just been opened. */
  private isAtClipStart = true;
  private wasRegularPulldown = true;
  /** The clips that are done with, until the last of their packets has been written. */
  private retired: TimedClip[] = [];
  /** Where each clip so far starts among the source offsets, and what names its files. */
  private readonly sources: { start: number; reporter: Reporter }[];

  constructor(
    private clip: TimedClip,
    private readonly clips: ClipList,
    { start, decodesAudio }: JoinOptions,
    job: Job,
  ) {
    const { frameRate, name, firstFrame, edit, video, dependent } = clip.timeline;
    this.frameRate = frameRate;
    this.name = name;
    this.firstFrame = firstFrame;
    this.readyUntil = firstFrame;
    this.edit = { ...edit, end: Infinity };
    this.heldFrames = Math.max(MIN_HELD_FRAMES, this.framesIn(HELD_SECONDS));
    const rangeStart = start ? frameAt(start, frameRate, edit.timecode, edit.timecodeBreaks) : 0;
    this.firstWanted = clip.start + rangeStart - this.framesIn(SEEK_MARGIN_SECONDS);
    this.sources = [{ start: 0, reporter: clip.input.job.reporter }];

    const locate: Locator = (offset) => this.placeOf(offset);
    const context = {
      frameRate,
      origin: clip.start,
      heap: job.kernel.heap,
      locate,
      reporter: job.reporter,
      decodesAudio,
    };
    this.video = video.map((_, index) => new JoinedVideo(clip, index, context));
    this.dependent = dependent.map(({ track: { kind } }, index) => {
      const isSound = kind === 'pcm' || kind === 'coded-audio';
      return isSound ? new JoinedSound(clip, index, context) : new JoinedData(clip, index, context);
    });
    this.streams = [...this.video, ...this.dependent];
  }

  get endFrame(): number {
    return this.isOnLastClip ? this.clip.timeline.endFrame + this.clip.shift : Infinity;
  }

  get formatChange(): TimedFormatChange | undefined {
    const change = this.clip.timeline.formatChange;
    return change && { ...change, frame: Math.floor(change.frame + this.clip.shift) };
  }

  get isTrimmedAtEnd(): boolean {
    return this.isOnLastClip && this.clip.timeline.isTrimmedAtEnd;
  }

  get isRegularPulldown(): boolean {
    return this.wasRegularPulldown && this.clip.timeline.isRegularPulldown;
  }

  advance(): Pending | undefined {
    // Later stages take packets only after a call of this, so what a joint has settled is passed on here.
    if (this.hasMadeJoint) {
      this.hasMadeJoint = false;
      this.pull();
      return undefined;
    }
    const seeks = this.isAtClipStart && this.isWorthSeeking();
    this.isAtClipStart = false;
    if (seeks) return this.afterFlush(() => this.seek());
    if (this.isAtJoint()) return this.afterFlush(() => this.makeJoint());
    const pending = this.clip.advance();
    if (this.clip.timeline.formatChange && !this.isOnLastClip) this.endWithClip();
    this.pull();
    return pending && this.afterFlush(() => pending.fill());
  }

  /** Every clip has the format of the first, so none may take on another. */
  allowFormatChangesUntil(): void {}

  startsTooLate(endFrame: number): MxfError {
    const { start, timecode } = this.edit;
    return startsOutside(0, { rate: this.frameRate, timecode, duration: endFrame - start });
  }

  private framesIn(seconds: number): number {
    return Math.ceil(seconds * ratioValue(this.frameRate));
  }

  /** The file that a source offset lies in. With no offset, that is the clip that is being read. */
  private placeOf(offset: number | undefined): Place {
    const { start, reporter } = this.sources.findLast((source) => source.start <= (offset ?? Infinity))!;
    return reporter.placeOf(offset === undefined ? undefined : offset - start);
  }

  /** Whatever is waited for runs after a flush of the outputs, when released packets may be freed. */
  private afterFlush(work: () => Promise<void>): Pending {
    return {
      fill: () => {
        for (const { users, input } of this.retired) if (users === 0) input.free();
        this.retired = this.retired.filter(({ users }) => users > 0);
        return work();
      },
    };
  }

  /** Takes what the clip has timed, and passes on as much as no joint can change. */
  private pull(): void {
    const { clip, streams } = this;
    for (const stream of streams) stream.pull();
    const reached = Math.floor(clip.timeline.readyUntil + clip.shift);
    this.readyUntil = Math.max(this.readyUntil, this.isOnLastClip ? reached : this.settledUntil(reached));
    for (const stream of streams) stream.passOnBefore(this.isOnLastClip ? Infinity : this.readyUntil);
  }

  private settledUntil(reached: number): number {
    const { clip, video, waiting } = this;
    let end = Math.floor(clip.end + clip.shift);
    let rollOutDts = Infinity;
    for (const stream of video) {
      if (waiting) end = Math.max(end, stream.latestDts + 1);
      else rollOutDts = Math.min(rollOutDts, stream.rollOutDts);
    }
    return Math.min(Math.min(reached, end) - this.heldFrames, rollOutDts);
  }

  private endWithClip(): void {
    const { timeline, shift } = this.clip;
    this.isOnLastClip = true;
    for (const stream of this.streams) stream.isOnLastClip = true;
    const end = timeline.edit.end + shift;
    this.edit = { ...this.edit, end: this.video.length > 0 ? end : Math.ceil(end) };
  }

  private isAtJoint(): boolean {
    const { clip } = this;
    if (this.isOnLastClip) return false;
    if (clip.hasEnded) return true;
    return !this.waiting && clip.timeline.readyUntil >= clip.end + this.framesIn(OVERRUN_SECONDS);
  }

  private async makeJoint(): Promise<void> {
    const { clip, video } = this;
    if (clip.hasEnded) await this.finishReading();
    const next = this.waiting ?? (await this.clips.open(clip.input.index + 1));
    this.hasMadeJoint = true;
    if (!next) return this.endWithClip();
    if (video.length === 0) return this.continueWith(next, this.jointOfSound(next));
    const shared = this.waiting ? undefined : await findSharedPictures(clip, next, video);
    if (shared) return this.continueWith(next, shared);
    if (clip.hasEnded) return this.continueWith(next, await joinWhole(clip, next, video));
    this.waiting = next;
  }

  /** The sound may outlast the picture, and go on in the next clip. */
  private async finishReading(): Promise<void> {
    const { clip } = this;
    const { timeline } = clip;
    const limit = timeline.readyUntil + this.framesIn(OVERRUN_SECONDS);
    await clip.advanceUntil(() => timeline.readyUntil >= limit || timeline.dependent.every(({ ended }) => ended));
    for (const stream of this.streams) stream.pull();
    await clip.input.closeFiles();
  }

  /** With no picture, the next clip starts at the sample after the last, unless the clip counts in whole frames. */
  private jointOfSound(next: TimedClip): PictureJoint {
    const { clip, frameRate } = this;
    const setters = lengthSetters(this.dependent);
    const soundEnd = Math.max(...setters.map(({ endFrame }) => endFrame));
    const [{ track, tickRate }] = setters;
    const shortfall = track.kind === 'pcm' ? CADENCE_SHORTFALL / ticksAt(1, tickRate, frameRate) : Infinity;
    const statedEnd = clip.end + clip.shift;
    const fillsLastFrame = statedEnd < Infinity && statedEnd - soundEnd <= shortfall;
    const frame = fillsLastFrame ? statedEnd : soundEnd;
    return { kind: 'cut', frame, ownFrame: next.start, firstDts: frame };
  }

  private async continueWith(next: TimedClip, joint: PictureJoint): Promise<void> {
    const { clip } = this;
    next.shift = joint.frame - joint.ownFrame;
    next.sourceStart = clip.sourceStart + clip.input.size() + 1;
    await this.passOverlap(next, joint);
    for (const stream of this.video) stream.continueWith(next, joint);
    for (const stream of this.dependent) await stream.continueWith(next, { ...joint, readyUntil: this.readyUntil });
    this.sources.push({ start: next.sourceStart, reporter: next.input.job.reporter });
    this.wasRegularPulldown = this.isRegularPulldown;
    await clip.input.closeFiles();
    this.retire(next);
    this.waiting = undefined;
    this.isAtClipStart = true;
    if (next.input.index === this.clips.count - 1 || next.timeline.formatChange) this.endWithClip();
  }

  /** Times the next clip to just after the joint, and drops what lies well before it. */
  private passOverlap(next: TimedClip, { ownFrame, firstDts }: PictureJoint): Promise<void> {
    const { timeline } = next;
    const soundStart = ownFrame - this.framesIn(SOUND_BEFORE_JOINT_SECONDS);
    return next.advanceUntil(() => {
      for (const stream of next.video) stream.dropBefore(firstDts - next.shift);
      for (const stream of timeline.dependent) skipUntil(stream, ticksAt(soundStart, stream.tickRate, this.frameRate));
      return timeline.readyUntil > ownFrame + this.framesIn(SOUND_AFTER_JOINT_SECONDS);
    });
  }

  private retire(successor: TimedClip): void {
    this.retired.push(this.clip);
    this.clip = successor;
  }

  /** The clip's own frame at which reading could go on. Its end is always read, since the next joint depends on it. */
  private seekTarget(): number {
    const { clip } = this;
    return Math.floor(Math.min(this.firstWanted - clip.shift, clip.end - this.framesIn(SEEK_MARGIN_SECONDS)));
  }

  private isWorthSeeking(): boolean {
    const { clip } = this;
    // A seek beyond the end finds the last key frame, but of sound alone it finds nothing.
    const staysInside = this.video.length > 0 || clip.end < Infinity;
    const reached = Math.max(clip.start, clip.timeline.readyUntil);
    const isFarAhead = this.seekTarget() > reached + this.framesIn(SEEK_MARGIN_SECONDS);
    return clip.canSeek && !clip.hasEnded && staysInside && isFarAhead;
  }

  /** Opens the clip again further in. The frames between have no packets, and the trim drops them anyway. */
  private async seek(): Promise<void> {
    const { clip } = this;
    const later = await this.clips.open(clip.input.index, this.seekTarget() - clip.start);
    if (!later) return;
    const { firstFrame } = later.timeline;
    if (firstFrame <= clip.timeline.readyUntil) {
      await later.input.closeFiles();
      this.retired.push(later);
      return;
    }
    later.shift = clip.shift;
    later.sourceStart = clip.sourceStart;
    for (const stream of this.video) stream.continueWith(later, { kind: 'cut', firstDts: firstFrame + later.shift });
    for (const stream of this.dependent) stream.resumeWith(later);
    await clip.input.closeFiles();
    this.retire(later);
  }
}
