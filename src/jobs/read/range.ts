import {
  checkRange,
  frameAt,
  frameCountOf,
  parsePosition,
  warnIfAmbiguous,
  type ParsedPosition,
  type Position,
} from '../../core/position.js';
import { ratioValue, sameRatio } from '../../core/rational.js';
import type { MxfFileReader } from '../../formats/mxf/demux/file-reader.js';
import type { FrameRange } from '../../formats/mxf/demux/frame-range.js';
import { durationOf, type Composition } from '../../formats/mxf/demux/packages.js';
import { refuseEndWithDuration } from '../option-checks.js';

/** Which part of a file to read. With neither end, it is all that is stored. */
export interface Range {
  /** The first frame. */
  start?: Position;
  /** The frame after the last. */
  end?: Position;
  /** Gives a packet with no data for each empty element. */
  includeEmpty?: boolean;
}

/** `duration` may stand in place of the range's end. */
export function resolveRange(range: Range, file: MxfFileReader, duration?: Position): FrameRange {
  refuseEndWithDuration({ end: range.end, duration });
  const { composition, context } = file;
  const { editRate: rate, timecode } = composition;
  const parse = (option: string, position: Position): ParsedPosition => {
    const parsed = parsePosition(position);
    warnIfAmbiguous(option, parsed, timecode, context.reporter);
    return parsed;
  };
  const start = range.start === undefined ? undefined : frameOf(parse('start', range.start), composition);
  let end = range.end === undefined ? undefined : frameOf(parse('end', range.end), composition);
  if (duration !== undefined) end = (start ?? 0) + lengthOf(parse('duration', duration), composition);
  checkRange({ rate, timecode, duration: durationOf(composition) ?? Infinity }, start, end);
  return { start, end, rate, includesEmpty: range.includeEmpty === true };
}

function frameOf(position: ParsedPosition, composition: Composition): number {
  const { editRate, timecode, timecodeBreaks } = composition;
  return inEditUnits(frameAt(position, editRate, timecode, timecodeBreaks), position, composition);
}

function lengthOf(duration: ParsedPosition, composition: Composition): number {
  return inEditUnits(frameCountOf(duration, composition.editRate, composition.timecode), duration, composition);
}

/** A file of sound alone may count samples while its timecode counts frames. */
function inEditUnits(count: number, position: ParsedPosition, { editRate, timecodeRate }: Composition): number {
  if (!('timecode' in position) || sameRatio(timecodeRate, editRate)) return count;
  return Math.round((count * ratioValue(editRate)) / ratioValue(timecodeRate));
}
