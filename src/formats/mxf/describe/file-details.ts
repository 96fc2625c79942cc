import { toHex } from '../../../core/bytes.js';
import { ratioValue, type Rational } from '../../../core/rational.js';
import { formatTimecode } from '../../../core/timecode.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import { referenceTrackOf, type Composition } from '../demux/packages.js';
import { isPhysicalSource } from '../demux/timecodes.js';
import { withoutUndefined } from '../mappings/track-info.js';
import { dotted, itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { childrenOf } from '../metadata/references.js';
import { materialPackageOf } from '../metadata/tracks.js';
import { decodeValue } from '../metadata/values.js';
import {
  descriptiveMetadataOf,
  schemeOfFramework,
  schemesOf,
  type DescriptiveMetadata,
  type SchemeInfo,
} from './descriptive-metadata.js';

/** One timecode of a file. */
export interface TimecodeInfo {
  /** The package that has the track, or the content packages' system items. `source` is an earlier generation's file. */
  kind: 'material' | 'file' | 'tape' | 'import' | 'source' | 'system-item';
  /** Of the first frame shown. */
  timecode: string;
  /** Frames a second. */
  rate: Rational;
  packageName?: string;
  trackName?: string;
  /** Each frame at which the timecode jumps, and what it jumps to. */
  breaks?: { frame: number; timecode: string }[];
  /** For system items: every one was read and every break is listed. */
  isExhaustive?: boolean;
}

/** A stream of ST 410 that is not essence, such as embedded XML. */
export interface GenericStreamInfo {
  /** Its BodySID. */
  id: number;
  mimeType?: string;
  language?: string;
}

/** Text that lies in the header metadata itself (RP 2057). */
export interface TextInfo extends Omit<GenericStreamInfo, 'id'> {
  text: string;
}

/** What an MXF file's header metadata says beyond its tracks. An empty list is left out. */
export interface FileDetails {
  /** Those of the material package come first. */
  timecodes?: TimecodeInfo[];
  tapeName?: string;
  projectName?: string;
  /** The material package's user comments that are text. */
  comments?: { name: string; value: string }[];
  schemes?: SchemeInfo[];
  metadata?: DescriptiveMetadata;
  genericStreams?: GenericStreamInfo[];
  texts?: TextInfo[];
  /** The sets that mxfkit does not interpret, by key. */
  unknownSets?: { key: string; count: number }[];
}

// Bytes 9 to 16 of the ULs of properties that the model lacks.
const TAG_NAME = '0302010209010000';
const TAG_VALUE = '030201020a010000';
const AVID_PROJECT_NAME = '62fc3717492d42bf';
const GENERIC_STREAM_ID = '0103040800000000';
const UTF8_TEXT = '0301022003010000';
const UTF16_TEXT = '0301022003020000';
const TEXT_MIME_TYPE = '0409020200000000';
const TEXT_LANGUAGE = '0301010202140000';

/** The attribute of a package under which Avid keeps its project's name. */
const PROJECT_TAG = '_PJ';
/** Bytes 9 to 13 of the keys of RP 2057's framework and text sets. */
const TEXT_BASED_SET = '0d01040104';

/** An indirect value of AAF begins with its byte order, and the 16 bytes of its type. */
const INDIRECT_HEADER_SIZE = 17;
/** The header of a UTF-16 string, in each byte order. */
const BIG_ENDIAN_STRING = '420110020000000000060e2b3401040101';
const LITTLE_ENDIAN_STRING = '4c0002100100000000060e2b3401040101';

export function fileDetailsOf(file: MxfFileReader): FileDetails {
  const { composition, layout } = file;
  const { sets } = layout.metadata;
  const preface = layout.metadata.preface!;
  const material = materialPackageOf(preface);
  const tape = composition.sources.find((set) => packageKindOf(set) === 'tape' && set.Name);
  return withoutUndefined({
    timecodes: unlessEmpty([...packageTimecodesOf(composition), ...systemTimecodeOf(file)]),
    tapeName: tape?.Name,
    projectName: projectNameOf(preface, material),
    comments: unlessEmpty((material?.UserComments ?? []).flatMap((set) => taggedTextOf(set) ?? [])),
    schemes: unlessEmpty(schemesOf(preface)),
    metadata: material && descriptiveMetadataOf(material, composition),
    genericStreams: unlessEmpty(genericStreamsOf(file)),
    texts: unlessEmpty(sets.flatMap((set) => headerTextOf(set) ?? [])),
    unknownSets: unlessEmpty(unknownSetsOf(sets)),
  });
}

function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}

function packageKindOf(set: MetadataSet): TimecodeInfo['kind'] {
  if (set.kind === 'MaterialPackage') return 'material';
  if (set.Descriptor?.kind === 'ImportDescriptor') return 'import';
  return isPhysicalSource(set) ? 'tape' : 'source';
}

function packageTimecodesOf({ timecodes, sources, editRate }: Composition): TimecodeInfo[] {
  return timecodes.map(({ packageSet, track, timecode, rate, breaks }) => {
    const kind = packageSet === sources[0] ? 'file' : packageKindOf(packageSet);
    const jumps = breaks.map((jump) => ({
      frame: Math.round(jump.seconds * ratioValue(editRate)),
      timecode: formatTimecode(jump.timecode),
    }));
    return withoutUndefined({
      kind,
      timecode: formatTimecode(timecode),
      rate,
      packageName: packageSet.Name || undefined,
      trackName: track.TrackName || undefined,
      breaks: unlessEmpty(jumps),
    });
  });
}

function systemTimecodeOf({ systemTimecodes, composition }: MxfFileReader): TimecodeInfo[] {
  const { runs, isExhaustive } = systemTimecodes;
  const { origin = 0 } = referenceTrackOf(composition.tracks) ?? {};
  const first = runs.findLast(({ position }) => position <= origin) ?? runs.at(0);
  if (!first) return [];
  const breaks = runs
    .filter(({ position }) => position > Math.max(origin, first.position))
    .map(({ position, timecode }) => ({ frame: position - origin, timecode: formatTimecode(timecode) }));
  const timecode = formatTimecode(systemTimecodes.timecodeAt(first, origin));
  return [
    withoutUndefined({ kind: 'system-item', timecode, rate: first.rate, breaks: unlessEmpty(breaks), isExhaustive }),
  ];
}

function bytesOfOther({ others }: MetadataSet, item: string): Uint8Array | undefined {
  return others?.find(({ ul }) => itemOf(ul) === item)?.value;
}

function textOfOther(set: MetadataSet, item: string): string | undefined {
  const bytes = bytesOfOther(set, item);
  return (bytes && (decodeValue('text', bytes) as string)) || undefined;
}

function projectNameOf(preface: MetadataSet, material: MetadataSet | undefined): string | undefined {
  const attributes = material ? childrenOf(material).map(taggedTextOf) : [];
  return textOfOther(preface, AVID_PROJECT_NAME) ?? attributes.find((tag) => tag?.name === PROJECT_TAG)?.value;
}

/** Undefined for any set but a tagged value that holds text. */
function taggedTextOf(set: MetadataSet): { name: string; value: string } | undefined {
  const name = set.kind === 'TaggedValue' ? textOfOther(set, TAG_NAME) : undefined;
  const indirect = bytesOfOther(set, TAG_VALUE);
  if (!name || !indirect || indirect.length < INDIRECT_HEADER_SIZE) return undefined;
  const header = toHex(indirect, 0, INDIRECT_HEADER_SIZE);
  if (header !== BIG_ENDIAN_STRING && header !== LITTLE_ENDIAN_STRING) return undefined;
  const stored = indirect.subarray(INDIRECT_HEADER_SIZE);
  const bigEndian = header === BIG_ENDIAN_STRING ? stored : stored.map((_, at) => stored[at ^ 1]);
  return { name, value: decodeValue('text', bigEndian) as string };
}

/** The streams that the metadata describes, and those that only the random index pack shows. */
function genericStreamsOf({ layout, composition }: MxfFileReader): GenericStreamInfo[] {
  const streams = new Map<number, GenericStreamInfo>();
  const containers = layout.metadata.preface!.ContentStorage?.EssenceContainerData ?? [];
  const essenceSids = new Set([
    0,
    ...composition.tracks.map(({ bodySid }) => bodySid),
    ...containers.map(({ BodySID }) => BodySID),
  ]);
  for (const { bodySid: id } of layout.footerInfo?.entries ?? []) {
    if (!essenceSids.has(id)) streams.set(id, { id });
  }
  for (const set of layout.metadata.sets) {
    const idBytes = bytesOfOther(set, GENERIC_STREAM_ID);
    if (!idBytes) continue;
    const id = decodeValue('u32', idBytes) as number;
    streams.set(id, { id, ...textKindOf(set) });
  }
  return [...streams.values()];
}

function textKindOf(set: MetadataSet): Omit<GenericStreamInfo, 'id'> {
  return withoutUndefined({ mimeType: textOfOther(set, TEXT_MIME_TYPE), language: textOfOther(set, TEXT_LANGUAGE) });
}

function headerTextOf(set: MetadataSet): TextInfo | undefined {
  const utf8 = bytesOfOther(set, UTF8_TEXT);
  const text = utf8 ? new TextDecoder().decode(utf8) : textOfOther(set, UTF16_TEXT);
  return text === undefined ? undefined : { ...textKindOf(set), text };
}

function unknownSetsOf(sets: readonly MetadataSet[]): { key: string; count: number }[] {
  const counts = new Map<string, number>();
  for (const set of sets) {
    const { kind, key = '' } = set;
    const isShownElsewhere = schemeOfFramework(set) !== undefined || itemOf(key).startsWith(TEXT_BASED_SET);
    if (kind === 'Other' && !isShownElsewhere) counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return [...counts].map(([key, count]) => ({ key: dotted(key), count }));
}
