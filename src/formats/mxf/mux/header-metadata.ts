import { addFrames, type Timecode } from '../../../core/timecode.js';
import { VERSION } from '../../../core/version.js';
import { languageLabels } from '../mappings/language.js';
import { DATA_DEFINITIONS, ITEM_TYPES, MULTIPLE_WRAPPINGS, patternLabel } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import type { IdGenerator } from './id-generator.js';
import { elementKeys, type Layout, type TrackConfig } from './layout.js';

export const INDEX_SID = 1;
export const BODY_SID = 2;
const PRODUCT_UID = '6d78666b69744c1e9b3a5f0d27c48e61';
const PREFACE_VERSION = 0x0103;
const NO_PACKAGE = '00'.repeat(32);
const UNKNOWN = -1;
const TIMECODE_TRACK_ID = 1;

/** One essence container and the package that describes it. */
export interface Container {
  ids: IdGenerator;
  layout: Layout;
  tracks: TrackConfig[];
  /** Where it is, if in another file. */
  url?: string;
}

export interface ClipInfo {
  name: string | undefined;
  /** Of the first frame shown. */
  timecode: Timecode;
  /** How many edit units are stored before that frame. */
  origin: number;
}

/** In edit units, once the essence has ended. */
export interface Lengths {
  shown: number;
  stored: number;
}

/** The metadata of ST 377-1 for a file that holds the first container and refers to the others. */
export function buildPreface(containers: Container[], clip: ClipInfo, lengths: Lengths | undefined): MetadataSet {
  const [own, ...external] = containers;
  const { ids, layout } = own;
  const filePackages = containers.map((container) => filePackage(container, clip, lengths));
  const descriptors = filePackages.flatMap(({ Descriptor }) => [...(Descriptor!.FileDescriptors ?? []), Descriptor!]);
  const isStreamable = external.length === 0 && (layout.wrapping !== 'clip' || own.tracks.length === 1);
  return {
    kind: 'Preface',
    LastModifiedDate: ids.time,
    Version: PREFACE_VERSION,
    Identifications: [identification(ids)],
    ContentStorage: {
      kind: 'ContentStorage',
      Packages: [materialPackage(containers, clip, lengths), ...filePackages],
      EssenceContainerData: [
        {
          kind: 'EssenceContainerData',
          LinkedPackageUID: ids.umid('file'),
          IndexSID: INDEX_SID,
          BodySID: BODY_SID,
        },
      ],
    },
    OperationalPattern: patternLabel(own.tracks.length, isStreamable, external.length > 0),
    EssenceContainers: [...new Set(descriptors.map(({ EssenceContainer }) => EssenceContainer!))],
    DMSchemes: [],
  };
}

function identification(ids: IdGenerator): MetadataSet {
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

function trackId(index: number): number {
  return TIMECODE_TRACK_ID + 1 + index;
}

function materialPackage(containers: Container[], clip: ClipInfo, lengths: Lengths | undefined): MetadataSet {
  const [{ ids, layout }] = containers;
  const timing = { EditRate: layout.editRate, Origin: 0, Duration: lengths?.shown ?? UNKNOWN };
  const tracks = containers
    .flatMap((container) => container.tracks.map((plan, index) => ({ plan, index, umid: container.ids.umid('file') })))
    .sort((a, b) => ITEM_TYPES[a.plan.mapping.type] - ITEM_TYPES[b.plan.mapping.type])
    .map(({ plan, index, umid }, place) => essenceTrack(plan, trackId(place), 0, timing, umid, trackId(index)));
  return packageOf('MaterialPackage', ids, ids.umid('material'), clip.name, [
    timecodeTrack(clip.timecode, timing),
    ...tracks,
  ]);
}

function filePackage(container: Container, clip: ClipInfo, lengths: Lengths | undefined): MetadataSet {
  const { ids, layout, tracks } = container;
  const timing = {
    EditRate: layout.editRate,
    Origin: clip.origin,
    Duration: lengths ? clip.origin + lengths.shown : UNKNOWN,
  };
  const numbers = elementKeys(tracks, layout.wrapping).map((key) => parseInt(key.slice(24), 16));
  const sets = tracks.map((plan, index) => essenceTrack(plan, trackId(index), numbers[index], timing, NO_PACKAGE, 0));
  const timecode = timecodeTrack(addFrames(clip.timecode, -clip.origin), timing);
  return {
    ...packageOf('SourcePackage', ids, ids.umid('file'), undefined, [timecode, ...sets]),
    Descriptor: topDescriptor(container, lengths),
  };
}

function topDescriptor({ ids, layout, tracks, url }: Container, lengths: Lengths | undefined): MetadataSet {
  const { editRate, wrapping } = layout;
  const children = tracks.map(({ mapping, language }, index): MetadataSet => {
    const set = mapping.buildDescriptor({ editRate, wrapping, isFinal: lengths !== undefined });
    const uuid = (label: number): string => ids.uuid('label', 8 * index + label);
    if (language && set.ChannelCount) addSubDescriptors(set, languageLabels(language, set.ChannelCount, uuid));
    return { SampleRate: editRate, ...set, LinkedTrackID: trackId(index), ContainerDuration: lengths?.stored };
  });
  const multiple = { SampleRate: editRate, ContainerDuration: lengths?.stored, EssenceContainer: MULTIPLE_WRAPPINGS };
  const top: MetadataSet =
    children.length === 1 ? children[0] : { kind: 'MultipleDescriptor', ...multiple, FileDescriptors: children };
  if (!layout.isLegacy) addSubDescriptors(top, [{ kind: 'ContainerConstraintsSubDescriptor' }]);
  return { ...top, Locators: url === undefined ? undefined : [{ kind: 'NetworkLocator', URLString: url }] };
}

function addSubDescriptors(set: MetadataSet, added: MetadataSet[]): void {
  if (added.length > 0) set.SubDescriptors = [...(set.SubDescriptors ?? []), ...added];
}

function packageOf(
  kind: MetadataSet['kind'],
  { time }: IdGenerator,
  umid: string,
  name: string | undefined,
  tracks: MetadataSet[],
): MetadataSet {
  return { kind, PackageUID: umid, Name: name, PackageCreationDate: time, PackageModifiedDate: time, Tracks: tracks };
}

type Timing = Required<Pick<MetadataSet, 'EditRate' | 'Origin' | 'Duration'>>;

function timecodeTrack({ count, base, dropFrame }: Timecode, timing: Timing): MetadataSet {
  const component: MetadataSet = {
    kind: 'TimecodeComponent',
    RoundedTimecodeBase: base,
    StartTimecode: count,
    DropFrame: dropFrame,
  };
  return track(TIMECODE_TRACK_ID, 0, timing, DATA_DEFINITIONS.timecode, component);
}

function essenceTrack(
  { mapping }: TrackConfig,
  id: number,
  number: number,
  timing: Timing,
  source: string,
  sourceId: number,
): MetadataSet {
  const component: MetadataSet = {
    kind: 'SourceClip',
    StartPosition: 0,
    SourcePackageID: source,
    SourceTrackID: sourceId,
  };
  return { ...track(id, number, timing, DATA_DEFINITIONS[mapping.type], component), TrackName: mapping.name };
}

function track(
  id: number,
  number: number,
  { EditRate, Origin, Duration }: Timing,
  definition: string,
  component: MetadataSet,
): MetadataSet {
  const shared = { DataDefinition: definition, Duration };
  const sequence: MetadataSet = { kind: 'Sequence', ...shared, StructuralComponents: [{ ...shared, ...component }] };
  return { kind: 'TimelineTrack', TrackID: id, TrackNumber: number, EditRate, Origin, Sequence: sequence };
}
