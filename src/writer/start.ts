import { checkRange, frameAt, type ParsedPosition } from '../core/position.js';
import { ratioValue, type Rational } from '../core/rational.js';
import {
  addFrames,
  noSuchTimecode,
  timecodeAt,
  timecodeBase,
  zeroTimecode,
  type Timecode,
  type TimecodeFields,
} from '../core/timecode.js';
import type { PictureFeed } from './feeds/picture-feed.js';

/** What the caller asks for, and what the leading input says of itself. */
export interface Span {
  start?: ParsedPosition;
  end?: ParsedPosition;
  /** For the first frame shown, in place of the input's. */
  timecode?: TimecodeFields;
  /** An MXF input's pre-charge, how much it shows, and the timecode of the first frame that it shows. */
  declared?: { origin: number; duration?: number; timecode?: Timecode };
}

/** The part of the timeline that is shown. */
export interface Shown {
  /** The position of the input's frame 0. */
  origin: number;
  start: number;
  end: number;
  /** Of the frame at `start`. */
  timecode: Timecode;
}

/** Call it once the leading picture track has its first slot. */
export function resolveSpan(span: Span, editRate: Rational, master: PictureFeed | undefined): Shown {
  const { declared } = span;
  const first = master?.first;
  // Pictures that lead an open GOP at the start cannot be decoded, so they are stored and not shown.
  const origin = declared?.origin ?? (first?.picture.isKeyFrame && !first.picture.isClosed ? first.shownAt : 0);

  const own = declared?.timecode ?? streamTimecode(master, editRate, origin) ?? zeroTimecode(editRate);
  const [from, to] = [span.start, span.end].map((position) => position && frameAt(position, editRate, own));
  checkRange(from, to, declared?.duration);
  const given = span.timecode && timecodeAt(span.timecode, editRate);
  if (span.timecode && !given) throw noSuchTimecode(span.timecode, editRate);
  const end = origin + Math.min(to ?? Infinity, declared?.duration ?? Infinity);
  return { origin, start: origin + (from ?? 0), end, timecode: given ?? addFrames(own, from ?? 0) };
}

function streamTimecode(master: PictureFeed | undefined, editRate: Rational, position: number): Timecode | undefined {
  const labelled = master?.labelled;
  if (!labelled) return undefined;
  const { fields, framesAfter, secondsAfter = 0 } = labelled.picture.timecode!;
  // Pulled-down film is labelled at its display rate, which counts more frames to a second.
  const timecode =
    timecodeAt(fields, editRate) ?? timecodeAt({ ...fields, frames: timecodeBase(editRate) - 1 }, editRate);
  return (
    timecode &&
    addFrames(timecode, framesAfter + Math.round(secondsAfter * ratioValue(editRate)) + position - labelled.shownAt)
  );
}
