import type { CaptionFile, CaptionLine } from '../../codecs/captions/caption-file.js';
import { CcType, ccTypeOf, hasContent, NULL_PAIR, tripletOf } from '../../codecs/captions/cc-data.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import {
  addFrames,
  countFrames,
  formatFields,
  formatTimecode,
  timecodeFieldsOf,
  type Timecode,
  type TimecodeFields,
} from '../../core/timecode.js';
import type { Edit } from '../../media/timed.js';

const SCC_BASE = 30;
/** Among so many timecodes that count to 30, some would have a frame number that 24 or 25 do not reach. */
const MIN_LINES_TO_TELL_BASE = 50;
const DROP_FRAME_SPEED = 1000 / 1001;
/** This absorbs the rounding of a time that is a whole number of frames. */
const ROUNDING_MARGIN = 1e-6;
/** A programme's first caption may be sent this long before the hour at which it starts. */
const LEAD_MINUTES = 2;

/** What one line has for one frame. */
interface Cue {
  readonly frame: number;
  readonly lineIndex: number;
  readonly content: CaptionLine;
}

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
  private readonly cues: Generator<Cue, void>;
  private next: Cue | undefined;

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
    this.cues = this.allCues();
    this.advance();
  }

  /** The next line's part for a frame, until it has no more. What was for earlier frames is passed over. */
  take(frame: number): CaptionLine | undefined {
    while (this.next && this.next.frame < frame) this.advance();
    const cue = this.next;
    if (cue?.frame !== frame) return undefined;
    this.advance();
    return cue.content;
  }

  /** Says what of the file falls outside the frames that were presented. */
  reportOutside(presentedEnd: number): void {
    const { start, timecode } = this.timeline.edit;
    const before = new LineTally(this.file);
    const inside = new LineTally(this.file);
    const after = new LineTally(this.file);
    for (const cue of this.allCues()) {
      if ('triplets' in cue.content && !cue.content.triplets.some(hasContent)) continue;
      if (cue.frame < start) before.add(cue);
      else if (cue.frame < presentedEnd) inside.add(cue);
      else after.add(cue);
    }
    const outside = [before.describe('before'), after.describe('after')].filter(Boolean);
    if (outside.length === 0) {
      if (inside.count === 0) this.reporter.warn('no-captions', 'it has no captions, so the track has only padding');
      return;
    }
    const range = `${formatTimecode(timecode)} to ${formatTimecode(addFrames(timecode, presentedEnd - start - 1))}`;
    const text = `the clip runs from ${range}, which leaves out ${outside.join(', and ')}`;
    if (inside.count > 0) return this.reporter.warn('captions-outside', text);
    const fitting = fittingStart(this.file.timecodeAt(this.order[0]), timecode);
    const advice =
      fitting === formatTimecode(timecode) ? '' : `; \`timecode: '${fitting}'\` starts the clip where they do`;
    this.reporter.warn('captions-outside', `no caption falls within the clip: ${text}${advice}`);
  }

  private advance(): void {
    this.next = this.cues.next().value ?? undefined;
  }

  private *allCues(): Generator<Cue, void> {
    const { file, positions } = this;
    let freePosition = -Infinity;
    for (const lineIndex of this.order) {
      const content = file.lineAt(lineIndex);
      if (file.format === 'mcc' || !('triplets' in content)) {
        yield { frame: this.frameAt(positions[lineIndex]), lineIndex, content };
        continue;
      }
      // A line that begins before the last one has been sent waits for it, as it does in a line 21 encoder.
      freePosition = Math.max(freePosition, positions[lineIndex]);
      for (const triplet of content.triplets) {
        yield { frame: this.frameAt(freePosition++), lineIndex, content: { triplets: withOtherField(triplet) } };
      }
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
    const framesPerDay = addFrames({ count: 0, base, dropFrame: file.dropFrame }, -1).count + 1;
    let previous = (this.timeline.edit.start - anchor.start) / this.scale;
    return Float64Array.from({ length: file.lineCount }, (_, index) => {
      const position = this.countOf(file.timecodeAt(index), true) - anchorCount;
      previous = position + framesPerDay * Math.round((previous - position) / framesPerDay);
      return previous;
    });
  }

  /** Writers use the frame numbers that drop frame skips. `roundsUp` takes such a one for the next that exists. */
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
  if (maxFrames >= SCC_BASE) return maxFrames < clipBase && !dropFrame ? clipBase : 2 * SCC_BASE;
  const slowBase = clipBase > SCC_BASE ? clipBase / 2 : clipBase;
  const countsToSlowBase = !dropFrame && lineCount >= MIN_LINES_TO_TELL_BASE && maxFrames === slowBase - 1;
  return countsToSlowBase ? slowBase : SCC_BASE;
}

function orderOf(positions: Float64Array): Uint32Array {
  const order = Uint32Array.from(positions.keys());
  const isSorted = positions.every((position, index) => index === 0 || position >= positions[index - 1]);
  return isSorted ? order : order.sort((a, b) => positions[a] - positions[b] || a - b);
}

/** A frame of line 21, whose other field has nothing to say. */
function withOtherField(triplet: number): number[] {
  if (ccTypeOf(triplet) === CcType.field1) return [triplet, tripletOf(CcType.field2, NULL_PAIR)];
  return [tripletOf(CcType.field1, NULL_PAIR), triplet];
}

/** The hour at which a programme whose first caption has this timecode is likely to start. */
function fittingStart({ hours, minutes, dropFrame }: TimecodeFields, clip: Timecode): string {
  const startHour = minutes >= 60 - LEAD_MINUTES ? (hours + 1) % 24 : hours;
  const isSameHour = formatTimecode(clip).startsWith(formatFields({ ...ZERO, hours: startHour }).slice(0, 8));
  return isSameHour ? formatTimecode(clip) : formatFields({ ...ZERO, hours: startHour, dropFrame });
}

const ZERO: TimecodeFields = { hours: 0, minutes: 0, seconds: 0, frames: 0, dropFrame: false };

/** Counts the lines that some cues, which come in order, belong to. */
class LineTally {
  count = 0;
  private first = 0;
  private last = -1;

  constructor(private readonly file: CaptionFile) {}

  add({ lineIndex }: Cue): void {
    if (lineIndex === this.last) return;
    if (this.count === 0) this.first = lineIndex;
    this.last = lineIndex;
    this.count++;
  }

  describe(side: string): string | undefined {
    if (this.count === 0) return undefined;
    const timecodes = [...new Set([this.first, this.last])].map((index) => formatFields(this.file.timecodeAt(index)));
    return `captions from ${counted(this.count, 'line')} ${side} it (${timecodes.join(' to ')})`;
  }
}
