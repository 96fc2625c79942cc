import type { MxfError } from '../../core/errors.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { addFrames } from '../../core/timecode.js';
import type { Pending } from '../../media/muxer.js';
import type { Edit, TimedFormatChange, TimedProgram, TimedStream } from '../../media/timed.js';
import type { Track } from '../../media/track.js';
import { PartStream } from './part-stream.js';
import { PartVideo } from './part-video.js';

/** A cut is decided this far behind the input, so that changes of picture and sound which go together make one cut. */
const LOOKAHEAD_SECONDS = 0.25;
/** A GOP is held in case the next part needs it as pre-charge, unless it is longer or larger than this. */
export const MAX_HELD_SECONDS = 30;
const MAX_HELD_BYTES = 24 * 2 ** 20;

/** Says where a split is made. */
export interface CutRule {
  /** Whether the next part is to present from `frame`. It is asked about each frame in turn, until a cut is made. */
  isDue(frame: number, part: Part): boolean;
  /** The frame after the last that `part` presents, where that is not the one at which the next begins. */
  endOf?(part: Part): number;
}

export interface SplitOptions {
  readonly rule: CutRule;
  /** There is no pre-charge or roll-out. Each part is widened to frames that decode alone. */
  readonly hidesNothing: boolean;
  /** A later stage will decode the compressed sound. */
  readonly decodesAudio: boolean;
  readonly splitsAtAspect: boolean;
}

/** Where a part begins. Its streams' queues hold nothing that it does not need. */
export interface PartStart {
  readonly firstFrame: number;
  readonly start: number;
  readonly videoTracks: readonly Track[];
  readonly dependent: readonly TimedStream[];
}

/** Where one part ends and the next begins. */
export interface Cut {
  /** The frame after the last that the earlier part presents, and after the last that it stores. */
  readonly end: number;
  readonly endFrame: number;
  /** The first frame that the later part must present, and for each video track the first that it must store. */
  readonly start: number;
  readonly firstFrames: readonly number[];
}

export function lookaheadFramesOf({ frameRate }: TimedProgram): number {
  return Math.ceil(LOOKAHEAD_SECONDS * ratioValue(frameRate));
}

/**
 * The stretch of a timeline that makes one file of a split. It is to the muxer what a trim is, but its end is found on
 * the way, and it holds on to what the next part needs.
 */
export class Part implements TimedProgram {
  readonly frameRate: Rational;
  readonly name: string | undefined;
  readonly video: readonly PartVideo[];
  readonly dependent: readonly PartStream[];
  readonly firstFrame: number;
  edit: Edit;
  readyUntil: number;
  /** Where the part ends. Undefined until that is found, and for a part that runs to the end of its input. */
  cut: Cut | undefined;
  /** The first frame that may yet turn out to be the next part's. */
  private cursor: number;
  /** The first frame whose packets are all still held. */
  private heldFrom: number;
  private isEndKnown = false;
  private readonly lookaheadFrames: number;

  constructor(
    readonly input: TimedProgram,
    { firstFrame, start, videoTracks, dependent }: PartStart,
    private readonly options: SplitOptions,
  ) {
    const { frameRate, edit } = input;
    const { splitsAtAspect, decodesAudio } = options;
    this.frameRate = frameRate;
    this.name = input.name;
    this.video = input.video.map((stream, index) => {
      return new PartVideo(stream, { track: videoTracks[index], start, splitsAtAspect });
    });
    this.dependent = dependent.map((stream) => new PartStream(stream, frameRate, decodesAudio));
    this.firstFrame = firstFrame;
    this.edit = {
      start,
      end: edit.end,
      timecode: addFrames(edit.timecode, start - edit.start),
      firstPart: edit.firstPart ?? { firstFrame: input.firstFrame, start: edit.start },
    };
    this.readyUntil = firstFrame;
    this.cursor = start;
    this.heldFrom = firstFrame;
    this.lookaheadFrames = lookaheadFramesOf(input);
  }

  get endFrame(): number {
    return this.cut?.endFrame ?? this.input.endFrame;
  }

  get formatChange(): TimedFormatChange | undefined {
    return this.cut ? undefined : this.input.formatChange;
  }

  get isTrimmedAtEnd(): boolean {
    return this.cut !== undefined || this.input.isTrimmedAtEnd;
  }

  advance(): Pending | undefined {
    if (this.isEndKnown) return this.advancePastEnd();
    const { input } = this;
    for (const stream of this.video) stream.noteArrivals();
    if (input.edit.end !== this.edit.end) this.edit = { ...this.edit, end: input.edit.end };
    if (this.cursor >= Math.min(input.edit.end, input.endFrame)) {
      this.endWithInput();
      return undefined;
    }
    const isDecided = this.decideFrame();
    return isDecided ? undefined : input.advance();
  }

  allowFormatChangesUntil(frame: number): void {
    this.input.allowFormatChangesUntil(frame);
  }

  startsTooLate(endFrame: number): MxfError {
    return this.input.startsTooLate(endFrame);
  }

  /** Gives the input back what the next part may need. Call it once this one is written. */
  rewind(): void {
    for (const stream of [...this.video, ...this.dependent]) stream.rewind();
  }

  /** Gives the frame at the cursor to this part or to the next. Returns false if that needs more of the input. */
  private decideFrame(): boolean {
    const { cursor: frame, input } = this;
    const isInputComplete = input.readyUntil >= input.endFrame;
    if (!isInputComplete && !this.hasLookahead()) return false;
    const isDue = frame > this.edit.start && this.options.rule.isDue(frame, this);
    const cut = isDue ? this.cutAt(frame) : undefined;
    if (!cut) {
      this.passFrame();
      return true;
    }
    const hasRollOut = isInputComplete || cut.endFrame <= input.readyUntil;
    if (hasRollOut) this.endAt(cut);
    return hasRollOut;
  }

  private hasLookahead(): boolean {
    if (this.input.readyUntil <= this.cursor + this.lookaheadFrames) return false;
    for (const stream of this.video) if (!stream.hasArrived(this.cursor)) return false;
    return true;
  }

  /** The cut before a frame. Undefined where the pictures that the next part would need are no longer held. */
  private cutAt(start: number): Cut | undefined {
    const { video, options } = this;
    const firstFrames = video.map((stream) => Math.max(this.firstFrame, stream.firstNeededFrom(start)));
    if (Math.min(...firstFrames) < this.heldFrom) return undefined;
    const end = Math.min(Math.max(start, options.rule.endOf?.(this) ?? start), this.edit.end);
    const neededEnd = Math.max(end, ...video.map(({ lastNeededDts }) => lastNeededDts + 1));
    if (!options.hidesNothing) return { end, endFrame: neededEnd, start, firstFrames };
    const widenedEnd = this.widened(neededEnd);
    return { end: widenedEnd, endFrame: widenedEnd, start, firstFrames };
  }

  /** The first frame, from `endFrame` on, by which every picture that is stored has been presented. */
  private widened(endFrame: number): number {
    const presentedEnd = Math.max(endFrame, ...this.video.map((stream) => stream.presentedEndOf(endFrame)));
    return presentedEnd > endFrame ? this.widened(presentedEnd) : endFrame;
  }

  private passFrame(): void {
    const frame = this.cursor++;
    // A muxer must know whether a frame is its last, so the one before the cursor is not yet ready.
    let readyUntil = frame;
    for (const stream of this.video) {
      stream.passFrame(frame);
      stream.queueUntil(this.cursor);
    }
    for (const stream of this.dependent) readyUntil = Math.min(readyUntil, stream.queueUntil(this.cursor));
    this.readyUntil = Math.max(this.readyUntil, readyUntil);

    this.heldFrom = Math.max(this.heldFrom, this.firstFrameToHold());
    for (const stream of this.video) stream.dropHeldBefore(this.heldFrom);
    for (const stream of this.dependent) stream.dropHeldBefore(this.heldFrom);
  }

  private firstFrameToHold(): number {
    const { cursor } = this;
    const earliest = cursor - MAX_HELD_SECONDS * ratioValue(this.frameRate);
    let first = cursor;
    for (const stream of this.video) {
      const { keyFrameDts = -Infinity, heldBytes } = stream;
      const holdsGop = keyFrameDts >= earliest && heldBytes <= MAX_HELD_BYTES && this.holds(keyFrameDts);
      first = Math.min(first, holdsGop ? keyFrameDts : stream.firstUnpresentedDts());
    }
    return first;
  }

  private holds(frame: number): boolean {
    return Math.max(frame, this.firstFrame) >= this.heldFrom;
  }

  private endAt(cut: Cut): void {
    this.cut = cut;
    this.edit = { ...this.edit, end: cut.end };
    const hidesNothingThere = cut.endFrame === cut.start && cut.firstFrames.every((frame) => frame >= cut.start);
    for (const stream of this.video) stream.isCut = true;
    for (const stream of this.dependent) stream.cut(hidesNothingThere ? cut.start : undefined);
    this.end();
  }

  /** A timeline that ends at a change of format may be followed by another, which takes over its sound. */
  private endWithInput(): void {
    const { input } = this;
    if (input.formatChange) for (const stream of this.dependent) stream.cut(input.endFrame);
    this.end();
  }

  private end(): void {
    this.isEndKnown = true;
    for (const stream of this.video) stream.reportUndecodablePictures();
    this.queueRest();
  }

  private advancePastEnd(): Pending | undefined {
    const { input } = this;
    // What follows a change of frame rate must not be timed at the old one.
    if (input.formatChange && input.readyUntil >= input.endFrame) {
      this.readyUntil++;
      return undefined;
    }
    const pending = input.advance();
    if (!this.cut && input.edit.end !== this.edit.end) this.edit = { ...this.edit, end: input.edit.end };
    this.queueRest();
    return pending;
  }

  private queueRest(): void {
    for (const stream of this.video) {
      stream.noteArrivals();
      stream.queueUntil(this.endFrame);
    }
    for (const stream of this.dependent) stream.queueRest();
    this.readyUntil = this.input.readyUntil;
  }
}
