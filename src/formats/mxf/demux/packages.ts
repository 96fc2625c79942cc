import { counted, type Reporter } from '../../../core/diagnostics.js';
import { DEFAULT_RATE, isUsableRate, rational, ratioValue, type Rational } from '../../../core/rational.js';
import { addFrames, timecodeBase, zeroTimecode, type Timecode } from '../../../core/timecode.js';
import type { TrackType } from '../../../media/packet.js';
import { identifyEssence, type Essence } from '../mappings/essence.js';
import { kindOfTrack } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { MAX_TRACKS } from './limits.js';

/** A file package's track, as the material package plays it. Positions count in its own edit units. */
export interface EssenceTrack extends Essence {
  /** Its place among the file's essence tracks, from 1. */
  number: number;
  type: TrackType;
  name: string | undefined;
  /** The last four bytes of its elements' key. */
  trackNumber: number;
  editRate: Rational;
  /** The stored position of the first edit unit shown. */
  origin: number;
  /** How many are shown, and how many stored. */
  duration: number | undefined;
  stored: number | undefined;
  descriptor: MetadataSet | undefined;
  /** 0 where the essence is in another file. */
  bodySid: number;
  indexSid: number;
  packageUid: string | undefined;
  trackId: number | undefined;
  locators: string[];
  /** The start of its first element, for a decoder's configuration and for headers that do not repeat. */
  head?: Uint8Array;
}

/** What the header metadata says that the file plays. */
export interface Composition {
  name: string | undefined;
  tracks: EssenceTrack[];
  editRate: Rational;
  /** Of the first frame shown. */
  timecode: Timecode;
  /** False where no track gives one, and it is taken as zero. */
  hasTimecode: boolean;
}

/** Walks from the material package to file packages, tracks and descriptors (ST 381-1 4.5.4). */
export function resolvePackages(preface: MetadataSet, reporter: Reporter): Composition {
  const { Packages = [], EssenceContainerData = [] } = preface.ContentStorage!;
  const material = Packages.find(({ kind }) => kind === 'MaterialPackage');
  const sources = new Map(Packages.filter(({ kind }) => kind === 'SourcePackage').map((set) => [set.PackageUID, set]));
  const containers = new Map(
    EssenceContainerData.filter(({ BodySID }) => BodySID).map((set) => [set.LinkedPackageUID, set]),
  );
  const played = essenceTracksOf(material);
  const described = [...sources.values()].filter(({ Descriptor }) => Descriptor?.EssenceContainer);
  // Some writers leave out the link from a package to its container, or get it wrong.
  if (described.length > 0 && ![...sources.keys()].some((uid) => containers.has(uid))) {
    const unlocated = described.find(({ Descriptor }) => !Descriptor!.Locators?.length);
    if (unlocated)
      containers.set(unlocated.PackageUID, {
        ...EssenceContainerData[0],
        kind: 'Other',
        BodySID: EssenceContainerData[0]?.BodySID || ANY_BODY,
      });
  }
  const isEdited = played.some((track) => componentsOf(track).filter(({ Duration }) => Duration !== 0).length > 1);
  if (isEdited)
    reporter.warn(
      'edit-not-applied',
      "the material package is an edit list, which is not applied: these are the file packages' tracks",
    );

  const tracks = new Map<MetadataSet, EssenceTrack>();
  const add = (source: MetadataSet, set: MetadataSet, materialTrack?: MetadataSet): void => {
    if (tracks.has(set)) return;
    if (tracks.size === MAX_TRACKS)
      throw reporter.error(
        'limit-exceeded',
        `it has more than ${MAX_TRACKS} tracks`,
        'Check the file for damage',
        set.offset,
      );
    tracks.set(set, essenceTrack(tracks.size + 1, source, set, containers.get(source.PackageUID), materialTrack));
  };
  let absent = 0;
  for (const materialTrack of isEdited ? [] : played.slice(0, MAX_TRACKS + 1)) {
    const clip = clipOf(materialTrack);
    const source = sources.get(clip?.SourcePackageID);
    const set = essenceTracksOf(source).find(({ TrackID }) => TrackID === clip!.SourceTrackID);
    if (set && (containers.has(source!.PackageUID) || locatorsOf(source!).length > 0)) add(source!, set, materialTrack);
    else if (clip) absent++;
  }
  if (absent > 0)
    reporter.inform(
      'track-elsewhere',
      `the material package also plays ${counted(absent, 'track')} whose essence is in other files`,
    );
  for (const source of sources.values()) {
    if (containers.has(source.PackageUID)) for (const set of essenceTracksOf(source)) add(source, set);
  }

  const list = [...tracks.values()];
  const lead = referenceTrackOf(list);
  const editRate = lead?.editRate ?? DEFAULT_RATE;
  const fromSource = timecodeOf(sources.get(lead?.packageUid), editRate);
  const timecode =
    (isEdited ? undefined : timecodeOf(material, editRate)) ?? (fromSource && addFrames(fromSource, lead?.origin ?? 0));

  return {
    name: material?.Name || undefined,
    tracks: list,
    editRate,
    timecode: timecode ?? zeroTimecode(editRate),
    hasTimecode: timecode !== undefined,
  };
}

/** Stands for whichever essence container the file has. */
export const ANY_BODY = -1;

/** The track that frame numbers count in. */
export function referenceTrackOf<T extends { type: string }>(tracks: readonly T[]): T | undefined {
  return tracks.find(({ type }) => type === 'video') ?? tracks[0];
}

export function typeOfTrack({ Sequence }: MetadataSet): TrackType | 'timecode' | undefined {
  return kindOfTrack(Sequence?.DataDefinition);
}

export function essenceTracksOf(source: MetadataSet | undefined): MetadataSet[] {
  return (source?.Tracks ?? []).filter(
    (track) => track.kind === 'TimelineTrack' && (typeOfTrack(track) ?? 'timecode') !== 'timecode',
  );
}

/** Avid leaves out the sequence around a single component. */
function componentsOf({ Sequence }: MetadataSet): MetadataSet[] {
  return Sequence?.StructuralComponents ?? (Sequence ? [Sequence] : []);
}

export function clipOf(track: MetadataSet): MetadataSet | undefined {
  return componentsOf(track).find(({ kind }) => kind === 'SourceClip');
}

function descriptorOf(source: MetadataSet, track: MetadataSet): MetadataSet | undefined {
  const top = source.Descriptor;
  if (top?.kind !== 'MultipleDescriptor')
    return top?.LinkedTrackID === track.TrackID || fits(top, track) ? top : undefined;
  const children = top.FileDescriptors ?? [];
  const linked = children.find(({ LinkedTrackID }) => LinkedTrackID === track.TrackID);
  if (linked) return linked;
  const siblings = essenceTracksOf(source).filter((other) => typeOfTrack(other) === typeOfTrack(track));
  return children.filter((child) => !child.LinkedTrackID && fits(child, track))[siblings.indexOf(track)];
}

function fits(descriptor: MetadataSet | undefined, track: MetadataSet): boolean {
  const type =
    descriptor?.StoredWidth !== undefined ? 'video' : descriptor?.ChannelCount !== undefined ? 'audio' : 'data';
  return type === typeOfTrack(track);
}

function locatorsOf({ Descriptor }: MetadataSet): string[] {
  return (Descriptor?.EssenceContainer ? (Descriptor.Locators ?? []) : []).flatMap(({ URLString }) => URLString || []);
}

function essenceTrack(
  number: number,
  source: MetadataSet,
  set: MetadataSet,
  container: MetadataSet | undefined,
  materialTrack: MetadataSet | undefined,
): EssenceTrack {
  const descriptor = descriptorOf(source, set);
  const type = typeOfTrack(set) as TrackType;
  const usable = (rate: Rational | undefined): rate is Rational => rate !== undefined && isEditRate(rate);
  const stated = [set.EditRate, materialTrack?.EditRate, descriptor?.SampleRate].find(usable) ?? DEFAULT_RATE;
  const editRate = rational(stated.numerator, stated.denominator);
  const inUnits = (count: number | undefined, rate: Rational | undefined): number | undefined =>
    count !== undefined && count >= 0 && count <= Number.MAX_SAFE_INTEGER
      ? Math.round(count * (usable(rate) ? ratioValue(editRate) / ratioValue(rate) : 1))
      : undefined;
  const origin =
    (inUnits(set.Origin, editRate) ?? 0) +
    (inUnits(materialTrack && clipOf(materialTrack)?.StartPosition, materialTrack?.EditRate) ?? 0);
  const own = inUnits(set.Sequence?.Duration, editRate);
  const played = inUnits(materialTrack?.Sequence?.Duration, materialTrack?.EditRate);
  // ContainerDuration should count at the descriptor's rate. bmx counts edit units there, whatever that rate.
  const [converted, plain] = [descriptor?.SampleRate, editRate].map((rate) =>
    inUnits(descriptor?.ContainerDuration, rate),
  );
  const name = materialTrack?.TrackName || set.TrackName || undefined;
  return {
    ...identifyEssence(type, descriptor, name),
    ...{ number, type, name, editRate, origin, descriptor },
    trackNumber: set.TrackNumber ?? 0,
    // Avid plays a still picture for longer than its file package lasts.
    duration: played !== undefined && played <= (own || Infinity) ? played : own && Math.max(0, own - origin),
    stored: [converted, plain].find((count) => count! >= (own ?? 0)) ?? plain ?? own,
    bodySid: container?.BodySID ?? 0,
    indexSid: container?.IndexSID ?? 0,
    packageUid: source.PackageUID,
    trackId: set.TrackID,
    locators: container ? [] : locatorsOf(source),
  };
}

/** Sound may count in samples, at rates that a picture could not have. */
function isEditRate({ numerator, denominator }: Rational): boolean {
  return numerator > 0 && denominator > 0;
}

function timecodeOf(owner: MetadataSet | undefined, editRate: Rational): Timecode | undefined {
  const track = owner?.Tracks?.find((candidate) => typeOfTrack(candidate) === 'timecode');
  const {
    StartTimecode: count,
    RoundedTimecodeBase: base,
    DropFrame,
  } = (track && componentsOf(track).find(({ kind }) => kind === 'TimecodeComponent')) ?? {};
  if (!base || count === undefined || !Number.isSafeInteger(count)) return undefined;
  const own = addFrames({ count, base, dropFrame: DropFrame === true && base % 30 === 0 }, 0);
  // 50 and 60 Hz pictures are sometimes labelled in pairs.
  const factor = isUsableRate(editRate) && timecodeBase(editRate) === 2 * base ? 2 : 1;
  return { ...own, count: factor * own.count, base: factor * base };
}
