import type { Reporter } from '../../core/diagnostics.js';
import { checkRange, frameAt, warnIfAmbiguous, type ParsedPosition } from '../../core/position.js';
import type { Rational } from '../../core/rational.js';
import { addFrames, noSuchTimecode, timecodeAt, type Timecode, type TimecodeFields } from '../../core/timecode.js';
import type { Edit } from '../../media/timed.js';

/** The range that a caller asks for. Positions count from the first frame that the input presents. */
export interface TrimRequest {
  readonly start?: ParsedPosition;
  readonly end?: ParsedPosition;
  /** For the first frame presented, in place of the input's. */
  readonly timecode?: TimecodeFields;
}

/** Narrows an input's own edit to the range asked for. */
export function resolveEdit(source: Edit, request: TrimRequest, frameRate: Rational, reporter: Reporter): Edit {
  const start = request.start && frameAt(request.start, frameRate, source.timecode);
  const end = request.end && frameAt(request.end, frameRate, source.timecode);
  checkRange({ rate: frameRate, timecode: source.timecode, duration: source.end - source.start }, start, end);
  warnIfAmbiguous('start', request.start, source.timecode, reporter);
  warnIfAmbiguous('end', request.end, source.timecode, reporter);
  return {
    start: source.start + (start ?? 0),
    end: Math.min(source.start + (end ?? Infinity), source.end),
    timecode: requestedTimecode(request, frameRate) ?? addFrames(source.timecode, start ?? 0),
  };
}

export function requestedTimecode({ timecode: fields }: TrimRequest, frameRate: Rational): Timecode | undefined {
  if (!fields) return undefined;
  const timecode = timecodeAt(fields, frameRate);
  if (!timecode) throw noSuchTimecode(fields, frameRate);
  return timecode;
}
