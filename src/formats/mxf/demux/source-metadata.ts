import { counted } from '../../../core/diagnostics.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import type { SourceEdit } from '../../../media/stream.js';
import type { UnprobedStream } from '../../parser-stream.js';
import { mxfMetadataOf, type MxfTrackMetadata } from '../mappings/native.js';
import { patternName } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { walkDepthFirst } from '../metadata/references.js';
import type { MxfSource, TrackSource } from '../metadata/source.js';
import { componentsOf, essenceTracksOf, NO_SOURCE } from '../metadata/tracks.js';
import { BodyObserver } from './body-observer.js';
import type { MxfFileReader } from './file-reader.js';
import { locateGenericStreams } from './generic-streams.js';
import type { ResolvedTrack } from './open.js';
import { referenceTrackOf, type EssenceTrack } from './packages.js';

/** Gathers what a file has besides its essence, for a rewrap. */
export class SourceMetadata {
  private readonly preface: MetadataSet;
  private readonly material: MetadataSet | undefined;
  private readonly sourcePackages: Map<string | undefined, MetadataSet>;

  constructor(private readonly file: MxfFileReader) {
    this.preface = file.layout.metadata.preface!;
    const packages = this.preface.ContentStorage!.Packages!;
    const sourcePackages = packages.filter(({ kind }) => kind === 'SourcePackage');
    this.sourcePackages = new Map(sourcePackages.map((set) => [set.PackageUID, set]));
    this.material = file.composition.material;
    this.cutLoopsInChain(packages);
  }

  /** Call it before the essence is read, since it has the reader watch for what lies among the elements. */
  async open(chosen: ResolvedTrack[], frameRate: Rational, edit: SourceEdit): Promise<MxfSource> {
    const { file, preface, material } = this;
    const reference = referenceTrackOf(chosen.map(({ track }) => track))!;
    const internal = chosen.filter(({ fileReader }) => fileReader === file).map(({ track }) => track);
    const followed = referenceTrackOf(internal) ?? reference;
    const observer = new BodyObserver(followed.clips?.[0].source ?? followed, frameRate, !file.isRandomAccess);
    const { passedOver } = observer;
    file.bodyObserver = observer;
    this.noteUnreadProperties(passedOver);
    const pattern = patternName(file.layout.metadata.partition.pack.pattern);
    return {
      format: 'mxf',
      preface,
      material,
      reference: this.ofTrack(reference),
      frameRate,
      duration: edit.duration,
      timecode: file.composition.hasTimecode ? edit.timecode : undefined,
      form: { pattern, wrapping: reference.wrapping, editRate: reference.editRate },
      systemItems: observer.systemItems,
      genericStreams: observer.heldStreams ?? (await locateGenericStreams(file, passedOver)),
      passedOver,
      name: file.context.reporter.file,
    };
  }

  /** Adds a track's sets to the labels of its stream. */
  describe(stream: UnprobedStream, track: EssenceTrack): UnprobedStream {
    const native: MxfTrackMetadata = { ...mxfMetadataOf(stream.labels)!, source: this.ofTrack(track) };
    return { ...stream, labels: { ...stream.labels, native } };
  }

  private ofTrack({ packageUid, trackId, origin, editRate, clips }: EssenceTrack): TrackSource {
    const filePackage = this.sourcePackages.get(packageUid)!;
    const fileTrack = essenceTracksOf(filePackage).find(({ TrackID }) => TrackID === trackId)!;
    const playsTrack = (clip: MetadataSet): boolean =>
      clip.SourcePackageID === packageUid && clip.SourceTrackID === trackId;
    const materialTrack = essenceTracksOf(this.material).find((track) => componentsOf(track).some(playsTrack));
    const editedPackage = clips && materialTrack && this.material;
    const start = Math.max(0, origin - Math.max(0, fileTrack.Origin ?? 0));
    const startSeconds = start / ratioValue(editRate);
    return { materialTrack, filePackage, fileTrack, editedPackage, startSeconds, packages: this.sourcePackages };
  }

  /** A package cannot have been made from itself, or from a later one. */
  private cutLoopsInChain(packages: MetadataSet[]): void {
    const packagesByUid = new Map(packages.map((set) => [set.PackageUID, set]));
    packagesByUid.delete(undefined);
    packagesByUid.delete(NO_SOURCE.SourcePackageID);
    walkDepthFirst(this.material ? [this.material, ...packages] : packages, (packageSet, ancestors) => {
      const sources: MetadataSet[] = [];
      for (const clip of (packageSet.Tracks ?? []).flatMap(componentsOf)) {
        const source = packagesByUid.get(clip.SourcePackageID);
        if (!source) continue;
        if (!ancestors.has(source)) {
          sources.push(source);
          continue;
        }
        Object.assign(clip, NO_SOURCE);
        const text = 'the chain of source packages leads back to one of its own, so it is ended there';
        this.file.context.reporter.warn('metadata-damaged', text, clip.offset);
      }
      return sources;
    });
  }

  private noteUnreadProperties(passedOver: Set<string>): void {
    const { faults } = this.file.layout.metadata;
    const malformed = faults.filter(({ kind }) => kind === 'malformed-set');
    const [first] = malformed;
    if (first) {
      passedOver.add(`part of ${counted(malformed.length, 'malformed set')} (in the first, ${first.detail})`);
    }
    if (faults.some(({ kind }) => kind === 'unlisted-tag')) passedOver.add('unknown properties that the primer lacks');
  }
}
