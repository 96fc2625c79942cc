import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import { startsOutside } from '../../core/position.js';
import type { Rational } from '../../core/rational.js';
import type { Job } from '../../media/job.js';
import { stepUntil, type Pending } from '../../media/muxer.js';
import {
  lengthSetters,
  PCM_CADENCE_MARGIN,
  ticksAt,
  type Edit,
  type TimedPacket,
  type TimedPicture,
  type TimedProgram,
  type TimedStream,
} from '../../media/timed.js';
import { resolveEdit, type TrimRequest } from './trim-request.js';
import { TrimmedVideo } from './trimmed-video.js';

/**
 * The trim stage: narrows a timeline to a range, widened by the pre-charge and roll-out that a decoder needs. It reads, and
 * drops, all that comes before the first frame to store.
 */
export async function trim(input: TimedProgram, request: TrimRequest, job: Job): Promise<TimedProgram> {
  const trimmer = new Trimmer(input, request, job.reporter);
  if (request.start) {
    await stepUntil(
      () => trimmer.findStart(),
      () => trimmer.advance(),
      job,
    );
  }
  return trimmer;
}

class Trimmer implements TimedProgram {
  readonly frameRate: Rational;
  readonly name: string | undefined;
  readonly video: readonly TrimmedVideo[];
  /** These pass through. The muxer cuts them at the end, since only it knows what its last frame takes. */
  readonly dependent: readonly TimedStream[];
  readonly edit: Edit;
  firstFrame: number;
  /** The frame after the roll-out. */
  private trimmedEnd = Infinity;

  constructor(
    private readonly input: TimedProgram,
    private readonly request: TrimRequest,
    reporter: Reporter,
  ) {
    this.frameRate = input.frameRate;
    this.name = input.name;
    this.edit = resolveEdit(input.edit, request, input.frameRate, reporter);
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

  get isTrimmedAtEnd(): boolean {
    return this.request.end !== undefined && Math.min(this.readyUntil, this.input.endFrame) >= this.edit.end;
  }

  advance(): Pending | undefined {
    const pending = this.input.advance();
    for (const stream of this.video) stream.pull(this.trimmedEnd);
    if (this.trimmedEnd === Infinity && this.readyUntil >= this.edit.end) this.findEnd();
    return pending;
  }

  startsTooLate(endFrame: number): MxfError {
    const { start: origin, timecode } = this.input.edit;
    return startsOutside(this.edit.start - origin, { rate: this.frameRate, timecode, duration: endFrame - origin });
  }

  /** Drops what the range is already known not to need, and returns whether the first frame to store is known. */
  findStart(): boolean {
    const { start } = this.edit;
    const { video, readyUntil } = this;
    if (this.endFrame <= start) throw this.startsTooLate(this.endFrame);
    const keyFrames = this.openingPictures().map((picture) => picture?.keyFrameDts ?? this.firstFrame);
    const earliestNeeded = Math.min(start, readyUntil, ...keyFrames);
    if (earliestNeeded > this.firstFrame) this.dropBefore(earliestNeeded);
    if (video.length === 0) return readyUntil >= start;

    if (readyUntil <= start || !video.every(({ range }) => range.hasOpening)) return false;
    if (!this.startsInGap()) return true;
    const isWhollyGap =
      readyUntil >= Math.min(this.edit.end, this.endFrame) && video.every(({ range }) => range.hasRollOut);
    return isWhollyGap || video.some(({ range }) => range.following);
  }

  /** For each video track that lasts until the range, the picture that its decoding must be able to start with. */
  private openingPictures(): (TimedPicture | undefined)[] {
    const { start, end } = this.edit;
    const lasting = this.video.filter(({ ended, endFrame }) => !ended || endFrame > start);
    const startsInGap = this.startsInGap();
    return lasting.map(({ range: { opening, following } }) => {
      // A range that starts in empty frames presents nothing until its first picture.
      const opensLater = startsInGap && following !== undefined && following.pts < end;
      return opensLater ? following : opening;
    });
  }

  private startsInGap(): boolean {
    const { start } = this.edit;
    if (this.readyUntil <= start) return false;
    return this.video.every(({ range }) => range.hasOpening && range.opening?.pts !== start);
  }

  private dropBefore(frame: number): void {
    this.firstFrame = frame;
    for (const stream of this.video) stream.dropBefore(frame);
    for (const stream of this.dependent) {
      const { packets } = stream;
      const margin = stream.track.kind === 'pcm' ? PCM_CADENCE_MARGIN : 0;
      const keepFrom = this.firstTickOf(stream, frame) - margin;
      while (packets.length > 0 && endOf(packets.at(0)!) <= keepFrom) {
        const { packet } = packets.shift()!;
        stream.skip(packet.offset + packet.size);
      }
    }
    const isDrained = (stream: TimedStream): boolean => {
      const { last } = stream.packets;
      return stream.ended && (!last || endOf(last) <= this.firstTickOf(stream, frame));
    };
    if (this.video.length === 0 && lengthSetters(this.dependent).every(isDrained)) throw this.startsTooLate(frame);
  }

  /** PCM is cut between samples, at the one nearest the frame's start. */
  private firstTickOf({ track, tickRate }: TimedStream, frame: number): number {
    const exact = ticksAt(frame, tickRate, this.frameRate);
    return track.kind === 'pcm' ? Math.round(exact) : exact;
  }

  private findEnd(): void {
    const ranges = this.video.map(({ range }) => range);
    if (!ranges.every(({ hasRollOut }) => hasRollOut)) return;
    this.trimmedEnd = Math.max(this.edit.end, ...ranges.map(({ lastNeededDts }) => lastNeededDts + 1));
  }
}

function endOf({ pts, duration }: TimedPacket): number {
  return pts + duration;
}
