import { ratioValue, type Rational } from '../../core/rational.js';
import { addFrames, timecodeAt, timecodeBase, zeroTimecode, type Timecode } from '../../core/timecode.js';
import type { SourceEdit } from '../../media/stream.js';
import type { Edit } from '../../media/timed.js';
import type { PendingPicture } from './presentation-order.js';
import type { VideoAligner } from './video-aligner.js';

/** The part of the timeline that the reference input presents itself. Call it once the first frame of `video` is known. */
export function sourceEditOf(
  stated: SourceEdit | undefined,
  video: VideoAligner | undefined,
  frameRate: Rational,
): Edit {
  const start = stated?.origin ?? firstDecodableFrame(video?.firstPicture);
  const timecode =
    stated?.timecode ?? bitstreamTimecode(video?.timecodePicture, frameRate, start) ?? zeroTimecode(frameRate);
  return { start, end: start + (stated?.duration ?? Infinity), timecode };
}

/** Pictures that lead an open GOP at the start cannot be decoded, so they are stored and not presented. */
function firstDecodableFrame(first: PendingPicture | undefined): number {
  const startsOpenGop = first !== undefined && first.picture.isKeyFrame && !first.picture.isClosed;
  return startsOpenGop ? (first.pts ?? 0) : 0;
}

/** The timecode of a frame, counted from a picture that has one. */
function bitstreamTimecode(
  source: PendingPicture | undefined,
  frameRate: Rational,
  frame: number,
): Timecode | undefined {
  if (!source?.picture.timecode || source.pts === undefined) return undefined;
  const { fields, framesAfter, secondsAfter = 0 } = source.picture.timecode;
  // Pulled-down film has timecodes at its display rate, which counts more frames to a second.
  const lastFrameOfSecond = { ...fields, frames: timecodeBase(frameRate) - 1 };
  const stated = timecodeAt(fields, frameRate) ?? timecodeAt(lastFrameOfSecond, frameRate);
  if (!stated) return undefined;
  const toPicture = framesAfter + Math.round(secondsAfter * ratioValue(frameRate));
  return addFrames(stated, toPicture + frame - source.pts);
}
