import { timecodeOfPicture } from '../../../codecs/picture-timecode.js';
import { formatRatio, rational, ratioValue, type Rational } from '../../../core/rational.js';
import { addFrames, type Timecode } from '../../../core/timecode.js';
import type { Job } from '../../../media/job.js';
import type { CodedPicture } from '../../../media/video-format.js';
import type { MovieFile } from './movie-file.js';
import { heldPictures, probePictureTimes, timesOf, type PictureTimes } from './picture-times.js';
import { movieTimeOf } from './track-edit.js';
import type { TrackStream } from './track-streams.js';

/** In frames. It absorbs the rounding of a time that is a whole number of them. */
const ROUNDING_MARGIN = 1e-4;
/** A bitstream's rate this near to the track's is the same one. */
const SAME_RATE_TOLERANCE = 2e-5;
/** A stated rate above this is a clock's tick, which some encoders write in its place. */
const MAX_PLAUSIBLE_RATE = 480;

/** How a movie's times lie on the frames of the pipeline. */
export interface Timeline {
  /** Undefined for sound alone, which suits any rate. */
  readonly pictureTimes: PictureTimes | undefined;
  /** The time in the movie, in seconds, of frame 0. */
  readonly zero: number;
  /** The first frame that is presented. */
  readonly origin: number;
  /** Undefined unless the edit hides pictures at the end. */
  readonly duration: number | undefined;
  /** How many frames at the start of the edit are hidden too, because they cannot be decoded. */
  readonly undecodableFrames: number;
  /** Of the origin, as the first pictures' own headers give it. */
  readonly bitstreamTimecode?: Timecode;
}

/** The picture is the reference track: frame 0 is the earliest one stored, and the origin is the first that its edit presents. */
export async function planTimeline(
  streams: readonly TrackStream[],
  file: MovieFile,
  callerRate: Rational | undefined,
  job: Job,
): Promise<Timeline> {
  const reference = streams.find(({ track }) => track.type === 'video');
  if (!reference) {
    const zero = Math.min(...streams.map(startOfSound));
    return { pictureTimes: undefined, zero, origin: 0, duration: undefined, undecodableFrames: 0 };
  }
  const { edit, timescale } = reference.track;
  const pictureTimes = await probePictureTimes(reference, file, callerRate, job);
  const { rate, worstError, lastTime } = pictureTimes;
  const first = reference.stream.packets.at(0) as CodedPicture;
  // The first picture to be presented is among those that a decoder holds before it presents any.
  const firstPictures = await heldPictures(reference.stream, first.reorderDepth + 1, job);
  const earliestTime = Math.min(...timesOf(firstPictures));
  const margin = Math.min(worstError, 0.5) + ROUNDING_MARGIN;
  const firstFrameFrom = (time: number): number =>
    Math.max(0, Math.ceil(((time - earliestTime) / timescale) * ratioValue(rate) - margin));

  const editStart = edit.unappliedCount > 0 ? 0 : firstFrameFrom(edit.mediaStart);
  const startsOpenGop = first.isKeyFrame && !first.isClosed;
  const origin = startsOpenGop ? Math.max(editStart, firstFrameFrom(first.timestamp!.time)) : editStart;
  const hidesEnd = edit.mediaEnd < Infinity && edit.mediaEnd <= (lastTime ?? Infinity);
  const duration = hidesEnd ? firstFrameFrom(edit.mediaEnd) - origin : undefined;
  const endsBeforeOrigin = duration !== undefined && duration <= 0;
  const startsAfterLastPicture = origin > 0 && edit.mediaStart > (lastTime ?? Infinity);
  if (endsBeforeOrigin || startsAfterLastPicture) {
    const reason = 'its edit list presents none of its pictures';
    throw reference.stream.reporter.error('damaged-input', reason, 'Export it again, with the range that you want');
  }
  const zero = movieTimeOf(earliestTime, edit, timescale);
  const source = timecodePictureOf(firstPictures);
  const timecode = source && timecodeOfPicture(source, callerRate ?? rate);
  const bitstreamTimecode = timecode && addFrames(timecode, origin - firstFrameFrom(source.timestamp!.time));
  return { pictureTimes, zero, origin, duration, undecodableFrames: origin - editStart, bitstreamTimecode };
}

/** Some encoders give every picture of a closed GOP one timecode, which then names the first one presented. */
function timecodePictureOf(pictures: readonly CodedPicture[]): CodedPicture | undefined {
  const withTimecode = pictures.filter(({ timecode, timestamp }) => timecode && timestamp);
  if (pictures[0].isClosed) withTimecode.sort((a, b) => a.timestamp!.time - b.timestamp!.time);
  return withTimecode.at(0);
}

/** An empty edit is kept as silence. A first fragment whose time is not zero is only a place in a longer stream. */
function startOfSound({ track, stream }: TrackStream): number {
  const firstTime = stream.packets.at(0)?.timestamp?.time ?? 0;
  return Math.max(0, firstTime - track.edit.mediaStart) / track.timescale;
}

/** Puts a track's times on the timeline. A caller's rate that is not the track's own plays it faster or slower. */
export function placeOnTimeline({ sink }: TrackStream, timeline: Timeline, callerRate: Rational | undefined): void {
  const ownRate = timeline.pictureTimes?.rate;
  const speed =
    ownRate && callerRate
      ? rational(callerRate.numerator * ownRate.denominator, callerRate.denominator * ownRate.numerator)
      : rational(1);
  sink.place(timeline.zero, ownRate, speed);
}

/** Warns where the bitstream states another rate than the track has. */
export function reportRateConflict({ stream }: TrackStream, { rate, isConstant }: PictureTimes): void {
  if (stream.track.kind !== 'video') return;
  const { rate: stated, isRateFixed } = stream.track.firstPicture.format;
  if (!stated || Math.abs(ratioValue(stated) / ratioValue(rate) - 1) < SAME_RATE_TOLERANCE) return;
  if (!isRateFixed && (!isConstant || ratioValue(stated) > MAX_PLAUSIBLE_RATE)) return;
  const text =
    `its bitstream says ${formatRatio(stated)} frames a second, and its track has ${formatRatio(rate)}, which the ` +
    'file keeps; the bitstream is not changed, so some players will go by it';
  stream.reporter.warn('rate-overridden', text);
}
