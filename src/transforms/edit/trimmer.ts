import { counted, type Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import { startsOutside, warnOfEndBeyondInput } from '../../core/position.js';
import type { Rational } from '../../core/rational.js';
import { addFrames } from '../../core/timecode.js';
import type { Job } from '../../media/job.js';
import { stepUntil, type Pending } from '../../media/muxer.js';
import type { Edit, TimedFormatChange, TimedProgram, TimedStream } from '../../media/timed.js';
import { PreCharge } from './pre-charge.js';
import { resolveEdit, type TrimRequest } from './trim-request.js';
import { TrimmedVideo } from './trimmed-video.js';

export interface TrimmedProgram extends TimedProgram {
  /** Says how the range that was written differs from the one asked for. It ended before frame `presentedEnd`. */
  reportEnd(presentedEnd: number): void;
}

/**
 * The trim stage: narrows a timeline to a range, widened by the pre-charge and roll-out that a decoder needs. It reads, and
 * drops, all that comes before the first frame to store.
 */
export async function trim(input: TimedProgram, request: TrimRequest, job: Job): Promise<TrimmedProgram> {
  const trimmer = new Trimmer(input, request, job.reporter);
  if (request.start || request.hidesNothing || request.dropsUndecodableStart) await trimmer.seekStart(job);
  return trimmer;
}

class Trimmer implements TrimmedProgram {
  readonly frameRate: Rational;
  readonly name: string | undefined;
  readonly video: readonly TrimmedVideo[];
  /** Sound and data pass through. The muxer cuts them at the end, since only it knows what its last frame takes. */
  readonly dependent: readonly TimedStream[];
  edit: Edit;
  firstFrame: number;
  /** The range as the caller gave it, which may end after the input does. */
  private requested: Edit;
  /** The frame after the roll-out. */
  private trimmedEnd = Infinity;

  constructor(
    private readonly input: TimedProgram,
    private readonly request: TrimRequest,
    private readonly reporter: Reporter,
  ) {
    this.frameRate = input.frameRate;
    this.name = input.name;
    this.requested = resolveEdit(input.edit, request, input.frameRate, reporter);
    this.edit = { ...this.requested, end: Math.min(this.requested.end, input.edit.end) };
    this.video = input.video.map((stream) => new TrimmedVideo(stream, this.edit));
    this.dependent = input.dependent;
    this.firstFrame = input.firstFrame;
  }

  get readyUntil(): number {
    return this.input.readyUntil;
  }

  get endFrame(): number {
    return Math.min(this.trimmedEnd, this.input.endFrame);
  }

  /** A change of format after the range does not concern the output. */
  get formatChange(): TimedFormatChange | undefined {
    const change = this.input.formatChange;
    return change && change.frame < Math.min(this.requested.end, this.edit.end) ? change : undefined;
  }

  get isTrimmedAtEnd(): boolean {
    const hasReachedEnd = Math.min(this.readyUntil, this.input.endFrame) >= this.edit.end;
    return this.input.isTrimmedAtEnd || (this.requested.end < Infinity && hasReachedEnd);
  }

  advance(): Pending | undefined {
    const pending = this.input.advance();
    if (this.trimmedEnd === Infinity && this.input.edit.end < this.edit.end) this.endAt(this.input.edit.end);
    for (const stream of this.video) stream.pull(this.trimmedEnd);
    if (this.trimmedEnd === Infinity && this.readyUntil >= this.edit.end) this.findEnd();
    return pending;
  }

  allowFormatChangesUntil(frame: number): void {
    this.input.allowFormatChangesUntil(frame);
  }

  startsTooLate(endFrame: number): MxfError {
    if (this.formatChange) return this.formatChange.error;
    const { start: origin, timecode } = this.input.edit;
    return startsOutside(this.requested.start - origin, {
      rate: this.frameRate,
      timecode,
      duration: endFrame - origin,
    });
  }

  async seekStart(job: Job): Promise<void> {
    const preCharge = new PreCharge(this, this.video, this.request);
    const advance = (): Pending | undefined => this.advance();
    this.allowFormatChangesUntil(this.edit.start);
    await stepUntil(() => preCharge.dropUnneeded(), advance, job);
    this.allowFormatChangesUntil(-Infinity);
    this.firstFrame = preCharge.firstFrame;
    if (this.passBrokenLink()) return this.seekStart(job);
    if (this.request.hidesNothing || this.request.dropsUndecodableStart) await this.startAtKeyFrame(preCharge, job);
  }

  reportEnd(presentedEnd: number): void {
    const { requested, reporter } = this;
    const origin = this.input.edit.start;
    if (requested.end < Infinity && requested.end > presentedEnd) {
      warnOfEndBeyondInput(requested.end - origin, presentedEnd - origin, reporter);
    }
    const earlier = requested.start - this.edit.start;
    const later = Math.max(0, presentedEnd - Math.min(requested.end, this.input.edit.end));
    if (earlier === 0 && later === 0) return;
    const change = `starts ${counted(earlier, 'frame')} earlier and ends ${counted(later, 'frame')} later`;
    reporter.inform('range-widened', `so that no frame is hidden, the range ${change}`);
  }

  /** Moves the start back to the first frame that has a picture which can be decoded, so that there is no pre-charge. */
  private async startAtKeyFrame(preCharge: PreCharge, job: Job): Promise<void> {
    const hasLeadingPictures = (): boolean => this.video.every((stream) => stream.hasAllLeadingPictures());
    const isReady = (): boolean => hasLeadingPictures() || this.readyUntil >= this.endFrame;
    await stepUntil(isReady, () => this.advance(), job);
    const isFromFirstFrame = !this.request.start && this.firstFrame === this.input.firstFrame;
    const keepsAll = this.request.keepsLeadingPictures === true && isFromFirstFrame;
    const firstFrames = this.video.map((stream) =>
      keepsAll ? (stream.packets.at(0)?.dts ?? Infinity) : stream.dropUndecodableStart(),
    );
    const start = Math.min(this.edit.start, ...firstFrames);
    this.reportLateStarts(firstFrames, start);
    preCharge.dropBefore(start);
    this.firstFrame = start;
    this.moveStart(start);
  }

  /** Pictures that lead a broken link are no place to start. Returns whether the start has moved on to their key frame. */
  private passBrokenLink(): boolean {
    const key = this.video.map((stream) => stream.brokenLinkAtStart()).find((picture) => picture !== undefined);
    if (!key || key.pts >= this.edit.end) return false;
    const delay = counted(key.pts - this.edit.start, 'frame');
    const cause = key.packet.hasBrokenLink ? 'a broken link' : 'the change of format';
    const text = `the range begins with pictures that ${cause} spoils, so it starts ${delay} later, at their key frame`;
    this.reporter.warn('start-moved', text, key.packet.sourceOffset);
    this.moveStart(key.pts);
    this.requested = { ...this.requested, start: key.pts };
    for (const stream of this.video) stream.startAt(key.pts);
    return true;
  }

  /** Where joined inputs end is known only once the last of them has been opened. */
  private endAt(end: number): void {
    this.edit = { ...this.edit, end };
    for (const { range } of this.video) range.end = end;
  }

  /** The timecode moves with the start, unless the caller gave it. */
  private moveStart(start: number): void {
    const { edit } = this;
    const timecode = this.request.timecode ? edit.timecode : addFrames(edit.timecode, start - edit.start);
    this.edit = { start, end: edit.end, timecode };
  }

  /** The key frames of several tracks need not coincide, and the range widens to the earliest. */
  private reportLateStarts(firstFrames: number[], start: number): void {
    for (const [index, { reporter }] of this.video.entries()) {
      const isLate = firstFrames[index] > start && firstFrames[index] <= this.edit.start;
      if (!isLate) continue;
      const delay = counted(firstFrames[index] - start, 'frame');
      reporter.warn(
        'pictures-missing',
        `its first key frame is ${delay} into the widened range; empty elements come before it`,
      );
    }
  }

  private findEnd(): void {
    if (this.request.hidesNothing) {
      // The range runs on until every picture that is stored has been presented.
      const { readyUntil } = this;
      const endsHere = this.video.every(({ latestPts }) => latestPts < readyUntil);
      if (endsHere) this.trimmedEnd = readyUntil;
      // A muxer takes the frames that are ready, so the edit must cover those even while its end is still sought.
      this.edit = { ...this.edit, end: endsHere ? readyUntil : readyUntil + 1 };
      return;
    }
    const ranges = this.video.map(({ range }) => range);
    if (!ranges.every(({ hasRollOut }) => hasRollOut)) return;
    this.trimmedEnd = Math.max(this.edit.end, ...ranges.map(({ lastNeededDts }) => lastNeededDts + 1));
  }
}
