import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { ratioValue, sameRatio, samplesPerEditUnit, scale } from '../../../core/rational.js';
import { blockAlign } from '../../../media/pcm-format.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION, SEQUENCE_HEADER } from '../klv/index-segment.js';
import { MAX_HEADER_SIZE, readKlv } from '../klv/klv.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import { ClipReader, findClip } from './clip-reader.js';
import { ElementReader, startOf, type Cursor, type EssenceReader } from './element-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { IndexTable } from './index-table.js';
import { isEssence } from './klv-reader.js';
import type { EssenceTrack } from './packages.js';
import { RecoveringReader } from './recovering-reader.js';

/** Pictures after a range's end are read to learn the order of those before it. */
const LOOK_AHEAD = 3;

/** Stored positions of one track: a scan must start at or before `from`, and is likely to be left at `to`. */
export interface ReadRange {
  from: number;
  to: number;
}

export interface OpenEssence {
  essence: EssenceReader;
  /** Where each track's first piece lies. */
  positionOf(track: EssenceTrack): number;
}

/** The tracks that one scan can serve. With random access a clip is read alone, since its tracks lie far apart. */
export function groupsOf(fileReader: MxfFileReader, tracks: readonly EssenceTrack[]): EssenceTrack[][] {
  const groups = new Map<unknown, EssenceTrack[]>();
  for (const track of tracks) {
    const key = !fileReader.isRandomAccess || (track.wrapping === 'clip' ? track : track.bodySid);
    groups.set(key, [...(groups.get(key) ?? []), track]);
  }
  return [...groups.values()];
}

/** Its pictures are found in its bytes, so a scan can begin only where their headers are. */
export function isReframed({ codec, wrapping, mapping }: EssenceTrack): boolean {
  return isVideoCodec(codec) && (wrapping !== 'frame' || mapping === MAPPING_BYTES.pes);
}

/** Starts a scan of one group, as near to where it is wanted as the index or a survey allows. */
export async function openEssence(
  fileReader: MxfFileReader,
  ranges: Map<EssenceTrack, ReadRange>,
): Promise<OpenEssence> {
  const tracks = [...ranges.keys()];
  const isTimedByIndex = (track: EssenceTrack): boolean =>
    isAudioCodec(track.codec) || isReframed(track) || track.wrapping !== 'frame';
  const indexes = new Map<EssenceTrack, IndexTable>();
  for (const track of tracks.filter(isTimedByIndex)) {
    const index = await fileReader.indexOf(track);
    const known = Math.max(0, Math.min(ranges.get(track)!.from, (track.stored ?? 1) - 1));
    if (await index?.hasRate(track.editRate, known)) indexes.set(track, index!);
  }
  const [first] = tracks;
  if (first.wrapping === 'clip' && fileReader.isRandomAccess)
    return openClip(fileReader, first, ranges.get(first)!.from, indexes.get(first));
  const cursor = (await seek(fileReader, ranges)) ?? startOf(fileReader);
  const Kind = fileReader.context.isRecovering ? RecoveringReader : ElementReader;
  return { essence: new Kind(fileReader, tracks, cursor, indexes), positionOf: (track) => cursor.positionOf(track) };
}

async function openClip(
  fileReader: MxfFileReader,
  track: EssenceTrack,
  from: number,
  index: IndexTable | undefined,
): Promise<OpenEssence> {
  const clip = await findClip(fileReader, track);
  let cursor = startOf(fileReader);
  if (clip && track.pcm && from > 0) {
    const { klv, partition } = clip;
    const offset =
      klv.valueOffset + scale(from, samplesPerEditUnit(track.pcm.sampleRate, track.editRate)) * blockAlign(track.pcm);
    if (offset < klv.end) cursor = { offset, partition, clip: klv, positionOf: () => from };
  } else if (clip && index && !track.pcm && !(fileReader.context.isRecovering && isVideoCodec(track.codec))) {
    const position =
      track.mapping === MAPPING_BYTES.pes && isReframed(track) ? await lastWithHeaders(index, from) : Math.max(0, from);
    const essence = new ClipReader(fileReader, track, clip, index, position);
    if (await essence.isValid()) return { essence, positionOf: () => position };
  }
  return { essence: new ElementReader(fileReader, [track], cursor), positionOf: () => cursor.positionOf(track) };
}

async function seek(fileReader: MxfFileReader, ranges: Map<EssenceTrack, ReadRange>): Promise<Cursor | undefined> {
  if (!fileReader.isRandomAccess || [...ranges.values()].some(({ from }) => from <= 0)) return undefined;
  const indexed = await seekByIndex(fileReader, ranges);
  if (indexed || [...ranges.keys()].some((track) => track.wrapping !== 'frame' || isReframed(track))) return indexed;
  const { checkpoints } = await fileReader.fullScan();
  const checkpoint = checkpoints.findLast(({ counts }) =>
    [...ranges].every(([track, { from }]) => (counts.get(track) ?? 0) <= from),
  );
  return checkpoint && { ...checkpoint, positionOf: (track) => checkpoint.counts.get(track) ?? 0 };
}

async function seekByIndex(
  fileReader: MxfFileReader,
  ranges: Map<EssenceTrack, ReadRange>,
): Promise<Cursor | undefined> {
  const tracks = [...ranges.keys()];
  const [first] = tracks;
  const siblings = fileReader.composition.tracks.filter(({ bodySid }) => bodySid === first.bodySid);
  const index = (await fileReader.indexOf(first))!;
  let position = Math.min(...[...ranges.values()].map(({ from }) => from));
  if (
    siblings.some(({ editRate }) => !sameRatio(editRate, first.editRate)) ||
    !(await index.hasRate(first.editRate, position))
  )
    return undefined;
  if (await isMisnumbered(fileReader, first, index)) return undefined;
  if (tracks.some((track) => isReframed(track) && track !== siblings[0])) return undefined;
  if (tracks.some(isReframed)) position = await lastWithHeaders(index, position);
  let entry = await index.entry(position);
  if (!entry) return undefined;
  if (first.wrapping !== 'frame') {
    // Sound in a custom wrapping has no known time but the PosTable's.
    if (entry.posTable.length < tracks.filter(({ type }) => type === 'audio').length) return undefined;
    const { streamOffset } = entry;
    while ((await index.entry(position - 1))?.streamOffset === streamOffset) position--;
    entry = (await index.entry(position))!;
  }
  const near = entry.isConstant ? entry.streamOffset : entry.segmentOffset - 1;
  const place = await (await fileReader.partitions()).locate(first.bodySid, entry.streamOffset, near);
  if (place)
    expectRange(fileReader, index, place.offset, position, Math.max(...[...ranges.values()].map(({ to }) => to)));
  if (place && (await beginsPackage(fileReader, first, place.offset))) return { ...place, positionOf: () => position };
  const text = 'the index does not point at content packages, so the file is scanned instead';
  fileReader.context.reporter.warn('index-ignored', text, entry.segmentOffset);
  return undefined;
}

/** Avid gives an MPEG-2 frame two entries, and mxflib may number pre-charge from below zero. */
async function isMisnumbered({ isAtom }: MxfFileReader, track: EssenceTrack, index: IndexTable): Promise<boolean> {
  if (track.origin > 0 && (await index.entry(0))?.streamOffset !== 0) return true;

  return isAtom && ((await index.end()) ?? 0) > (track.stored ?? Infinity) + 1;
}

async function lastWithHeaders(index: IndexTable, position: number): Promise<number> {
  const mask = SEQUENCE_HEADER | FORWARD_PREDICTION | BACKWARD_PREDICTION | 3;
  for (; position > 0; position--) {
    const entry = index.cached(position) ?? (await index.entry(position));
    if (!entry) return 0;
    if ((entry.flags & mask) === SEQUENCE_HEADER) break;
  }
  return Math.max(0, position);
}

async function beginsPackage(fileReader: MxfFileReader, track: EssenceTrack, offset: number): Promise<boolean> {
  const head = await fileReader.takeBufferedReader()!.load(offset, MAX_HEADER_SIZE);
  const klv = readKlv(head, 0, head.length, offset);
  if (typeof klv === 'string' || !isEssence(klv)) return false;
  const isOnlyContainer = fileReader.composition.tracks.every(
    ({ bodySid }) => bodySid === track.bodySid || bodySid === 0,
  );
  return !isOnlyContainer || klv.trackNumber === fileReader.firstKey;
}

/** Lets a remote source fetch the range in one request. */
function expectRange({ context }: MxfFileReader, index: IndexTable, offset: number, from: number, to: number): void {
  if (to === Infinity) return;
  const start = index.cached(from)!.streamOffset;
  const size = (index.cached(to + LOOK_AHEAD)?.streamOffset ?? (start / from) * (to + LOOK_AHEAD)) - start;
  context.source.expect?.(offset, offset + Math.ceil(size) + MAX_HEADER_SIZE);
}

/** Where the index says that decoding must start for the picture shown at `position`. The bitstream has the last word. */
export async function keyHint(index: IndexTable | undefined, position: number): Promise<number> {
  const shown = await index?.entry(position);
  const storedAt = position + (shown?.temporalOffset ?? 0);
  const stored = await index?.entry(storedAt);
  return Math.min(position, storedAt - Math.abs(stored?.keyFrameOffset ?? 0));
}

/** How many edit units before its time the sound at `position` may be stored, as in a file in its multiplex's order. */
export async function soundLead(index: IndexTable | undefined, track: EssenceTrack, position: number): Promise<number> {
  let lead = 0;
  for (let at = position; at >= position - Math.min(2 * ratioValue(track.editRate), 240); at--) {
    const entry = await index?.entry(at);
    if (!entry?.posTable.length) break;
    lead = Math.max(lead, ...entry.posTable.map((delay) => ratioValue(delay) || 0));
  }
  return Math.ceil(Math.min(lead, position));
}
