import { invalidArgument } from '../../../core/errors.js';
import { ratioValue } from '../../../core/rational.js';
import { elementOffset } from '../klv/index-segment.js';
import type { Klv } from '../klv/klv.js';
import type { MxfFileReader } from './file-reader.js';
import { isMetadata, MetadataCollector } from './header.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { damageError, KlvReader, type KlvVisitor, type Partition, type ReadMode } from './klv-reader.js';
import { referenceTrackOf, resolvePackages, type EssenceTrack } from './packages.js';

/** A clip that is still being written claims more than any file holds. */
const OPEN_CLIP_SIZE = 2 ** 50;
const MAX_REORDER = 17;
const MAX_UNITS_IN_PACKAGE = 2 ** 20;
/** No multiplex holds sound so far from its picture, so a PosTable entry beyond this is damage. */
const MAX_DELAY = 2 ** 13;

/** An element, or a stretch of one that is not frame wrapped. */
export interface ElementChunk {
  track: EssenceTrack;
  /** Good until the scan next advances. */
  bytes: Uint8Array;
  offset: number;
  /** Of its element's key, in the essence container. */
  streamOffset: number;
  isStart: boolean;
  /** It is exactly the edit unit at `position`. */
  isEditUnit: boolean;
  /** The first edit unit that starts in its element, where that is known. */
  position: number | undefined;
  /** When its first sound frame starts, in edit units from `position`, where the index says. */
  delay: number | undefined;
  /** In a custom wrapping: the index flags of the edit units that start in its content package. */
  flags: number[] | undefined;
  /** It is empty, and the index says that every picture stored before it is shown before it. */
  endsOrder?: boolean;
}

/** A source of pieces, in the order of the file. */
export interface EssenceReader {
  readonly isDone: boolean;
  /** The track whose last piece the file ends in. */
  readonly cutTrack: EssenceTrack | undefined;
  /** How far into the file it has got. */
  readonly offset: number;
  advance(): Promise<ElementChunk[]>;
}

/** Where a scan begins. */
export interface Cursor {
  offset: number;
  partition: Partition | undefined;
  /** How many edit units of a track lie before it. */
  positionOf(track: EssenceTrack): number;
  /** The clip that it is inside. */
  clip?: Klv;
}

export function startOf({ layout }: MxfFileReader): Cursor {
  return { ...layout.body, positionOf: () => 0 };
}

/** Walks the body, and hands over the elements of some tracks. */
export class ElementReader implements EssenceReader, KlvVisitor {
  isDone = false;
  cutTrack: EssenceTrack | undefined;
  protected readonly klvReader: KlvReader;
  protected chunks: ElementChunk[] = [];
  protected readonly positions: Map<EssenceTrack, number>;
  private readonly counts = new Map<EssenceTrack, number>();
  private collector: MetadataCollector | undefined;
  private footer: Partition | undefined;
  private footerStart = 0;
  private gapEnd = 0;
  private gapIndex: IndexTable | undefined;

  /** `indexes` are for the tracks whose timing needs one. */
  constructor(
    protected readonly fileReader: MxfFileReader,
    tracks: readonly EssenceTrack[],
    cursor: Cursor,
    private readonly indexes = new Map<EssenceTrack, IndexTable>(),
  ) {
    const buffered = fileReader.takeBufferedReader();
    if (!buffered)
      throw invalidArgument('This input can be read only once. Use file.packets() to read several tracks together.');
    this.positions = new Map(tracks.map((track) => [track, cursor.positionOf(track)]));
    this.klvReader = new KlvReader(buffered, fileReader.context.reporter, this, cursor.offset, cursor.partition);
    this.klvReader.moveTo(cursor.offset, cursor.clip);
  }

  /** Its pieces then stay good through `advances` more. */
  keepFor(advances: number): void {
    this.klvReader.buffered.keptLoads = advances;
  }

  get offset(): number {
    return this.klvReader.offset;
  }

  async advance(): Promise<ElementChunk[]> {
    this.chunks = [];
    if (this.klvReader.isDone) await this.finish();
    else await this.klvReader.advance();
    if (this.indexes.size > 0) for (const chunk of this.chunks) await this.annotate(chunk);
    for (const chunk of this.chunks)
      if (chunk.bytes.length === 0 && chunk.track.type === 'video') await this.annotateGap(chunk);
    return this.chunks;
  }

  readModeOf(klv: Klv): ReadMode {
    const { fileReader, collector } = this;
    if (this.footer && (fileReader.isRandomAccess || klv.kind === 'rip')) return 'stop';
    if (collector && isMetadata(klv)) {
      collector.admit(klv);
      return 'whole';
    }
    const track = fileReader.trackMap.trackOf(klv, this.klvReader.partition);
    if (!track || !this.positions.has(track)) return 'skip';
    if (fileReader.context.isFollowed && klv.end > OPEN_CLIP_SIZE) {
      const reason = 'it is a clip that is still being written, and nothing in it will say where that ends';
      throw fileReader.context.reporter.error('unsupported-format', reason, 'Read it when it is finished', klv.offset);
    }
    return track.wrapping === 'frame' ? 'whole' : 'parts';
  }

  take(klv: Klv, bytes: Uint8Array, offset: number): void {
    const { klvReader, fileReader } = this;
    const track = fileReader.trackMap.trackOf(klv, klvReader.partition);
    if (!track) return this.takeOther(klv, bytes);
    if (track.wrapping === 'frame') this.counts.set(track, (this.counts.get(track) ?? 0) + 1);
    const position = this.positions.get(track);
    if (position === undefined) return;
    const isEditUnit = track.wrapping === 'frame';
    if (isEditUnit) this.positions.set(track, position + 1);
    this.cutTrack = offset + bytes.length < klv.end ? track : undefined;
    this.chunks.push({
      track,
      bytes,
      offset,
      streamOffset: klvReader.streamOffsetOf(klv),
      isStart: offset === klv.valueOffset,
      isEditUnit,
      position: isEditUnit ? position : undefined,
      delay: undefined,
      flags: undefined,
    });
  }

  protected finish(): void | Promise<void> {
    const { klvReader, fileReader, footer } = this;
    if (klvReader.damageAt !== undefined && !footer) throw damageError(klvReader.damageAt, fileReader.context.reporter);
    this.isDone = true;
    if (fileReader.isComplete !== undefined) return;
    fileReader.noteEnd(footer !== undefined, klvReader.truncatedAt, klvReader.offset);
    this.settleLengths();
  }

  private takeOther(klv: Klv, value: Uint8Array): void {
    const { klvReader, fileReader } = this;
    if (klv.kind === 'partition' && klvReader.partition!.pack.kind === 'footer') {
      this.footer = klvReader.partition;
      this.footerStart = klv.end;
      if (!fileReader.isRandomAccess) this.collector = new MetadataCollector(fileReader.context.reporter);
    } else if (isMetadata(klv)) {
      this.collector?.add(klv, klvReader.keyOf(klv), value);
    } else if (klv.kind === 'fill' && klv.offset === this.footerStart) {
      this.footerStart = klv.end;
    }
    // Nothing says whether a random index pack is still to come, so a growing file ends with its footer's stated bytes.
    const pack = this.footer?.pack;
    if (
      pack &&
      fileReader.context.isFollowed &&
      klv.end >= this.footerStart + pack.headerByteCount + pack.indexByteCount
    )
      klvReader.isDone = true;
  }

  /** A file that is read forward tells its true length only at its end. */
  private settleLengths(): void {
    const { fileReader, footer, counts } = this;
    const copy = this.collector?.finish(footer!, this.klvReader.offset);
    const final =
      copy?.isUsable && fileReader.isComplete
        ? resolvePackages(copy.preface!, fileReader.context.reporter.muted()).tracks
        : [];
    for (const track of fileReader.composition.tracks) {
      const same = final.find(
        ({ trackId, packageUid }) => trackId === track.trackId && packageUid === track.packageUid,
      );
      if (same) Object.assign(track, { duration: same.duration, stored: same.stored, descriptor: same.descriptor });
      if (track.wrapping === 'frame' && track.bodySid !== 0) setStoredLength(track, counts.get(track) ?? 0);
    }
  }

  /** Where pictures were lost, the bitstream would put those after the loss before a picture that came before it. */
  private async annotateGap(chunk: ElementChunk): Promise<void> {
    const { track, position, isEditUnit } = chunk;
    const isRunOn = position === this.gapEnd;
    if (!isEditUnit) return;
    this.gapEnd = position! + 1;
    const index = isRunOn ? undefined : (this.gapIndex ??= await this.fileReader.indexOf(track));
    const isLead = track === referenceTrackOf(this.fileReader.composition.tracks);
    for (let at = Math.max(0, position! - MAX_REORDER); index && isLead && at < position!; at++) {
      const entry = index.cached(at) ?? (await index.entry(at));
      chunk.endsOrder = entry !== undefined && at + entry.temporalOffset < position!;
      if (!chunk.endsOrder) return;
    }
  }

  private async annotate(chunk: ElementChunk): Promise<void> {
    const { track, streamOffset } = chunk;
    const index = chunk.isStart ? this.indexes.get(track) : undefined;
    if (!index) return;
    let position = chunk.position ?? this.positions.get(track)!;
    let entry = index.cached(position) ?? (await index.entry(position));
    if (!entry || entry.streamOffset > streamOffset) return;
    chunk.delay = delayOf(entry, (delta) => elementOffset(entry!, delta) === streamOffset - entry!.streamOffset);
    chunk.position = position;
    chunk.flags = [entry.flags];
    if (chunk.isEditUnit) return;
    while (
      (entry = index.cached(++position) ?? (await index.entry(position))) &&
      entry.streamOffset <= streamOffset &&
      chunk.flags.length < MAX_UNITS_IN_PACKAGE
    ) {
      chunk.flags.push(entry.flags);
    }
    this.positions.set(track, position);
  }
}

/** An element's PosTable entry, in edit units. */
export function delayOf(
  { deltas, posTable }: IndexedUnit,
  isOwn: (delta: IndexedUnit['deltas'][number], index: number) => boolean,
): number | undefined {
  const own = posTable[(deltas.find(isOwn)?.posTableIndex ?? 0) - 1];
  return own && Math.abs(ratioValue(own)) < MAX_DELAY ? ratioValue(own) : undefined;
}

/** What is there counts, whatever the metadata claims. An unfinished header may claim 0. */
export function setStoredLength(track: EssenceTrack, count: number): void {
  track.stored = count;
  track.duration = Math.max(0, Math.min(track.duration || Infinity, count - track.origin));
}
