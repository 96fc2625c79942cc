import { ratioValue, type Rational } from '../../../../core/rational.js';
import { addFrames, allowsDropFrame, timecodeBase, withBase, type Timecode } from '../../../../core/timecode.js';
import { MAX_FRAME_RATE } from '../../../../media/positioned-packet.js';
import type { MetadataSet } from '../../metadata/model.js';
import { componentsOf, typeOfTrack, unitsPerSecond, UNKNOWN_DURATION } from '../../metadata/tracks.js';

// Fits a timecode or descriptive metadata track to the part of its package that a new file holds.

/** This absorbs the rounding of a position that is a whole number of edit units at another rate. */
const ROUNDING_MARGIN = 1e-6;

/** A part of a source's package, in its frames from the package's zero point. */
export interface PackageRange {
  readonly frameRate: Rational;
  /** The first frame presented, which becomes the new zero point. */
  readonly start: number;
  /** How many frames are stored before it. */
  readonly origin: number;
  /** How many are presented. Undefined until the essence has ended. */
  readonly duration: number | undefined;
  /** The range ends before the source does, so what follows it goes. */
  readonly isCutAtEnd: boolean;
}

/** A range in the edit units of one track, from the start of its sequence. */
interface TrackRange {
  from: number;
  to: number;
  origin: number;
}

/** How far a track's zero point moves, in its own edit units. A static track counts in frames. */
export function shiftOf(track: MetadataSet, { start, frameRate }: PackageRange): number {
  return Math.floor(start * unitsPerFrame(track, frameRate) + ROUNDING_MARGIN);
}

/** Cuts a copy of a track in place, and returns the components that it has lost. */
export function cutTrack(track: MetadataSet, range: PackageRange): MetadataSet[] {
  const { Sequence: sequence } = track;
  if (!sequence || unitsPerSecond(track) === undefined) return [];
  const isTimecode = typeOfTrack(track) === 'timecode';
  const trackRange = trackRangeOf(track, range, isTimecode || range.isCutAtEnd);
  const components = componentsOf(track);
  const isEventTrack = track.EventEditRate !== undefined;
  const kept = isEventTrack ? cutEvents(components, trackRange) : cutTimeline(track, trackRange, range.frameRate);

  if (!isEventTrack) track.Origin = trackRange.origin;
  else if (trackRange.origin > 0 || track.EventOrigin !== undefined) track.EventOrigin = trackRange.origin;
  const isBareComponent = sequence.StructuralComponents === undefined;
  if (!isBareComponent) {
    sequence.StructuralComponents = kept;
    sequence.Duration = isEventTrack ? cutLength(sequence.Duration, trackRange) : totalDuration(kept);
  } else if (kept.length !== 1 || kept[0] !== sequence) {
    const { DataDefinition } = sequence;
    track.Sequence = { kind: 'Sequence', DataDefinition, Duration: totalDuration(kept), StructuralComponents: kept };
  }
  const keptSet = new Set(kept);
  return components.filter((component) => !keptSet.has(component));
}

/** The timecode that a track gives at its zero point, counted at `base`. Undefined where it gives none. */
export function timecodeAtZero(track: MetadataSet, frameRate: Rational, base: number): Timecode | undefined {
  let position = track.Origin ?? 0;
  const components = componentsOf(track);
  for (const component of components) {
    const duration = durationOf(component) ?? Infinity;
    if (position < duration || component === components.at(-1)) {
      const timecode = timecodeAfter(component, position, track, frameRate);
      return timecode && withBase(timecode, base);
    }
    position -= duration;
  }
  return undefined;
}

function unitsPerFrame(track: MetadataSet, frameRate: Rational): number {
  return (unitsPerSecond(track) ?? ratioValue(frameRate)) / ratioValue(frameRate);
}

function trackRangeOf(track: MetadataSet, range: PackageRange, hasEnd: boolean): TrackRange {
  const scale = unitsPerFrame(track, range.frameRate);
  const statedOrigin = track.Origin ?? track.EventOrigin ?? 0;
  const zero = (Number.isSafeInteger(statedOrigin) ? statedOrigin : 0) + shiftOf(track, range);
  const origin = Math.round(range.origin * scale);
  const duration = hasEnd ? (range.duration ?? Infinity) : Infinity;
  return { from: zero - origin, to: zero + Math.ceil(duration * scale - ROUNDING_MARGIN), origin };
}

/** Events have positions of their own, and may overlap or have no length. */
function cutEvents(events: MetadataSet[], { from, to }: TrackRange): MetadataSet[] {
  return events.filter((event) => {
    const start = event.EventStartPosition;
    if (start === undefined) return true;
    const duration = durationOf(event);
    const end = start + (event.Duration === UNKNOWN_DURATION ? Infinity : (duration ?? 0));
    const endsBefore = start < from && end <= from;
    if (start >= to || endsBefore) return false;
    event.EventStartPosition = Math.max(start, from) - from;
    if (duration) event.Duration = Math.min(end, to) - Math.max(start, from);
    return true;
  });
}

/** Components follow one another. A timecode runs on to both ends of the range, since every frame must have one. */
function cutTimeline(track: MetadataSet, { from, to }: TrackRange, frameRate: Rational): MetadataSet[] {
  const components = componentsOf(track);
  const runsOn = typeOfTrack(track) === 'timecode';
  const kept: MetadataSet[] = [];
  if (from < 0 && components.length > 0 && components[0].kind !== 'TimecodeComponent') {
    kept.push({ kind: 'Filler', DataDefinition: components[0].DataDefinition, Duration: -from });
  }
  let start = 0;
  for (const [index, component] of components.entries()) {
    const isOpenEnded = runsOn && index === components.length - 1;
    const end = isOpenEnded ? Infinity : start + (durationOf(component) ?? Infinity);
    const keptStart = index === 0 && component.kind === 'TimecodeComponent' ? from : Math.max(start, from);
    const keptEnd = Math.min(end, to);
    const isInstant = start === end && start >= from && start < to;
    if (keptStart < keptEnd || isInstant) {
      advance(component, keptStart - start, track, frameRate);
      if (component.EventStartPosition !== undefined) component.EventStartPosition += keptStart - start - from;
      component.Duration = keptEnd === Infinity ? UNKNOWN_DURATION : keptEnd - keptStart;
      kept.push(component);
    }
    start = end;
  }
  return kept;
}

/** Makes a component start so many edit units later. */
function advance(component: MetadataSet, units: number, track: MetadataSet, frameRate: Rational): void {
  if (units === 0) return;
  const timecode = timecodeAfter(component, units, track, frameRate);
  if (timecode) component.StartTimecode = timecode.count;
  const hasSource = component.SourceTrackID !== undefined && component.SourceTrackID !== 0;
  if (hasSource && component.StartPosition !== undefined) component.StartPosition += units;
}

function timecodeAfter(
  { StartTimecode: count, RoundedTimecodeBase: base, DropFrame }: MetadataSet,
  units: number,
  track: MetadataSet,
  frameRate: Rational,
): Timecode | undefined {
  if (count === undefined || !base) return undefined;
  const trackRate = unitsPerSecond(track) ?? ratioValue(frameRate);
  // A track that counts samples keeps time with the frames. At 1000/1001, a second of timecode is the longer.
  const unitsPerTimecodeSecond =
    trackRate > MAX_FRAME_RATE ? unitsPerFrame(track, frameRate) * timecodeBase(frameRate) : Math.ceil(trackRate);
  const timecode = { count, base, dropFrame: DropFrame === true && allowsDropFrame(base) };
  return addFrames(timecode, Math.floor((units * base) / unitsPerTimecodeSecond + ROUNDING_MARGIN));
}

function durationOf({ Duration }: MetadataSet): number | undefined {
  return Duration !== undefined && Duration >= 0 ? Duration : undefined;
}

function totalDuration(components: MetadataSet[]): number {
  const total = components.reduce((sum, component) => sum + (durationOf(component) ?? Infinity), 0);
  return total === Infinity ? UNKNOWN_DURATION : total;
}

function cutLength(length: number | undefined, { from, to }: TrackRange): number | undefined {
  return length === undefined || length < 0 ? length : Math.max(0, Math.min(length, to) - from);
}
