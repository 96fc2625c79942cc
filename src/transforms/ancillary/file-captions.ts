import type { CaptionFile, CaptionLine } from '../../codecs/captions/caption-file.js';
import { CcType, ccTypeOf, NULL_PAIR, tripletOf, type CaptionData } from '../../codecs/captions/cc-data.js';
import type { Reporter } from '../../core/diagnostics.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { addFrames, countFrames, framesPerDayOf, timecodeFieldsOf, type TimecodeFields } from '../../core/timecode.js';
import type { Edit } from '../../media/timed.js';
import { reportOutside } from './outside-report.js';

const SCC_BASE = 30;
/** Among so many timecodes that count to 30, some would have a frame number that 24 or 25 do not reach. */
const MIN_LINES_TO_TELL_BASE = 50;
const DROP_FRAME_SPEED = 1000 / 1001;
/** This absorbs the rounding of a time that is a whole number of frames. */
const ROUNDING_MARGIN = 1e-6;

/** A frame of the timeline, and the timecode by which a caption file knows it. */
export type TimecodeAnchor = Pick<Edit, 'start' | 'timecode'>;

/**
 * Places the lines of a caption file by their timecodes. The anchor's timecode is read as the file would count it, and
 * time runs on from there. So drop frame on one side alone does not drift.
 */
export class FileCaptions {
  /** Its frames are not those of the timeline, or it has a pair for each field. */
  readonly needsSpreading: boolean;
  private readonly base: number;
  /** Frames of the timeline in one of the file. */
  private readonly scale: number;
  /** For each line, the file's frames from the anchor. */
  private readonly positions: Float64Array;
  /** The lines' indices, earliest first. */
  private readonly order: Uint32Array;
  /** The place in `order` of the next line to give. */
  private next = 0;
  /** The pairs of the line of SCC that is being sent, and how many of them have been. */
  private pairs: readonly number[] = [];
  private sentCount = 0;

  constructor(
    private readonly file: CaptionFile,
    private readonly anchor: TimecodeAnchor,
    private readonly timeline: { readonly frameRate: Rational; readonly edit: Edit },
    readonly reporter: Reporter,
  ) {
    const clipBase = anchor.timecode.base;
    this.base = file.base ?? sccBaseOf(file, clipBase);
    const ownRate = this.base * DROP_FRAME_SPEED;
    this.scale = file.dropFrame ? ratioValue(timeline.frameRate) / ownRate : clipBase / this.base;
    // A file for a picture of the same rate goes frame by frame, though the picture's be exactly 30 or 60.
    if (file.format === 'mcc' && this.base === clipBase) this.scale = 1;
    this.needsSpreading = file.format === 'scc' || this.scale !== 1;
    if (file.format === 'scc' && this.base !== SCC_BASE) {
      reporter.inform('captions-rate', `its timecodes are taken to count ${this.base} frames a second, and not 30`);
    }
    this.positions = this.findPositions();
    this.order = orderOf(this.positions);
    if (file.format === 'scc') this.queueOverlappingLines();
  }

  /** The next line's part for a frame, until it has no more. What was for earlier frames is passed over. */
  take(frame: number): CaptionLine | undefined {
    while (this.next < this.order.length) {
      const index = this.order[this.next];
      const ownFrame = this.frameAt(this.positions[index] + this.sentCount);
      if (ownFrame > frame) break;
      if (this.file.format === 'mcc') {
        this.next++;
        if (ownFrame === frame) return this.file.lineAt(index);
      } else {
        const pair = this.takePair(index);
        if (ownFrame === frame) return { triplets: withOtherField(pair) };
      }
    }
    return undefined;
  }

  /** Says what of the file falls outside the frames that were presented. */
  reportEnd(presentedEnd: number): void {
    const { file, order, positions } = this;
    const { start, timecode } = this.timeline.edit;
    const firstFrameOf = (index: number): number => this.frameAt(positions[index]);
    const lastFrameOf = (index: number): number => this.frameAt(positions[index] + file.frameCountAt(index) - 1);
    const placeOfFirst = (isPast: (index: number) => boolean): number => {
      const place = order.findIndex(isPast);
      return place < 0 ? order.length : place;
    };
    const beforeEnd = placeOfFirst((index) => firstFrameOf(index) >= start);
    const insideStart = placeOfFirst((index) => lastFrameOf(index) >= start);
    const afterStart = order.findLastIndex((index) => lastFrameOf(index) < presentedEnd) + 1;
    const insideEnd = order.findLastIndex((index) => firstFrameOf(index) < presentedEnd) + 1;
    const lines = {
      before: order.subarray(0, beforeEnd),
      inside: order.subarray(insideStart, insideEnd),
      after: order.subarray(afterStart),
    };
    reportOutside(file, lines, { first: timecode, last: addFrames(timecode, presentedEnd - start - 1) }, this.reporter);
  }

  private takePair(index: number): number {
    if (this.sentCount === 0) this.pairs = (this.file.lineAt(index) as CaptionData).triplets;
    const pair = this.pairs[this.sentCount++];
    if (this.sentCount === this.pairs.length) {
      this.next++;
      this.sentCount = 0;
    }
    return pair;
  }

  /** A line that begins before the last one has been sent waits for it, as it does in a line 21 encoder. */
  private queueOverlappingLines(): void {
    const { file, positions } = this;
    let freePosition = -Infinity;
    for (const index of this.order) {
      positions[index] = Math.max(freePosition, positions[index]);
      freePosition = positions[index] + file.frameCountAt(index);
    }
  }

  private frameAt(position: number): number {
    return this.anchor.start + Math.floor(position * this.scale + ROUNDING_MARGIN);
  }

  /** Each line is taken to lie within half a day of the one before it, and the first of the clip's start. */
  private findPositions(): Float64Array {
    const { file, anchor, base } = this;
    const anchorFields = timecodeFieldsOf(anchor.timecode);
    const wholeSeconds = this.countOf({ ...anchorFields, frames: 0 }, false);
    const anchorCount = wholeSeconds + (anchorFields.frames * base) / anchor.timecode.base;
    const framesPerDay = framesPerDayOf({ base, dropFrame: file.dropFrame });
    let previous = (this.timeline.edit.start - anchor.start) / this.scale;
    const positions = new Float64Array(file.lineCount);
    for (let index = 0; index < positions.length; index++) {
      const position = this.countOf(file.timecodeAt(index), true) - anchorCount;
      const days = Math.round((previous - position) / framesPerDay);
      previous = position + days * framesPerDay;
      positions[index] = previous;
    }
    return positions;
  }

  /** A timecode's count of frames. Some files use the frame numbers that drop frame skips. `roundsUp` takes those for the next. */
  private countOf(fields: TimecodeFields, roundsUp: boolean): number {
    const { base, file } = this;
    for (let frames = fields.frames; ; frames++) {
      const timecode = countFrames(frames === fields.frames ? fields : { ...fields, frames }, base, file.dropFrame);
      if (timecode) return roundsUp ? timecode.count : timecode.count - (frames - fields.frames);
    }
  }
}

/** SCC counts 30 frames, unless its timecodes show that it was made for the picture's own rate. */
function sccBaseOf({ maxFrames, lineCount, dropFrame }: CaptionFile, clipBase: number): number {
  if (maxFrames >= SCC_BASE) {
    const fitsClipBase = maxFrames < clipBase && !dropFrame;
    return fitsClipBase ? clipBase : 2 * SCC_BASE;
  }
  const slowBase = clipBase > SCC_BASE ? clipBase / 2 : clipBase;
  const countsToSlowBase = !dropFrame && lineCount >= MIN_LINES_TO_TELL_BASE && maxFrames === slowBase - 1;
  return countsToSlowBase ? slowBase : SCC_BASE;
}

function orderOf(positions: Float64Array): Uint32Array {
  const order = new Uint32Array(positions.length).map((_, index) => index);
  const isSorted = positions.every((position, index) => index === 0 || position >= positions[index - 1]);
  return isSorted ? order : order.sort((a, b) => positions[a] - positions[b] || a - b);
}

/** A frame of line 21, whose other field has nothing to say. */
function withOtherField(triplet: number): number[] {
  if (ccTypeOf(triplet) === CcType.field1) return [triplet, tripletOf(CcType.field2, NULL_PAIR)];
  return [tripletOf(CcType.field1, NULL_PAIR), triplet];
}
