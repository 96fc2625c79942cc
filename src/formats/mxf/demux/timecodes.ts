import { isUsableRate, rational, ratioValue, type Rational } from '../../../core/rational.js';
import type { TimecodeBreak } from '../../../core/timecode-breaks.js';
import { addFrames, allowsDropFrame, timecodeBase, type Timecode } from '../../../core/timecode.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { MetadataSet } from '../metadata/model.js';
import { componentsOf, typeOfTrack } from '../metadata/tracks.js';

/** A chain of source packages is followed no further than this, which also ends one that forms a cycle. */
const MAX_CHAIN_LENGTH = 16;
/** In edit units. Without it, a rounding error could put a position into the edit unit before. */
const ROUNDING_TOLERANCE = 1e-6;
/** A position that was counted in samples may fall short of its frame's start by so much, in seconds. */
const SAMPLE_TOLERANCE = 1 / 32000;
/** Avid gives this number to a tape's own timecode, and higher ones to auxiliary timecodes. */
const PRIMARY_TRACK_NUMBER = 1;

/** A package, and the point of its timeline that the first frame presented comes from. */
export interface ChainLink {
  readonly packageSet: MetadataSet;
  /** From the zero point of the package's tracks. */
  readonly seconds: number;
}

/** What one timecode track says of the frames that are presented. */
export interface TrackTimecode {
  readonly packageSet: MetadataSet;
  readonly track: MetadataSet;
  /** Of the first frame presented. */
  readonly timecode: Timecode;
  /** Where that frame is, in the track's edit units from the start of its first component. */
  readonly position: number;
  /** How many of the timecode's frames really pass in a second. */
  readonly rate: Rational;
  /** Where the timecode jumps, in seconds from the first frame presented. */
  readonly breaks: readonly { seconds: number; timecode: Timecode }[];
}

/** A component of a track, and where it lies in the track's edit units. */
interface PlacedComponent {
  readonly component: MetadataSet;
  /** Counted from the position that was asked for, so that it is negative for a component that has begun by then. */
  readonly start: number;
}

/** The package of `track`, and each earlier generation that its source clips lead to (ST 377-1 9.4.4). */
export function sourceChainOf(
  start: ChainLink,
  track: MetadataSet,
  sourcePackages: ReadonlyMap<string | undefined, MetadataSet>,
): ChainLink[] {
  const chain = [start];
  let current: MetadataSet | undefined = track;
  while (current && chain.length < MAX_CHAIN_LENGTH) {
    const rate = rateOf(current);
    const position = originOf(current) + chain.at(-1)!.seconds * rate;
    const placed: PlacedComponent | undefined = componentsFrom(current, position).at(0);
    const source: MetadataSet | undefined = sourcePackages.get(placed?.component.SourcePackageID);
    if (!placed || !source || chain.some(({ packageSet }) => packageSet === source)) break;
    const clip: MetadataSet = placed.component;
    const { StartPosition = 0 } = clip;
    if (!Number.isSafeInteger(StartPosition)) break;
    chain.push({ packageSet: source, seconds: (StartPosition - placed.start) / rate });
    current = source.Tracks?.find(({ TrackID }) => TrackID === clip.SourceTrackID);
  }
  return chain;
}

/** The timecodes of one package of a chain, its main one first. `editRate` is that of the essence. */
export function timecodesOf({ packageSet, seconds }: ChainLink, editRate: Rational): TrackTimecode[] {
  const tracks = (packageSet.Tracks ?? []).filter((track) => typeOfTrack(track) === 'timecode');
  const primary = isPhysicalSource(packageSet) ? tracks.filter((set) => set.TrackNumber === PRIMARY_TRACK_NUMBER) : [];
  return [...new Set([...primary, ...tracks])].flatMap((track) => {
    // A material package starts with its first frame, whatever origin a writer has copied to it.
    const origin = packageSet.kind === 'MaterialPackage' ? 0 : originOf(track);
    const position = origin + positionAt(seconds, rateOf(track));
    const read = readTimecodeTrack(track, position, editRate);
    return read ? { packageSet, track, position, ...read } : [];
  });
}

/** How many frames a timecode counts from a position in its track up to the first frame presented. */
export function framesUpTo({ track, position, rate }: TrackTimecode, from: number): number {
  return Math.floor(((position - from) / rateOf(track)) * ratioValue(rate) + ROUNDING_TOLERANCE);
}

/** The breaks of a timecode, less any to another base, which its own frames cannot count. */
export function breaksInFrames({ timecode: first, rate, breaks }: TrackTimecode): TimecodeBreak[] {
  const countable = breaks.filter(({ timecode }) => timecode.base === first.base);
  return countable.map(({ seconds, timecode }) => ({ frame: Math.round(seconds * ratioValue(rate)), timecode }));
}

/** Whether a package stands for a tape, a film or an imported file, and not for essence in an MXF container. */
export function isPhysicalSource({ kind, Descriptor }: MetadataSet): boolean {
  return kind === 'SourcePackage' && !Descriptor?.EssenceContainer;
}

function readTimecodeTrack(
  track: MetadataSet,
  position: number,
  editRate: Rational,
): Pick<TrackTimecode, 'timecode' | 'rate' | 'breaks'> | undefined {
  const trackRate = rateOf(track);
  const runs = componentsFrom(track, position).flatMap(({ component, start }) => {
    const timecode = startTimecodeOf(component, editRate);
    return timecode ? { timecode, seconds: start / trackRate } : [];
  });
  if (runs.length === 0) return undefined;

  const rate = countingRate(runs[0].timecode, [editRate, track.EditRate]);
  const at = (run: (typeof runs)[number], time: number): Timecode =>
    addFrames(run.timecode, Math.floor((time - run.seconds) * ratioValue(rate) + ROUNDING_TOLERANCE));
  const breaks = runs.slice(1).filter((run, index) => at(runs[index], run.seconds).count !== run.timecode.count);
  return { timecode: at(runs[0], 0), rate, breaks };
}

function positionAt(seconds: number, rate: number): number {
  return rate > MAX_FRAME_RATE ? Math.round(seconds * rate) : Math.floor((seconds + SAMPLE_TOLERANCE) * rate);
}

function originOf({ Origin = 0 }: MetadataSet): number {
  return Number.isSafeInteger(Origin) ? Math.max(0, Origin) : 0;
}

/** A track's components from the one at `position` on. */
function componentsFrom(track: MetadataSet, position: number): PlacedComponent[] {
  let start = -position;
  const placed = componentsOf(track).map((component) => {
    const entry = { component, start };
    start += Math.max(0, component.Duration ?? 0);
    return entry;
  });
  // A position beyond the end belongs to the last component, whose length an unfinished file may not know.
  const begunCount = placed.filter((entry) => entry.start <= ROUNDING_TOLERANCE).length;
  return placed.slice(Math.max(0, begunCount - 1));
}

/** A track's edit rate. One that is unusable counts as 1, so that positions pass through it as they are. */
function rateOf({ EditRate }: MetadataSet): number {
  return EditRate && EditRate.numerator > 0 && EditRate.denominator > 0 ? ratioValue(EditRate) : 1;
}

/** The start of a timecode component, counted in frames of `editRate` where it counts pairs of them. */
function startTimecodeOf(component: MetadataSet, editRate: Rational): Timecode | undefined {
  const { kind, StartTimecode: count, RoundedTimecodeBase: base } = component;
  if (kind !== 'TimecodeComponent' || !base) return undefined;
  if (count === undefined || !Number.isSafeInteger(count)) return undefined;

  const dropFrame = component.DropFrame === true && allowsDropFrame(base);
  // Adding no frames brings the count within 24 hours.
  const timecode = addFrames({ count, base, dropFrame }, 0);
  // The timecode of 50 and 60 Hz pictures sometimes counts pairs of frames.
  const countsPairs = isUsableRate(editRate) && timecodeBase(editRate) === 2 * base;
  return countsPairs ? { ...timecode, count: 2 * timecode.count, base: 2 * base } : timecode;
}

/** The first of the candidates that rounds to the timecode's base, or else the rate that the timecode implies. */
function countingRate({ base, dropFrame }: Timecode, candidates: (Rational | undefined)[]): Rational {
  const stated = candidates.find((rate) => rate && isUsableRate(rate) && timecodeBase(rate) === base);
  if (stated) return rational(stated.numerator, stated.denominator);
  return dropFrame ? rational(1000 * base, 1001) : rational(base);
}
