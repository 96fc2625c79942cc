import { ratioValue, sameRatio } from '../../../core/rational.js';
import type { MetadataSet } from '../metadata/model.js';
import { componentsOf, essenceTracksOf } from '../metadata/tracks.js';
import { MAX_TRACKS } from './limits.js';
import type { EssenceTrack } from './packages.js';

/** A stretch of a file package's track that a material track plays. It counts in the edit units of that track. */
export interface Clip {
  readonly source: EssenceTrack;
  /** From the source's origin. */
  readonly sourceStart: number;
  /** Where the material track plays it. */
  readonly start: number;
  readonly duration: number;
}

/** A material track of several clips, as OP2 and OP3 have them. A filler leaves a gap between two. */
export interface ClipSequence {
  readonly name: string | undefined;
  /** There is at least one. */
  readonly clips: readonly Clip[];
  readonly duration: number;
}

/** What a material package plays, or else why that cannot be done. */
export type EditList = { sequences: ClipSequence[] } | { obstacle: string };

/** A source clip with a UMID of zeros stands for nothing, as a filler does. */
const NO_PACKAGE = /^0*$/;

/** Whether any track of a material package has more than one component. */
export function hasEdits(materialPackage: MetadataSet | undefined): boolean {
  return essenceTracksOf(materialPackage).some((track) => playedComponentsOf(track).length > 1);
}

/** `tracks` are the tracks of the file packages whose essence is in this file. */
export function readEditList(materialPackage: MetadataSet, tracks: readonly EssenceTrack[]): EditList {
  const sources = new Map(tracks.map((track) => [`${track.packageUid} ${track.trackId}`, track]));
  const sourceOf = (clip: MetadataSet): EssenceTrack | undefined =>
    sources.get(`${clip.SourcePackageID} ${clip.SourceTrackID}`);

  const sequences: ClipSequence[] = [];
  for (const materialTrack of essenceTracksOf(materialPackage)) {
    const components = playedComponentsOf(materialTrack);
    const clips = components.filter((component) => !isFiller(component));
    if (clips.length === 0) continue;
    if (clips.some(({ kind }) => kind !== 'SourceClip')) return { obstacle: 'it has a transition or an effect' };
    if (!clips.every(sourceOf)) return { obstacle: 'it plays essence that is not in this file' };
    if (!components.every(hasKnownExtent)) return { obstacle: 'the start or length of a clip is not known' };
    if (!clips.every((clip) => hasSameFormat(sourceOf(clip)!, sourceOf(clips[0])!))) {
      return { obstacle: 'the clips of one track differ in codec, rate or sound format' };
    }
    sequences.push(sequenceOf(materialTrack, sourceOf(clips[0])!, sourceOf));
  }
  if (sequences.length > MAX_TRACKS) return { obstacle: `it has more than ${MAX_TRACKS} tracks` };
  return sequences.length > 0 ? { sequences } : { obstacle: 'it plays nothing' };
}

/** The track that a sequence makes. It has the format of its first clip, and no pre-charge or roll-out of its own. */
export function playedTrackOf({ name, clips, duration }: ClipSequence, number: number): EssenceTrack {
  const [{ source }] = clips;
  return { ...source, number, name: name ?? source.name, origin: 0, duration, stored: duration, clips };
}

/** Equal for tracks whose clips lie side by side in one container, so that one pass reads them all. */
export function clipLayoutOf({ number, editRate, clips = [] }: EssenceTrack): string {
  const places = clips.map(({ source, sourceStart, start, duration }) => {
    const container = source.wrapping === 'frame' ? source.bodySid : `track ${number}`;
    return [container, source.origin, sourceStart, start, duration];
  });
  return `${ratioValue(editRate)} ${places.join(' ')}`;
}

function playedComponentsOf(materialTrack: MetadataSet): MetadataSet[] {
  return componentsOf(materialTrack).filter(({ Duration }) => Duration !== 0);
}

function isFiller({ kind, SourcePackageID = '' }: MetadataSet): boolean {
  return kind === 'Filler' || (kind === 'SourceClip' && NO_PACKAGE.test(SourcePackageID));
}

function hasKnownExtent({ StartPosition = 0, Duration = -1 }: MetadataSet): boolean {
  return [StartPosition, Duration].every((count) => Number.isSafeInteger(count) && count >= 0);
}

function hasSameFormat(a: EssenceTrack, b: EssenceTrack): boolean {
  const isSameEssence = a.type === b.type && a.codec === b.codec && sameRatio(a.editRate, b.editRate);
  return isSameEssence && JSON.stringify(a.pcm) === JSON.stringify(b.pcm);
}

function sequenceOf(
  materialTrack: MetadataSet,
  { editRate }: EssenceTrack,
  sourceOf: (clip: MetadataSet) => EssenceTrack | undefined,
): ClipSequence {
  const materialRate = materialTrack.EditRate && ratioValue(materialTrack.EditRate);
  const hasUsableRate = materialRate !== undefined && materialRate > 0 && materialRate < Infinity;
  const factor = hasUsableRate ? ratioValue(editRate) / materialRate : 1;
  const inEditUnits = (count: number): number => Math.round(count * factor);

  const clips: Clip[] = [];
  let position = 0;
  for (const component of playedComponentsOf(materialTrack)) {
    const start = inEditUnits(position);
    position += component.Duration!;
    const source = isFiller(component) ? undefined : sourceOf(component);
    if (!source) continue;
    const sourceStart = inEditUnits(component.StartPosition ?? 0);
    const clip = { source, sourceStart, start, duration: inEditUnits(position) - start };
    const last = clips.at(-1);
    if (last && runsOn(last, clip)) clips[clips.length - 1] = { ...last, duration: last.duration + clip.duration };
    else clips.push(clip);
  }
  return { name: materialTrack.TrackName || undefined, clips, duration: inEditUnits(position) };
}

/** Two clips that follow each other in their source too have no cut between them. */
function runsOn(first: Clip, second: Clip): boolean {
  const followsInSource = first.source === second.source && first.sourceStart + first.duration === second.sourceStart;
  return followsInSource && first.start + first.duration === second.start;
}
