import type { Reporter } from '../../core/diagnostics.js';
import { checkRange, frameAt, frameCountOf, warnIfAmbiguous, type ParsedPosition } from '../../core/position.js';
import type { Rational } from '../../core/rational.js';
import { timecodeAcrossBreaks } from '../../core/timecode-breaks.js';
import { noSuchTimecode, timecodeAt, type Timecode, type TimecodeFields } from '../../core/timecode.js';
import type { Edit } from '../../media/timed.js';

/** The range that a caller asks for. Positions count from the first frame that the input presents. */
export interface TrimRequest {
  readonly start?: ParsedPosition;
  readonly end?: ParsedPosition;
  /** The range's length, in place of its end. */
  readonly duration?: ParsedPosition;
  /** There is no pre-charge or roll-out. The range is widened to frames that decode alone. */
  readonly hidesNothing?: boolean;
  /** The pictures that lead the first key frame, and cannot be decoded, are left out, and their frames are empty. */
  readonly dropsUndecodableStart?: boolean;
  /** With that, an input that is taken from its first picture keeps those that lead it, as a capture has them. */
  readonly keepsLeadingPictures?: boolean;
  /** A later stage will decode the compressed audio, so its pre-roll is kept for that, and needs no pre-charge. */
  readonly decodesAudio?: boolean;
  /** The first timecode allows for the input's breaks. Without this it counts on, for a muxer that carries them itself. */
  readonly followsTimecodeBreaks?: boolean;
  /** For the first frame presented, in place of the input's. */
  readonly timecode?: TimecodeFields;
}

/** The range asked for, on the timeline of an input that has this edit. It may end after the input does. */
export function resolveEdit(source: Edit, request: TrimRequest, frameRate: Rational, reporter: Reporter): Edit {
  const start = request.start && frameAt(request.start, frameRate, source.timecode, source.timecodeBreaks);
  let end = request.end && frameAt(request.end, frameRate, source.timecode, source.timecodeBreaks);
  if (request.duration) end = (start ?? 0) + frameCountOf(request.duration, frameRate, source.timecode);
  checkRange({ rate: frameRate, timecode: source.timecode, duration: source.end - source.start }, start, end);
  warnIfAmbiguous('start', request.start, source.timecode, reporter);
  warnIfAmbiguous('end', request.end, source.timecode, reporter);
  warnIfAmbiguous('duration', request.duration, source.timecode, reporter);
  const breaks = request.followsTimecodeBreaks ? (source.timecodeBreaks ?? []) : [];
  return {
    start: source.start + (start ?? 0),
    end: source.start + (end ?? Infinity),
    timecode: requestedTimecode(request, frameRate) ?? timecodeAcrossBreaks(start ?? 0, source.timecode, breaks),
  };
}

export function requestedTimecode(
  { timecode: fields }: Pick<TrimRequest, 'timecode'>,
  frameRate: Rational,
): Timecode | undefined {
  if (!fields) return undefined;
  const timecode = timecodeAt(fields, frameRate);
  if (!timecode) throw noSuchTimecode(fields, frameRate);
  return timecode;
}
