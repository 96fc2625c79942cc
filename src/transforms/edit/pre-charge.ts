import { AUDIO_CODECS } from '../../codecs/codecs.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import {
  DECODER_PRE_ROLL_SECONDS,
  endOf,
  FORMAT_CHANGE_MARGIN_SECONDS,
  lengthSetters,
  pcmLeadSamples,
  skipUntil,
  ticksAt,
  type TimedPicture,
  type TimedProgram,
  type TimedStream,
} from '../../media/timed.js';
import type { TrimRequest } from './trim-request.js';
import type { TrimmedVideo } from './trimmed-video.js';

/** Follows a program up to the start of its edit, and drops all that no decoder needs for it (ST 381-2 6.1). */
export class PreCharge {
  /** The first frame that has not been dropped. */
  firstFrame: number;
  private readonly start: number;
  /** The pre-charge has the audio frames that a player's decoder needs before the start. */
  private readonly coversAudio: boolean;

  constructor(
    private readonly program: TimedProgram,
    private readonly video: readonly TrimmedVideo[],
    private readonly request: TrimRequest,
  ) {
    this.coversAudio = !request.hidesNothing && !request.decodesAudio;
    this.firstFrame = program.firstFrame;
    this.start = program.edit.start;
  }

  /** Drops what is already known not to be needed, and returns whether `firstFrame` is final. */
  dropUnneeded(): boolean {
    const { program, start } = this;
    if (program.endFrame <= start) throw program.startsTooLate(program.endFrame);
    const reached = Math.min(start, program.readyUntil);
    if (this.video.length === 0 && this.isAudioDrainedAt(reached)) throw program.startsTooLate(reached);

    const keyFrames = this.openingPictures().map((picture) => picture?.keyFrameDts ?? this.firstFrame);
    let needed = Math.min(reached, ...keyFrames);
    const neededByAudio = this.coversAudio ? this.audioPreRollStart(reached) : Infinity;
    if (neededByAudio < needed) {
      needed = Math.min(neededByAudio, ...this.video.map((stream) => stream.startFor(neededByAudio)));
    }
    // Pictures of an earlier format are of no use to a decoder, and cannot be stored with the rest.
    const formatStart = Math.min(reached, Math.max(...this.video.map((stream) => stream.formatStart)));
    this.dropBefore(Math.max(needed, formatStart));
    return this.hasPassedStart() && this.hasOpeningPictures();
  }

  dropBefore(frame: number): void {
    if (frame <= this.firstFrame) return;
    this.firstFrame = frame;
    for (const stream of this.video) stream.dropBefore(frame);
    const { dependent, frameRate } = this.program;
    for (const stream of dependent) {
      skipUntil(stream, firstTickKept(stream, frame, frameRate, this.request.decodesAudio));
    }
  }

  /** The timeline must be a little beyond the start, since audio may change its format just after the pictures do. */
  private hasPassedStart(): boolean {
    const { readyUntil, endFrame, frameRate } = this.program;
    const margin = Math.ceil(FORMAT_CHANGE_MARGIN_SECONDS * ratioValue(frameRate));
    return readyUntil > this.start + margin || readyUntil >= endFrame;
  }

  private hasOpeningPictures(): boolean {
    const { video, program } = this;
    if (!video.every(({ range }) => range.hasOpening)) return false;
    if (video.length === 0 || !this.startsInGap()) return true;
    const hasReachedEnd = program.readyUntil >= Math.min(program.edit.end, program.endFrame);
    const isWhollyGap = hasReachedEnd && video.every(({ range }) => range.hasRollOut);
    return isWhollyGap || video.some(({ range }) => range.following);
  }

  /** For each video track that lasts until the range, the picture that its decoding must be able to start with. */
  private openingPictures(): (TimedPicture | undefined)[] {
    const lasting = this.video.filter(({ ended, endFrame }) => !ended || endFrame > this.start);
    const startsInGap = this.startsInGap();
    return lasting.map(({ range: { opening, following } }) => {
      // A range that starts in empty frames presents nothing until its first picture.
      const opensLater = startsInGap && following !== undefined && following.pts < this.program.edit.end;
      return opensLater ? following : opening;
    });
  }

  private startsInGap(): boolean {
    if (this.program.readyUntil <= this.start) return false;
    return this.video.every(({ range }) => range.hasOpening && range.opening?.pts !== this.start);
  }

  /** The frame in which the compressed audio begins that a decoder needs, to be right from `frame` on. */
  private audioPreRollStart(frame: number): number {
    let earliest = Infinity;
    for (const stream of this.program.dependent) {
      const { track, packets } = stream;
      const { last } = packets;
      if (track.kind !== 'coded-audio' || !last) continue;
      const sample = this.firstTickOf(stream, frame);
      const first = packets.at(0)!;
      const wantedSample = sample - AUDIO_CODECS[track.format.codec].preRollFrames * last.duration;
      // Where the audio starts later than that, any frame that holds a sample of its first packet keeps that packet.
      const preRollSample = first.pts > wantedSample ? endOf(first) - 1 : wantedSample;
      const hasAudioThere = preRollSample < sample && endOf(last) > preRollSample;
      if (hasAudioThere) earliest = Math.min(earliest, Math.floor(preRollSample / this.firstTickOf(stream, 1)));
    }
    return earliest;
  }

  private isAudioDrainedAt(frame: number): boolean {
    return lengthSetters(this.program.dependent).every((stream) => {
      const { last } = stream.packets;
      return stream.ended && (!last || endOf(last) <= this.firstTickOf(stream, frame));
    });
  }

  private firstTickOf(stream: TimedStream, frame: number): number {
    return firstTickOf(stream, frame, this.program.frameRate);
  }
}

/** A packet that ends by this tick is of no use to a file that stores from `frame`, nor to the stages before its muxer. */
export function firstTickKept(stream: TimedStream, frame: number, frameRate: Rational, decodesAudio = false): number {
  const { track, tickRate } = stream;
  const firstTick = firstTickOf(stream, frame, frameRate);
  if (track.kind === 'pcm') return firstTick - pcmLeadSamples(track.format.sampleRate);
  const isDecoded = track.kind === 'coded-audio' && decodesAudio;
  return isDecoded ? firstTick - DECODER_PRE_ROLL_SECONDS * ratioValue(tickRate) : firstTick;
}

/** PCM is cut between samples, at the one nearest the frame's start. */
function firstTickOf({ track, tickRate }: TimedStream, frame: number, frameRate: Rational): number {
  const exact = ticksAt(frame, tickRate, frameRate);
  return track.kind === 'pcm' ? Math.round(exact) : exact;
}
