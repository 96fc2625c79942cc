import { addFrames, type Timecode } from '../../../core/timecode.js';
import { VERSION } from '../../../core/version.js';
import type { TrackType } from '../../../media/packet.js';
import { ChannelLabelWriter } from '../mappings/channel-labels.js';
import { isD10Container } from '../mappings/d10.js';
import { DATA_DEFINITIONS, ITEM_TYPES, MULTIPLE_WRAPPINGS, patternLabel } from '../metadata/labels.js';
import type { MetadataSet, Properties } from '../metadata/model.js';
import { stateRandomIndex } from '../metadata/random-index-flag.js';
import { copySet } from '../metadata/references.js';
import { essenceTracksOf, NO_SOURCE, UNKNOWN_DURATION } from '../metadata/tracks.js';
import type { Describer } from './descriptive-metadata.js';
import type { IdGenerator } from './id-generator.js';
import type { Inheritance } from './inherited/inheritance.js';
import type { Losses } from './inherited/losses.js';
import { inheritMetadata, type NewMetadata, type NewTrack } from './inherited/preface.js';
import type { SourceReference } from './inherited/source-chain.js';
import { assignTrackIds, materialTrackNumbers } from './inherited/track-ids.js';
import { elementKeys, type Layout, type TrackConfig } from './layout.js';

const PRODUCT_UID = '6d78666b69744c1e9b3a5f0d27c48e61';
const PREFACE_VERSION = 0x0103;
/** Each track has this many link IDs set aside for its channel labels. Those of further labels lie beyond all tracks'. */
const LABEL_IDS_PER_TRACK = 8;
const FURTHER_LABEL_ID_STEP = 2 ** 16;
/** A track number is the last four bytes of its elements' key. */
const TRACK_NUMBER_DIGITS = 8;

type TrackNumbers = Required<Pick<MetadataSet, 'TrackID' | 'TrackNumber'>>;
type TrackTiming = Required<Pick<MetadataSet, 'EditRate' | 'Origin' | 'Duration'>>;

/** One essence container and the package that describes it. */
export interface Container {
  ids: IdGenerator;
  layout: Layout;
  tracks: TrackConfig[];
  /** Where it is, if in another file. */
  url?: string;
  /** It holds a sound track, in a file beside the main one. */
  isSidecar?: boolean;
}

export interface ClipInfo {
  name: string | undefined;
  /** Of the first frame shown. */
  timecode: Timecode;
  /** How many edit units are stored before that frame. */
  origin: number;
  /** What the clip takes over from inputs that are MXF. */
  inheritance?: Inheritance;
  describe?: Describer;
}

/** In edit units, once the essence has ended. */
export interface Lengths {
  presented: number;
  stored: number;
}

/** One copy of a file's header metadata, and what it lacks of its sources'. */
export interface HeaderMetadata extends NewMetadata {
  readonly losses: Losses | undefined;
}

/** Whether a container's essence is in the file that is described. */
export function isHeld({ url }: Container): boolean {
  return url === undefined;
}

/** The metadata of ST 377-1 for a file that holds the first container, and holds or refers to the others. */
export function buildMetadata(containers: Container[], clip: ClipInfo, lengths: Lengths | undefined): HeaderMetadata {
  const [own] = containers;
  const { ids, layout } = own;
  const filePackages = containers.map((container) => {
    const isMain = container === own && !own.isSidecar;
    return filePackage(container, clip, lengths, isMain ? clip.inheritance?.main.reference.filePackage : undefined);
  });
  const { material, tracks } = materialPackage(containers, filePackages, clip, lengths);
  const descriptors = filePackages.flatMap(({ Descriptor }) => [...(Descriptor!.FileDescriptors ?? []), Descriptor!]);
  const isStreamable = containers.length === 1 && (layout.wrapping !== 'clip' || own.tracks.length === 1);
  const preface: MetadataSet = {
    kind: 'Preface',
    LastModifiedDate: ids.time,
    Version: PREFACE_VERSION,
    Identifications: [identification(ids)],
    ContentStorage: {
      kind: 'ContentStorage',
      Packages: [material, ...filePackages],
      EssenceContainerData: containers.filter(isHeld).map(containerData),
    },
    OperationalPattern: patternLabel(own.tracks.length, isStreamable, containers.length, !containers.every(isHeld)),
    EssenceContainers: [...new Set(descriptors.map(({ EssenceContainer }) => EssenceContainer!))],
    DMSchemes: [],
  };
  const { timecode, inheritance } = clip;
  const duration = lengths?.presented;
  const metadata = { preface, material, filePackage: filePackages[0], tracks, layout, timecode, duration };
  const losses = inheritance && inheritMetadata(inheritance, metadata, !own.isSidecar);
  if (!own.isSidecar) clip.describe?.(preface, duration);
  if (layout.statesRandomIndex) stateRandomIndex(preface);
  return { ...metadata, losses };
}

export function identification(ids: IdGenerator): MetadataSet {
  return {
    kind: 'Identification',
    ThisGenerationUID: ids.uuid('generation'),
    CompanyName: 'mxfkit',
    ProductName: 'mxfkit',
    VersionString: VERSION,
    ProductUID: PRODUCT_UID,
    ModificationDate: ids.time,
  };
}

function materialPackage(
  containers: Container[],
  filePackages: MetadataSet[],
  clip: ClipInfo,
  lengths: Lengths | undefined,
): { material: MetadataSet; tracks: NewTrack[] } {
  const [{ ids, layout, isSidecar }] = containers;
  const timing = { EditRate: layout.editRate, Origin: 0, Duration: lengths?.presented ?? UNKNOWN_DURATION };
  const played = containers.flatMap((container, index) => {
    const { PackageUID } = filePackages[index];
    const fileTracks = essenceTracksOf(filePackages[index]);
    return container.tracks.map((config, track) => ({ config, packageUid: PackageUID!, fileTrack: fileTracks[track] }));
  });
  played.sort((a, b) => ITEM_TYPES[a.config.mapping.type] - ITEM_TYPES[b.config.mapping.type]);
  const earlierTracks = played.map(({ config }) => config.source?.materialTrack);
  const trackIds = assignTrackIds(earlierTracks, isSidecar ? undefined : clip.inheritance?.main.material);
  const trackNumbers = materialTrackNumbers(earlierTracks);
  if (layout.numbersTracks) {
    const types = played.map(({ config }) => config.mapping.type);
    numberTracks(trackNumbers, types, 'video');
    numberTracks(trackNumbers, types, 'audio');
  }
  const tracks = played.map(({ config, packageUid, fileTrack }, index): NewTrack => {
    const numbers = { TrackID: trackIds.essence[index], TrackNumber: trackNumbers[index] };
    const reference = { StartPosition: 0, SourcePackageID: packageUid, SourceTrackID: fileTrack.TrackID! };
    return { source: config.source, materialTrack: essenceTrack(config, numbers, timing, reference), fileTrack };
  });
  const material: MetadataSet = {
    kind: 'MaterialPackage',
    ...packageIdentity(ids.umid('material'), clip.name, ids.time),
    Tracks: [timecodeTrack(trackIds.timecode, clip.timecode, timing), ...tracks.map((track) => track.materialTrack)],
  };
  return { material, tracks };
}

/** The tracks of a type get the numbers from 1 to their count, unless they have just those already, in whatever order. */
function numberTracks(trackNumbers: number[], types: readonly TrackType[], type: TrackType): void {
  const places = [...types.keys()].filter((place) => types[place] === type);
  const numbers = new Set(places.map((place) => trackNumbers[place]));
  if (places.every((_, index) => numbers.has(index + 1))) return;
  for (const [index, place] of places.entries()) trackNumbers[place] = index + 1;
}

function containerData({ ids, layout }: Container): MetadataSet {
  const { indexSid, bodySid } = layout;
  return { kind: 'EssenceContainerData', LinkedPackageUID: ids.umid('file'), IndexSID: indexSid, BodySID: bodySid };
}

/** `inherited` is the source's package whose further tracks this one takes over. */
function filePackage(
  container: Container,
  clip: ClipInfo,
  lengths: Lengths | undefined,
  inherited: MetadataSet | undefined,
): MetadataSet {
  const { ids, layout } = container;
  const { inheritance } = clip;
  const duration = lengths ? clip.origin + lengths.presented : UNKNOWN_DURATION;
  const timing = { EditRate: layout.editRate, Origin: clip.origin, Duration: duration };
  const earlierTracks = container.tracks.map(({ source }) => source?.fileTrack);
  const trackIds = assignTrackIds(earlierTracks, inherited);
  const tracks = elementKeys(container.tracks, layout.wrapping).map((key, index) => {
    const config = container.tracks[index];
    const numbers = { TrackID: trackIds.essence[index], TrackNumber: parseInt(key.slice(-TRACK_NUMBER_DIGITS), 16) };
    const reference = config.source && inheritance?.referenceTo(config.source);
    return essenceTrack(config, numbers, timing, reference ?? { StartPosition: 0, ...NO_SOURCE });
  });
  return {
    kind: 'SourcePackage',
    ...packageIdentity(ids.umid('file'), undefined, ids.time),
    Tracks: [timecodeTrack(trackIds.timecode, addFrames(clip.timecode, -clip.origin), timing), ...tracks],
    Descriptor: topDescriptor(container, trackIds.essence, lengths),
  };
}

function topDescriptor(
  { ids, layout, tracks, url }: Container,
  trackIds: readonly number[],
  lengths: Lengths | undefined,
): MetadataSet {
  const { editRate, wrapping } = layout;
  const labelWriter = new ChannelLabelWriter(tracks);
  const children = tracks.map((track, index): MetadataSet => {
    // Several tracks may have been given sub descriptors from one source, and a set can have only one owner.
    const set = copySet(track.mapping.buildDescriptor({ editRate, wrapping, isFinal: lengths !== undefined }));
    const uuid = (label: number): string => ids.uuid('label', labelIdOf(index, label));
    if (set.ChannelCount) addSubDescriptors(set, labelWriter.labelsOf(track, set.ChannelCount, uuid));
    return { SampleRate: editRate, ...set, LinkedTrackID: trackIds[index], ContainerDuration: lengths?.stored };
  });
  // The label of D-10 stands for its picture and its sound together, and such a file lists no other.
  const isD10 = children.every((child) => isD10Container(child.EssenceContainer));
  const container = isD10 ? children[0].EssenceContainer : MULTIPLE_WRAPPINGS;
  const multiple = { SampleRate: editRate, ContainerDuration: lengths?.stored, EssenceContainer: container };
  const top: MetadataSet =
    children.length === 1 ? children[0] : { kind: 'MultipleDescriptor', ...multiple, FileDescriptors: children };
  if (!layout.isLegacy) addSubDescriptors(top, [{ kind: 'ContainerConstraintsSubDescriptor' }]);
  return { ...top, Locators: url === undefined ? undefined : [{ kind: 'NetworkLocator', URLString: url }] };
}

function labelIdOf(track: number, label: number): number {
  return label < LABEL_IDS_PER_TRACK ? LABEL_IDS_PER_TRACK * track + label : FURTHER_LABEL_ID_STEP * label + track;
}

function addSubDescriptors(set: MetadataSet, added: MetadataSet[]): void {
  if (added.length > 0) set.SubDescriptors = [...(set.SubDescriptors ?? []), ...added];
}

function packageIdentity(umid: string, name: string | undefined, time: string): Properties {
  return { PackageUID: umid, Name: name, PackageCreationDate: time, PackageModifiedDate: time };
}

export function timecodeTrack(id: number, { count, base, dropFrame }: Timecode, timing: TrackTiming): MetadataSet {
  const component: MetadataSet = {
    kind: 'TimecodeComponent',
    RoundedTimecodeBase: base,
    StartTimecode: count,
    DropFrame: dropFrame,
  };
  return timelineTrack({ TrackID: id, TrackNumber: 0 }, timing, DATA_DEFINITIONS.timecode, component);
}

function essenceTrack(
  config: TrackConfig,
  numbers: TrackNumbers,
  timing: TrackTiming,
  source: SourceReference,
): MetadataSet {
  const component: MetadataSet = { kind: 'SourceClip', ...source };
  const track = timelineTrack(numbers, timing, DATA_DEFINITIONS[config.mapping.type], component);
  return { ...track, TrackName: config.name };
}

function timelineTrack(
  numbers: TrackNumbers,
  { EditRate, Origin, Duration }: TrackTiming,
  definition: string,
  component: MetadataSet,
): MetadataSet {
  const shared = { DataDefinition: definition, Duration };
  const sequence: MetadataSet = { kind: 'Sequence', ...shared, StructuralComponents: [{ ...shared, ...component }] };
  return { kind: 'TimelineTrack', ...numbers, EditRate, Origin, Sequence: sequence };
}
