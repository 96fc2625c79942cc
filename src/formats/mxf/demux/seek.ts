import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { sameRatio } from '../../../core/rational.js';
import type { Heap } from '../../../kernel/heap.js';
import { blockAlign } from '../../../media/pcm-format.js';
import { firstSampleOf } from '../../../media/positioned-packet.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION, SEQUENCE_HEADER } from '../klv/index-segment.js';
import { MAX_HEADER_SIZE, readKlv } from '../klv/klv.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import { ClipReader, findClip, type ClipElement } from './clip-reader.js';
import { clipLayoutOf } from './edit-list.js';
import { ElementReader } from './element-reader.js';
import { startOf, type Cursor, type EssenceReader } from './essence-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { Checkpoint } from './full-scan.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { positionOfPackage } from './interleave.js';
import { isEssence } from './klv-reader.js';
import type { EssenceTrack } from './packages.js';
import { RecoveringReader } from './recovering-reader.js';

/** So many pictures after a range's end are read, to learn the order of those before it. */
const REORDER_LOOKAHEAD = 3;
/** The two lowest flags of an index entry give the picture's type, and are clear for an I picture (ST 381-2 11.1). */
const PICTURE_TYPE_FLAGS = 0x03;

/** Stored positions of one track: reading must start at or before `from`, and is likely to be left at `to`. */
export interface ReadRange {
  from: number;
  to: number;
}

export interface OpenEssence {
  essence: EssenceReader;
  tracks: readonly EssenceTrack[];
  /** Where each track's first chunk lies. */
  positionOf(track: EssenceTrack): number;
}

type ReadRanges = ReadonlyMap<EssenceTrack, ReadRange>;

/** The tracks that one reader can serve. With random access a clip is read alone, since its tracks lie far apart. */
export function groupsOf(fileReader: MxfFileReader, tracks: readonly EssenceTrack[]): EssenceTrack[][] {
  if (!fileReader.isRandomAccess) return tracks.length > 0 ? [[...tracks]] : [];
  const groups = new Map<GroupKey, EssenceTrack[]>();
  for (const track of tracks) {
    const key = groupKeyOf(track);
    groups.set(key, [...(groups.get(key) ?? []), track]);
  }
  return [...groups.values()];
}

type GroupKey = EssenceTrack | number | string;

function groupKeyOf(track: EssenceTrack): GroupKey {
  if (track.clips) return clipLayoutOf(track);
  return track.wrapping === 'clip' ? track : track.bodySid;
}

/** Whether a track's pictures must be found by parsing, so that reading can begin only at a sequence header. */
export function isReframed({ codec, wrapping, mapping }: EssenceTrack): boolean {
  return isVideoCodec(codec) && (wrapping !== 'frame' || mapping === MAPPING_BYTES.pes);
}

/** Starts to read one group into `heap`, as near to where it is wanted as the index or a full scan allows. */
export async function openEssence(fileReader: MxfFileReader, ranges: ReadRanges, heap: Heap): Promise<OpenEssence> {
  const tracks = [...ranges.keys()];
  const indexes = await timingIndexesOf(fileReader, ranges);
  const [[first, { from }]] = ranges;
  if (first.wrapping === 'clip' && fileReader.isRandomAccess) {
    return openClip(fileReader, first, from, { heap, index: indexes.get(first) });
  }
  const cursor = (await seek(fileReader, ranges)) ?? startOf(fileReader);
  const Reader = fileReader.context.isRecovering ? RecoveringReader : ElementReader;
  const essence = new Reader(fileReader, tracks, cursor, { heap, indexes });
  return { essence, tracks, positionOf: (track) => cursor.positionOf(track) };
}

/** The usable indexes of the tracks whose times cannot be had by counting elements. */
export async function timingIndexesOf(
  fileReader: MxfFileReader,
  ranges: ReadRanges,
): Promise<Map<EssenceTrack, IndexTable>> {
  const indexes = new Map<EssenceTrack, IndexTable>();
  for (const [track, { from }] of ranges) {
    const needsIndex = isAudioCodec(track.codec) || isReframed(track) || track.wrapping !== 'frame';
    const index = needsIndex ? await fileReader.indexOf(track) : undefined;
    const lastPosition = (track.stored ?? 1) - 1;
    const storedPosition = Math.max(0, Math.min(from, lastPosition));
    if (index && (await index.hasRate(track.editRate, storedPosition))) indexes.set(track, index);
  }
  return indexes;
}

async function openClip(
  fileReader: MxfFileReader,
  track: EssenceTrack,
  from: number,
  { heap, index }: { heap: Heap; index: IndexTable | undefined },
): Promise<OpenEssence> {
  const tracks = [track];
  const clip = await findClip(fileReader, track);
  // A repair trusts the bitstream over an index that may be what is damaged.
  const distrustsIndex = fileReader.context.isRecovering && isVideoCodec(track.codec);
  if (clip && index && !track.pcm && !distrustsIndex) {
    const needsHeaders = track.mapping === MAPPING_BYTES.pes && isReframed(track);
    const position = needsHeaders ? await lastWithHeaders(index, from) : Math.max(0, from);
    const essence = new ClipReader(fileReader, clip, index, heap);
    if (await essence.startAt(position)) return { essence, tracks, positionOf: () => position };
    essence.close();
  }
  const cursor = (clip && seekInPcmClip(clip, from)) ?? startOf(fileReader);
  const essence = new ElementReader(fileReader, tracks, cursor, { heap });
  return { essence, tracks, positionOf: () => cursor.positionOf(track) };
}

/** PCM needs no index, because its samples are all of one size. */
function seekInPcmClip({ track, klv, partition }: ClipElement, position: number): Cursor | undefined {
  const { pcm, editRate } = track;
  if (!pcm || position <= 0) return undefined;
  const offset = klv.valueOffset + firstSampleOf(position, editRate, pcm.sampleRate) * blockAlign(pcm);
  return offset < klv.end ? { offset, partition, clip: klv, positionOf: () => position } : undefined;
}

/** Undefined where reading must start at the beginning. */
async function seek(fileReader: MxfFileReader, ranges: ReadRanges): Promise<Cursor | undefined> {
  const needsBeginning = [...ranges.values()].some(({ from }) => from <= 0);
  const hasFreeRunningPcm = [...ranges.keys()].some(({ pcm, isFreeRunning }) => pcm && isFreeRunning);
  if (needsBeginning || hasFreeRunningPcm || !fileReader.isRandomAccess) return undefined;
  return (await seekByIndex(fileReader, ranges)) ?? seekByFullScan(fileReader, ranges);
}

async function seekByFullScan(fileReader: MxfFileReader, ranges: ReadRanges): Promise<Cursor | undefined> {
  // No count of elements gives the time of compressed sound, which is therefore read from its first frame.
  const isCountable = (track: EssenceTrack): boolean =>
    track.wrapping === 'frame' && !isReframed(track) && !isAudioCodec(track.codec);
  if (![...ranges.keys()].every(isCountable)) return undefined;
  const { checkpoints } = await fileReader.fullScan();
  const checkpoint = checkpoints.findLast(({ counts }) =>
    [...ranges].every(([track, { from }]) => firstWholeUnit(track, counts) <= from),
  );
  return checkpoint && { ...checkpoint, positionOf: (track) => firstWholeUnit(track, checkpoint.counts) };
}

/** The first edit unit of a track that lies wholly after a checkpoint, which may be inside a content package. */
function firstWholeUnit(track: EssenceTrack, counts: Checkpoint['counts']): number {
  const { interleave } = track;
  if (!interleave) return counts.get(track) ?? 0;
  const pictureCount = counts.get(interleave.picture) ?? 0;
  return positionOfPackage(track, interleave, interleave.precedesPicture ? pictureCount + 1 : pictureCount);
}

async function seekByIndex(fileReader: MxfFileReader, ranges: ReadRanges): Promise<Cursor | undefined> {
  const tracks = [...ranges.keys()];
  const [first] = tracks;
  const to = Math.max(...[...ranges.values()].map((range) => range.to));
  const index = await fileReader.indexOf(first);
  if (!index) return undefined;
  const earliest = Math.min(...[...ranges.values()].map((range) => range.from));
  const hasCodedSound = first.wrapping === 'frame' && tracks.some(({ codec }) => isAudioCodec(codec));
  const from = hasCodedSound ? await lastWithSoundTimes(index, earliest) : earliest;
  if (from === undefined || !(await canSeekBy(index, fileReader, tracks, from))) return undefined;

  const wanted = tracks.some(isReframed) ? await lastWithHeaders(index, from) : from;
  const position = first.wrapping === 'frame' ? wanted : await startOfPackage(index, wanted, tracks);
  const entry = position === undefined ? undefined : await index.entry(position);
  if (position === undefined || !entry) return undefined;

  const nearOffset = entry.isConstant ? entry.streamOffset : entry.segmentOffset - 1;
  const partitions = await fileReader.partitions();
  const place = await partitions.locate(first.bodySid, entry.streamOffset, nearOffset);
  if (place && to !== Infinity) {
    // This lets a remote source fetch the range in one request.
    const size = estimateSize(index, entry, { from: position, to: to + REORDER_LOOKAHEAD });
    fileReader.context.source.expect?.(place.offset, place.offset + size + MAX_HEADER_SIZE);
  }
  if (place && (await beginsPackage(fileReader, first, place.offset))) return { ...place, positionOf: () => position };

  const text = 'the index does not point at content packages, so the file is scanned instead';
  fileReader.context.reporter.warn('index-ignored', text, entry.segmentOffset);
  return undefined;
}

/**
 * Where reading can start, at or before `from`, and still know when its compressed sound starts. That takes a PosTable.
 * An index of constant size can have none, and is taken as it is.
 */
async function lastWithSoundTimes(index: IndexTable, from: number): Promise<number | undefined> {
  // The index of an unfinished file ends before its essence does.
  const position = (await index.entry(from)) ? from : Math.min(from, ((await index.end()) ?? 0) - 1);
  const entry = await index.entry(position);
  return entry && (entry.isConstant || entry.posTable.length > 0) ? position : undefined;
}

/** Whether the index's positions are those of every track of the container, and its flags those of any reframed one. */
async function canSeekBy(
  index: IndexTable,
  fileReader: MxfFileReader,
  tracks: readonly EssenceTrack[],
  position: number,
): Promise<boolean> {
  const [first] = tracks;
  const siblings = fileReader.composition.tracks.filter(({ bodySid }) => bodySid === first.bodySid);
  if (siblings.some(({ editRate }) => !sameRatio(editRate, first.editRate))) return false;
  if (!(await index.hasRate(first.editRate, position))) return false;
  if (await isMisnumbered(fileReader, first, index)) return false;
  return tracks.every((track) => !isReframed(track) || track === siblings[0]);
}

/** Avid gives an MPEG-2 frame two entries, and mxflib may number pre-charge from below zero. */
async function isMisnumbered({ isAtom }: MxfFileReader, track: EssenceTrack, index: IndexTable): Promise<boolean> {
  if (track.origin > 0) {
    const first = await index.entry(0);
    if (first?.streamOffset !== 0) return true;
  }
  if (!isAtom || track.stored === undefined) return false;
  const entryCount = (await index.end()) ?? 0;
  return entryCount > track.stored + 1;
}

/** The last I picture with a sequence header, at or before `from`. */
async function lastWithHeaders(index: IndexTable, from: number): Promise<number> {
  const mask = SEQUENCE_HEADER | FORWARD_PREDICTION | BACKWARD_PREDICTION | PICTURE_TYPE_FLAGS;
  for (let position = from; position > 0; position--) {
    const entry = index.cached(position) ?? (await index.entry(position));
    if (!entry) return 0;
    if ((entry.flags & mask) === SEQUENCE_HEADER) return position;
  }
  return 0;
}

/** The first edit unit of a custom wrapping's content package. Undefined where its sound would have no known time. */
async function startOfPackage(
  index: IndexTable,
  position: number,
  tracks: readonly EssenceTrack[],
): Promise<number | undefined> {
  const entry = await index.entry(position);
  const soundCount = tracks.filter(({ type }) => type === 'audio').length;
  if (!entry || entry.posTable.length < soundCount) return undefined;
  for (let start = position; ; start--) {
    const previous = await index.entry(start - 1);
    if (previous?.streamOffset !== entry.streamOffset) return start;
  }
}

async function beginsPackage(fileReader: MxfFileReader, track: EssenceTrack, offset: number): Promise<boolean> {
  const head = await fileReader.takeBufferedReader()!.load(offset, MAX_HEADER_SIZE);
  const klv = readKlv(head, 0, head.length, offset);
  if (typeof klv === 'string' || !isEssence(klv)) return false;
  // The file's first key begins every content package, unless there are several containers.
  const { tracks } = fileReader.composition;
  const isOnlyContainer = tracks.every(({ bodySid }) => bodySid === track.bodySid || bodySid === 0);
  return !isOnlyContainer || klv.trackNumber === fileReader.firstKey;
}

/** How many bytes a range has. Where its end is not in the index segment at hand, the average size so far serves. */
function estimateSize(index: IndexTable, first: IndexedUnit, { from, to }: ReadRange): number {
  const averageSize = from > 0 ? first.streamOffset / from : 0;
  const endOffset = index.cached(to)?.streamOffset ?? averageSize * to;
  return Math.ceil(endOffset - first.streamOffset);
}
