import { isVideoCodec } from '../../../codecs/codecs.js';
import { counted, type Reporter } from '../../../core/diagnostics.js';
import { DEFAULT_RATE, ratioValue, type Rational } from '../../../core/rational.js';
import type { TimecodeBreak } from '../../../core/timecode-breaks.js';
import { zeroTimecode, type Timecode } from '../../../core/timecode.js';
import type { ChannelLayout } from '../../../media/channels.js';
import type { TrackType } from '../../../media/packet.js';
import type { Presentation } from '../../../media/presentation.js';
import type { Essence } from '../mappings/essence.js';
import type { MetadataSet } from '../metadata/model.js';
import { essenceTracksOf, materialPackageOf } from '../metadata/tracks.js';
import { hasEdits, readEditList, type Clip, type ClipSequence } from './edit-list.js';
import { createEssenceTrack } from './essence-track.js';
import type { Interleave } from './interleave.js';
import { MAX_TRACKS } from './limits.js';
import { breaksInFrames, sourceChainOf, timecodesOf, type ChainLink, type TrackTimecode } from './timecodes.js';
import { clipOf, locatorsOf } from './track-sets.js';

/** As a track's BodySID, this stands for whichever essence container the file has. */
export const ANY_BODY = -1;

/** A file package's track, as the material package plays it. Positions count in the track's own edit units. */
export interface EssenceTrack extends Essence {
  /** The track's place among the file's essence tracks, from 1. */
  number: number;
  type: TrackType;
  name: string | undefined;
  /** The last four bytes of its elements' key. */
  trackNumber: number;
  editRate: Rational;
  /** The stored position of the first edit unit that is presented. */
  origin: number;
  /** How many edit units are presented. */
  duration: number | undefined;
  /** How many edit units are stored, with pre-charge and roll-out. */
  stored: number | undefined;
  descriptor: MetadataSet | undefined;
  /** What the descriptor, and the labels that it links to, say. */
  presentation?: Presentation;
  channelLayout?: ChannelLayout;
  language?: string;
  /** 0 where the essence is in another file. */
  bodySid: number;
  indexSid: number;
  packageUid: string | undefined;
  trackId: number | undefined;
  /** Where to look for essence that is in another file. */
  locators: string[];
  /** The start of the first element, for a decoder's configuration and for parameter sets that do not repeat. */
  head?: Uint8Array;
  /** It is AVC-Intra that leaves its parameter sets to the coding label, so its pictures cannot be parsed. */
  lacksParameterSets?: boolean;
  /** Set where its elements take their positions from the content packages that they lie in, and not from a count. */
  interleave?: Interleave;
  /** Its elements are not edit units, so its sound is timed by a PosTable, or else by counting from its first sample. */
  isFreeRunning?: boolean;
  /** Only on a track that an edit list makes of other tracks. It has no elements of its own. */
  clips?: readonly Clip[];
  /** Each of its edit units is one field picture (ST 381-2 A.1). */
  hasFieldUnits?: boolean;
}

/** What the header metadata says that the file plays. */
export interface Composition {
  name: string | undefined;
  /** The material package, unless its edits are not applied. */
  material: MetadataSet | undefined;
  tracks: EssenceTrack[];
  editRate: Rational;
  /** The timecode of the first frame that is presented. */
  timecode: Timecode;
  timecodeBreaks: TimecodeBreak[];
  /** False where no track gives a timecode, so that it is taken as zero. */
  hasTimecode: boolean;
  /** How many of the timecode's frames pass in a second. It differs from `editRate` where that counts samples. */
  timecodeRate: Rational;
  /** Every timecode track: the material package's, and then those of each package in `sources`. */
  timecodes: TrackTimecode[];
  /** The reference track's file package, and the earlier generations that it was made from. */
  sources: MetadataSet[];
  /** Where the material package has several clips and is played, what it makes of `tracks`. */
  editList: readonly ClipSequence[] | undefined;
}

/** Sets by the UID of a file package. */
type ByPackageUid = Map<string | undefined, MetadataSet>;

/** Follows the material package to file packages, tracks and descriptors (ST 381-1 4.5.4). */
export function resolvePackages(preface: MetadataSet, reporter: Reporter, obstacleToEdits?: string): Composition {
  const { Packages = [], EssenceContainerData = [] } = preface.ContentStorage ?? {};
  const materialPackage = materialPackageOf(preface);
  const sourcePackages: ByPackageUid = new Map(
    Packages.filter(({ kind }) => kind === 'SourcePackage').map((set) => [set.PackageUID, set]),
  );

  const isEditList = hasEdits(materialPackage);
  const list = new TrackList(sourcePackages, linkContainers(sourcePackages, EssenceContainerData), reporter);
  list.addPlayedBy(isEditList ? undefined : materialPackage);
  list.addRemaining();
  const { tracks } = list;
  const editList = isEditList ? playableEditList(materialPackage!, tracks, reporter, obstacleToEdits) : undefined;
  const appliedPackage = isEditList && !editList ? undefined : materialPackage;

  const firstClip = editList && referenceSequenceOf(editList).clips[0];
  const reference = firstClip?.source ?? referenceTrackOf(tracks);
  const editRate = reference?.editRate ?? DEFAULT_RATE;
  const chain = reference ? chainOf(reference, reference.origin + (firstClip?.sourceStart ?? 0), sourcePackages) : [];
  const links = appliedPackage ? [{ packageSet: appliedPackage, seconds: 0 }, ...chain] : chain;
  const timecodes = links.flatMap((link) => timecodesOf(link, editRate));
  // Avid's only timecode is that of the tape, at the end of the chain.
  const main = timecodes.at(0);

  return {
    name: materialPackage?.Name || undefined,
    material: appliedPackage,
    tracks,
    editRate,
    timecode: main?.timecode ?? zeroTimecode(editRate),
    timecodeBreaks: main ? breaksInFrames(main) : [],
    hasTimecode: main !== undefined,
    timecodeRate: main?.rate ?? editRate,
    timecodes,
    sources: chain.map(({ packageSet }) => packageSet),
    editList,
  };
}

/** The chain of source packages that starts at a stored position of a track. */
function chainOf(track: EssenceTrack, stored: number, sourcePackages: ByPackageUid): ChainLink[] {
  const packageSet = sourcePackages.get(track.packageUid)!;
  return sourceChainOf(packageStartOf(packageSet, track, stored), fileTrackOf(packageSet, track), sourcePackages);
}

/** The point of a file package's timeline at a stored position of one of its tracks. */
export function packageStartOf(packageSet: MetadataSet, track: EssenceTrack, stored: number): ChainLink {
  const position = Math.max(0, stored - Math.max(0, fileTrackOf(packageSet, track).Origin ?? 0));
  return { packageSet, seconds: position / ratioValue(track.editRate) };
}

function fileTrackOf(packageSet: MetadataSet, { trackId }: EssenceTrack): MetadataSet {
  return essenceTracksOf(packageSet).find(({ TrackID }) => TrackID === trackId)!;
}

export function isParsedVideo({ codec, lacksParameterSets }: EssenceTrack): boolean {
  return isVideoCodec(codec) && !lacksParameterSets;
}

/** The track that frame numbers count in. */
export function referenceTrackOf<T extends { type: string }>(tracks: readonly T[]): T | undefined {
  return tracks.find(({ type }) => type === 'video') ?? tracks[0];
}

function referenceSequenceOf(editList: readonly ClipSequence[]): ClipSequence {
  return editList.find(({ clips }) => clips[0].source.type === 'video') ?? editList[0];
}

/** How many edit units of the reference track are presented, where that is known. */
export function durationOf({ editList, tracks }: Composition): number | undefined {
  return editList ? referenceSequenceOf(editList).duration : referenceTrackOf(tracks)?.duration;
}

/** Warns of an edit list that cannot be played, and of essence that one leaves unplayed. */
function playableEditList(
  materialPackage: MetadataSet,
  tracks: readonly EssenceTrack[],
  reporter: Reporter,
  obstacle: string | undefined,
): ClipSequence[] | undefined {
  const editList = obstacle ? { obstacle } : readEditList(materialPackage, tracks);
  if ('obstacle' in editList) {
    const text = `the material package is an edit list, which is not applied because ${editList.obstacle}: these are the file packages' tracks`;
    reporter.warn('edit-not-applied', text);
    return undefined;
  }
  const played = new Set(editList.sequences.flatMap(({ clips }) => clips.map(({ source }) => source)));
  if (played.size < tracks.length) {
    const text = `the material package leaves ${counted(tracks.length - played.size, 'stored track')} unplayed; \`repair()\` copies all that is stored`;
    reporter.warn('track-unplayed', text);
  }
  return editList.sequences;
}

/** The EssenceContainerData of each package whose essence is in this file. */
function linkContainers(sourcePackages: ByPackageUid, containerData: MetadataSet[]): ByPackageUid {
  const containers: ByPackageUid = new Map(
    containerData.filter(({ BodySID }) => BodySID).map((set) => [set.LinkedPackageUID, set]),
  );
  const isAnyLinked = [...sourcePackages.keys()].some((uid) => containers.has(uid));
  if (isAnyLinked) return containers;

  // Some writers leave out the link from a package to its container, or get it wrong.
  // The essence is then taken to belong to the first file package that points to no other file.
  const internalPackage = [...sourcePackages.values()].find(
    ({ Descriptor }) => Descriptor?.EssenceContainer && !Descriptor.Locators?.length,
  );
  if (internalPackage) {
    const stated = containerData.at(0);
    containers.set(internalPackage.PackageUID, { ...stated, kind: 'Other', BodySID: stated?.BodySID || ANY_BODY });
  }
  return containers;
}

/** Numbers the file packages' tracks in the order in which they are added, each once. */
class TrackList {
  readonly tracks: EssenceTrack[] = [];
  private readonly added = new Set<MetadataSet>();

  constructor(
    private readonly sourcePackages: ByPackageUid,
    private readonly containers: ByPackageUid,
    private readonly reporter: Reporter,
  ) {}

  /** Adds the tracks that the material package plays, if their essence is in this file or has a locator. */
  addPlayedBy(materialPackage: MetadataSet | undefined): void {
    let missingCount = 0;
    // One track more than the limit is enough to raise its error.
    for (const materialTrack of essenceTracksOf(materialPackage).slice(0, MAX_TRACKS + 1)) {
      const clip = clipOf(materialTrack);
      if (!clip) continue;
      const filePackage = this.sourcePackages.get(clip.SourcePackageID);
      const fileTrack = essenceTracksOf(filePackage).find(({ TrackID }) => TrackID === clip.SourceTrackID);
      if (filePackage && fileTrack && this.canFindEssence(filePackage)) this.add(filePackage, fileTrack, materialTrack);
      else missingCount++;
    }
    if (missingCount > 0) {
      const text = `the material package also plays ${counted(missingCount, 'track')} whose essence is in other files`;
      this.reporter.inform('track-elsewhere', text);
    }
  }

  /** Adds the tracks whose essence is in this file though nothing plays them. */
  addRemaining(): void {
    for (const filePackage of this.sourcePackages.values()) {
      if (!this.containers.has(filePackage.PackageUID)) continue;
      for (const fileTrack of essenceTracksOf(filePackage)) this.add(filePackage, fileTrack);
    }
  }

  private canFindEssence(filePackage: MetadataSet): boolean {
    return this.containers.has(filePackage.PackageUID) || locatorsOf(filePackage).length > 0;
  }

  private add(filePackage: MetadataSet, fileTrack: MetadataSet, materialTrack?: MetadataSet): void {
    if (this.added.has(fileTrack)) return;
    if (this.tracks.length === MAX_TRACKS) {
      const reason = `it has more than ${MAX_TRACKS} tracks`;
      throw this.reporter.error('limit-exceeded', reason, 'Check the file for damage', fileTrack.offset);
    }
    const container = this.containers.get(filePackage.PackageUID);
    this.added.add(fileTrack);
    this.tracks.push(createEssenceTrack(this.tracks.length + 1, { filePackage, fileTrack, materialTrack, container }));
  }
}
