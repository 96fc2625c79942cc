import { fromHex, toHex } from '../../../../core/bytes.js';
import { counted } from '../../../../core/diagnostics.js';
import { ratioValue, type Rational } from '../../../../core/rational.js';
import { allowsDropFrame, sameTimecode, SECONDS_PER_DAY, type Timecode } from '../../../../core/timecode.js';
import { extendSegmentation } from '../../descriptive/parts.js';
import { dotted, itemOf } from '../../metadata/labels.js';
import type { MetadataSet, OtherProperty } from '../../metadata/model.js';
import { IS_RIP_PRESENT } from '../../metadata/random-index-flag.js';
import { copySet, setsUnder, withoutReferences } from '../../metadata/references.js';
import type { MxfSource, TrackSource } from '../../metadata/source.js';
import { baseFitsRate, rateFitsPicture } from '../../metadata/timecode-rates.js';
import { componentsOf, essenceTracksOf, typeOfTrack } from '../../metadata/tracks.js';
import type { Layout } from '../layout.js';
import { shiftOf, timecodeAtZero, type PackageRange } from './cut-track.js';
import { movePositions, recountProgramme } from './frameworks.js';
import { furtherTracksOf } from './further-tracks.js';
import type { Inheritance } from './inheritance.js';
import { Losses, notePackageContents, titleOf } from './losses.js';
import { lowerLevelPackages } from './source-chain.js';

/** The keys of the sets in which AAF defines a file's classes and their local tags. */
const META_DICTIONARY_ITEM = /^0d0101010[23]/;
const CONFORMS_TO_SPECIFICATIONS = '0102021002040000';

/** A new essence track, in both of its packages. */
export interface NewTrack {
  readonly source: TrackSource | undefined;
  readonly materialTrack: MetadataSet;
  readonly fileTrack: MetadataSet;
}

/** The header metadata of one file, as it would be with nothing inherited. */
export interface NewMetadata {
  readonly preface: MetadataSet;
  readonly material: MetadataSet;
  /** The package of the essence in this file. */
  readonly filePackage: MetadataSet;
  readonly tracks: readonly NewTrack[];
  readonly layout: Layout;
  readonly timecode: Timecode;
  /** Undefined until the essence has ended. */
  readonly duration: number | undefined;
}

/** Adds what the sources have to a file's header metadata. A sound file beside the main one takes only its track's. */
export function inheritMetadata(inheritance: Inheritance, file: NewMetadata, isMainFile: boolean): Losses {
  const inheritor = new MetadataInheritor(inheritance, file);
  inheritor.inherit(isMainFile);
  return inheritor.losses;
}

class MetadataInheritor {
  readonly losses = new Losses();
  private readonly main: MxfSource;
  /** The sets that a weak reference leads to. What takes the place of one takes its instance UID. */
  private readonly weakTargets = new Set<MetadataSet>();

  constructor(
    private readonly inheritance: Inheritance,
    private readonly file: NewMetadata,
  ) {
    this.main = inheritance.main;
    for (const { others = [] } of setsUnder([this.main.preface])) {
      for (const { type, target } of others.flatMap(({ references }) => references ?? [])) {
        if (type === 'weak') this.weakTargets.add(target);
      }
    }
  }

  inherit(isMainFile: boolean): void {
    const { preface, tracks, duration } = this.file;
    for (const track of tracks) this.inheritEssenceTrack(track);
    if (isMainFile) {
      this.inheritPreface();
      this.inheritMaterial();
      this.inheritFilePackage();
      this.relinkPackages();
    }
    const sources = tracks.flatMap(({ source }) => source ?? []);
    const presentedSeconds = (this.inheritance.start + (duration ?? 0)) / ratioValue(this.inheritance.sourceRate);
    if (isMainFile) sources.unshift(this.main.reference);
    const lowerLevel = lowerLevelPackages(sources, presentedSeconds, this.losses);
    const storage = preface.ContentStorage!;
    storage.Packages = [...storage.Packages!, ...lowerLevel];
    this.dropDanglingReferences();
  }

  /** Gives a new set the properties that the model lacks, and the comments, of the set whose place it takes. */
  private inheritFrom(source: MetadataSet | undefined, heir: MetadataSet): void {
    if (!source) return;
    const { others, UserComments } = source;
    Object.assign(heir, copySet({ kind: heir.kind, others, UserComments }));
    if (this.weakTargets.has(source)) heir.InstanceUID = source.InstanceUID;
  }

  private inheritTrack(source: MetadataSet | undefined, heir: MetadataSet, range: PackageRange): void {
    if (!source) return;
    this.inheritFrom(source, heir);
    if (source.Sequence?.StructuralComponents) this.inheritFrom(source.Sequence, heir.Sequence!);
    const [component] = componentsOf(heir);
    const earlier = componentsOf(source).find(({ kind }) => kind === component.kind);
    this.inheritFrom(earlier, component);
    movePositions(setsUnder([heir]), Math.round(range.start));
  }

  private inheritEssenceTrack({ source, materialTrack, fileTrack }: NewTrack): void {
    if (!source) return;
    const { inheritance, file } = this;
    this.inheritTrack(source.materialTrack, materialTrack, inheritance.materialRange(file.duration));
    this.inheritTrack(source.fileTrack, fileTrack, inheritance.fileRange(file.duration));
    // The reader gives a track the material track's name, or else the file track's. Where it still has that, each keeps its own.
    const earlierName = source.materialTrack?.TrackName || source.fileTrack.TrackName || undefined;
    if (source.materialTrack && materialTrack.TrackName === earlierName) {
      materialTrack.TrackName = source.materialTrack.TrackName;
      fileTrack.TrackName = source.fileTrack.TrackName;
    }
  }

  private inheritPreface(): void {
    const { preface, layout } = this.file;
    const source = this.main.preface;
    this.inheritFrom(source, preface);
    this.inheritFrom(source.ContentStorage, preface.ContentStorage!);
    preface.DMSchemes = source.DMSchemes ?? [];
    preface.darkPackets = source.darkPackets;

    const unowned = (source.unowned ?? []).filter(({ kind }) => kind === 'Other');
    const kept = unowned.filter(({ key }) => !META_DICTIONARY_ITEM.test(itemOf(key)));
    preface.unowned = copySet({ kind: 'Other', unowned: kept }).unowned;
    if (kept.length < unowned.length) this.losses.dropped.add('the AAF meta-dictionary');
    const strayCount = (source.unowned?.length ?? 0) - unowned.length;
    if (strayCount > 0) this.losses.dropped.add(`${counted(strayCount, 'set')} that nothing refers to`);

    const isSameForm = this.inheritance.formChanges(preface, layout).length === 0;
    for (const property of preface.others ?? []) {
      // Every file that is written has a random index pack, whatever its source had.
      if (itemOf(property.ul) === IS_RIP_PRESENT) property.value = Uint8Array.of(1);
    }
    const isClaim = ({ ul }: OtherProperty): boolean => itemOf(ul) === CONFORMS_TO_SPECIFICATIONS;
    if (isSameForm || !preface.others?.some(isClaim)) return;
    preface.others = preface.others.filter((property) => !isClaim(property));
    this.losses.dropped.add('ConformsToSpecifications, since the structure changes');
  }

  private inheritMaterial(): void {
    const { material, tracks, duration } = this.file;
    const source = this.main.material;
    if (!source) return;
    const range = this.inheritance.materialRange(duration);
    const pairs = tracks.map((track) => ({ earlier: track.source?.materialTrack, heir: track.materialTrack }));
    this.inheritPackage(source, material, pairs, range);
    if (duration !== undefined) extendSegmentation(material, duration);
    const isTrimmed = range.start !== 0 || range.isCutAtEnd;
    if (isTrimmed) recountProgramme(material.Tracks!, range.start, duration ?? Infinity, this.losses);
  }

  private inheritFilePackage(): void {
    const { filePackage, tracks, duration } = this.file;
    const source = this.main.reference.filePackage;
    const pairs = tracks.map((track) => ({ earlier: track.source?.fileTrack, heir: track.fileTrack }));
    // The stored order of an edit list's frames has changed, so its file package's timeline says nothing of the new one.
    if (this.main.reference.editedPackage) notePackageContents(source, this.losses);
    else this.inheritPackage(source, filePackage, pairs, this.inheritance.fileRange(duration));
    filePackage.Name = source.Name;

    const descriptor = filePackage.Descriptor!;
    if (source.Descriptor?.kind !== 'MultipleDescriptor') return;
    if (descriptor.kind === 'MultipleDescriptor') this.inheritFrom(source.Descriptor, descriptor);
    // The new file says for itself whether it keeps to ST 379-2.
    const subDescriptors = (source.Descriptor.SubDescriptors ?? []).filter(
      ({ kind }) => kind !== 'ContainerConstraintsSubDescriptor',
    );
    if (subDescriptors.length === 0) return;
    descriptor.SubDescriptors = [...(descriptor.SubDescriptors ?? []), ...subDescriptors.map(copySet)];
  }

  private inheritPackage(
    source: MetadataSet,
    heir: MetadataSet,
    pairs: { earlier: MetadataSet | undefined; heir: MetadataSet }[],
    range: PackageRange,
  ): void {
    const { inheritance, losses, main } = this;
    this.inheritFrom(source, heir);
    const heirsOf = (track: MetadataSet): number[] =>
      pairs.filter(({ earlier }) => earlier === track).map((pair) => pair.heir.TrackID!);
    const newTrackIds = new Map(essenceTracksOf(source).map((track) => [track.TrackID, heirsOf(track)]));
    // A forward-only input may yet bring a stream, until it has ended.
    const hasStream = (sid: number): boolean =>
      range.duration === undefined || (main.genericStreams.bodySids.has(sid) && !inheritance.clashingSids.has(sid));
    const further = furtherTracksOf(source, { range, editRate: inheritance.editRate, newTrackIds, hasStream, losses });

    const [newTimecode, ...essenceTracks] = heir.Tracks!;
    const earlierTimecode = further.find((track) => typeOfTrack(track) === 'timecode');
    const timecode = earlierTimecode ? this.mainTimecodeTrack(earlierTimecode, newTimecode, heir) : newTimecode;
    const others = further.filter((track) => track !== earlierTimecode);
    const kept = this.hasOneTimecode(heir) ? this.withoutTimecodes(others) : others;
    heir.Tracks = [timecode, ...essenceTracks, ...kept];
  }

  private hasOneTimecode({ kind }: MetadataSet): boolean {
    return kind === 'MaterialPackage' && this.file.layout.hasOneTimecode === true;
  }

  private withoutTimecodes(tracks: readonly MetadataSet[]): MetadataSet[] {
    const timecodes = tracks.filter((track) => typeOfTrack(track) === 'timecode');
    for (const track of timecodes) {
      this.losses.dropped.add(`timecode ${titleOf('track', track)}, since the profile has one`);
    }
    return tracks.filter((track) => !timecodes.includes(track));
  }

  /**
   * A package's first timecode track stays, with its breaks, unless it is wrong for the new file. A material package's must
   * give the clip's timecode. A file package's changes with that only if it was the same.
   */
  private mainTimecodeTrack(earlier: MetadataSet, fresh: MetadataSet, packageSet: MetadataSet): MetadataSet {
    const { replacedTimecode } = this.inheritance;
    const { timecode } = this.file;
    const stated = timecodeAtZero(earlier, this.inheritance.sourceRate, (replacedTimecode ?? timecode).base);
    const isMaterial = packageSet.kind === 'MaterialPackage';
    const isStale = isMaterial
      ? !sameTimecode(timecode, stated)
      : replacedTimecode !== undefined && sameTimecode(replacedTimecode, stated);
    const hasForbiddenBreaks = this.hasOneTimecode(packageSet) && componentsOf(earlier).length > 1;
    const stays = stated && !isStale && !hasForbiddenBreaks;
    if (stays && countsEditUnits(earlier, fresh.EditRate!)) return { ...earlier, TrackID: fresh.TrackID };
    if (componentsOf(earlier).length > 1) {
      this.losses.dropped.add(`the breaks in timecode ${titleOf('track', earlier)}`);
    }
    const { TrackNumber = 0, TrackName, others } = earlier;
    return { ...fresh, TrackNumber, TrackName, others };
  }

  /** What referred to the source's material or file package now refers to the new one. */
  private relinkPackages(): void {
    const { preface, material, filePackage, duration } = this.file;
    const earlierFileUid = this.main.reference.filePackage.PackageUID;
    const newUids = new Map([
      [this.main.material?.PackageUID, material.PackageUID!],
      [earlierFileUid, filePackage.PackageUID!],
    ]);
    for (const property of preface.others ?? []) {
      const newUid = newUids.get(toHex(property.value));
      if (newUid) property.value = fromHex(newUid);
    }
    const range = this.inheritance.fileRange(duration);
    for (const track of material.Tracks!) {
      for (const clip of componentsOf(track)) {
        if (earlierFileUid === undefined || clip.SourcePackageID !== earlierFileUid) continue;
        clip.SourcePackageID = filePackage.PackageUID;
        if (clip.StartPosition !== undefined) clip.StartPosition -= shiftOf(track, range);
      }
    }
  }

  private dropDanglingReferences(): void {
    const sets = setsUnder([this.file.preface]);
    const uids = new Set([...sets].map(({ InstanceUID }) => InstanceUID));
    for (const set of sets) {
      set.others &&= set.others.flatMap((property) => {
        const weak = (property.references ?? []).filter(({ type }) => type === 'weak');
        const dangling = weak.filter(({ target }) => !uids.has(target.InstanceUID) && !isDefinition(target));
        if (dangling.length === 0) return property;
        this.losses.dropped.add(`the reference of property ${dotted(property.ul)} to a set that is left out`);
        return withoutReferences(property, new Set(dangling.map(({ at }) => at)));
      });
    }
  }
}

/** Avid gives the definition of a class that class's own key for an instance UID, which means as much without it. */
function isDefinition({ key }: MetadataSet): boolean {
  return META_DICTIONARY_ITEM.test(itemOf(key));
}

/** A timecode track cannot stay where the edit units have changed, as from fields to frames, or where it is damaged. */
function countsEditUnits(track: MetadataSet, editRate: Rational): boolean {
  const rate = track.EditRate;
  if (!rate || !rateFitsPicture(rate, editRate)) return false;
  const timecodes = componentsOf(track).filter(({ kind }) => kind === 'TimecodeComponent');
  return timecodes.every(({ RoundedTimecodeBase: base = 0, StartTimecode: start = 0, DropFrame: isDropFrame }) => {
    const isWithinDay = start >= 0 && start < base * SECONDS_PER_DAY;
    const dropsRightly = isDropFrame === false || (isDropFrame === true && allowsDropFrame(base));
    return isWithinDay && dropsRightly && baseFitsRate(base, rate);
  });
}
