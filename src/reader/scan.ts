import { misuse } from '../core/errors.js';
import { ratioValue } from '../core/rational.js';
import { elementOffset } from '../mxf/index-segment.js';
import type { Klv } from '../mxf/klv.js';
import { isMetadata, MetadataCollector } from './header.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { leadOf, resolvePackages, type EssenceTrack } from './packages.js';
import type { Structure } from './structure.js';
import { damageError, Walker, type Interest, type Partition, type Visitor } from './walker.js';

/** A clip that is still being written claims more than any file holds. */
const OPEN_CLIP_SIZE = 2 ** 50;
const MAX_REORDER = 17;
const MAX_UNITS_IN_PACKAGE = 2 ** 20;
/** No multiplex holds sound so far from its picture, so a PosTable entry beyond this is damage. */
const MAX_DELAY = 2 ** 13;

/** An element, or a stretch of one that is not frame wrapped. */
export interface Piece {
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
export interface Scan {
  readonly isDone: boolean;
  /** The track whose last piece the file ends in. */
  readonly cutTrack: EssenceTrack | undefined;
  /** How far into the file it has got. */
  readonly offset: number;
  advance(): Promise<Piece[]>;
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

export function startOf({ outline }: Structure): Cursor {
  return { ...outline.body, positionOf: () => 0 };
}

/** Walks the body, and hands over the elements of some tracks. */
export class ElementScan implements Scan, Visitor {
  isDone = false;
  cutTrack: EssenceTrack | undefined;
  protected readonly walker: Walker;
  protected pieces: Piece[] = [];
  protected readonly positions: Map<EssenceTrack, number>;
  private readonly counts = new Map<EssenceTrack, number>();
  private collector: MetadataCollector | undefined;
  private footer: Partition | undefined;
  private footerStart = 0;
  private gapEnd = 0;
  private gapIndex: IndexTable | undefined;

  /** `indexes` are for the tracks whose timing needs one. */
  constructor(
    protected readonly structure: Structure,
    tracks: readonly EssenceTrack[],
    cursor: Cursor,
    private readonly indexes = new Map<EssenceTrack, IndexTable>(),
  ) {
    const window = structure.takeWindow();
    if (!window) throw misuse('This input can be read only once. Use file.packets() to read several tracks together.');
    this.positions = new Map(tracks.map((track) => [track, cursor.positionOf(track)]));
    this.walker = new Walker(window, structure.context.reporter, this, cursor.offset, cursor.partition);
    this.walker.moveTo(cursor.offset, cursor.clip);
  }

  /** Its pieces then stay good through `advances` more. */
  keepFor(advances: number): void {
    this.walker.window.keptLoads = advances;
  }

  get offset(): number {
    return this.walker.offset;
  }

  async advance(): Promise<Piece[]> {
    this.pieces = [];
    if (this.walker.isDone) await this.finish();
    else await this.walker.advance();
    if (this.indexes.size > 0) for (const piece of this.pieces) await this.annotate(piece);
    for (const piece of this.pieces)
      if (piece.bytes.length === 0 && piece.track.type === 'video') await this.annotateGap(piece);
    return this.pieces;
  }

  interestIn(klv: Klv): Interest {
    const { structure, collector } = this;
    if (this.footer && (structure.isRandomAccess || klv.kind === 'rip')) return 'stop';
    if (collector && isMetadata(klv)) {
      collector.admit(klv);
      return 'whole';
    }
    const track = structure.router.trackOf(klv, this.walker.partition);
    if (!track || !this.positions.has(track)) return 'skip';
    if (structure.context.isFollowed && klv.end > OPEN_CLIP_SIZE) {
      const reason = 'it is a clip that is still being written, and nothing in it will say where that ends';
      throw structure.context.reporter.error('unsupported-format', reason, 'Read it when it is finished', klv.offset);
    }
    return track.wrapping === 'frame' ? 'whole' : 'parts';
  }

  take(klv: Klv, bytes: Uint8Array, offset: number): void {
    const { walker, structure } = this;
    const track = structure.router.trackOf(klv, walker.partition);
    if (!track) return this.takeOther(klv, bytes);
    if (track.wrapping === 'frame') this.counts.set(track, (this.counts.get(track) ?? 0) + 1);
    const position = this.positions.get(track);
    if (position === undefined) return;
    const isEditUnit = track.wrapping === 'frame';
    if (isEditUnit) this.positions.set(track, position + 1);
    this.cutTrack = offset + bytes.length < klv.end ? track : undefined;
    this.pieces.push({
      track,
      bytes,
      offset,
      streamOffset: walker.streamOffsetOf(klv),
      isStart: offset === klv.valueOffset,
      isEditUnit,
      position: isEditUnit ? position : undefined,
      delay: undefined,
      flags: undefined,
    });
  }

  protected finish(): void | Promise<void> {
    const { walker, structure, footer } = this;
    if (walker.damageAt !== undefined && !footer) throw damageError(walker.damageAt, structure.context.reporter);
    this.isDone = true;
    if (structure.isComplete !== undefined) return;
    structure.noteEnd(footer !== undefined, walker.cutAt, walker.offset);
    this.settleLengths();
  }

  private takeOther(klv: Klv, value: Uint8Array): void {
    const { walker, structure } = this;
    if (klv.kind === 'partition' && walker.partition!.pack.kind === 'footer') {
      this.footer = walker.partition;
      this.footerStart = klv.end;
      if (!structure.isRandomAccess) this.collector = new MetadataCollector(structure.context.reporter);
    } else if (isMetadata(klv)) {
      this.collector?.add(klv, walker.keyOf(klv), value);
    } else if (klv.kind === 'fill' && klv.offset === this.footerStart) {
      this.footerStart = klv.end;
    }
    // Nothing says whether a random index pack is still to come, so a growing file ends with its footer's stated bytes.
    const pack = this.footer?.pack;
    if (
      pack &&
      structure.context.isFollowed &&
      klv.end >= this.footerStart + pack.headerByteCount + pack.indexByteCount
    )
      walker.isDone = true;
  }

  /** A file that is read forward tells its true length only at its end. */
  private settleLengths(): void {
    const { structure, footer, counts } = this;
    const copy = this.collector?.finish(footer!, this.walker.offset);
    const final =
      copy?.isUsable && structure.isComplete
        ? resolvePackages(copy.preface!, structure.context.reporter.muted()).tracks
        : [];
    for (const track of structure.composition.tracks) {
      const same = final.find(
        ({ trackId, packageUid }) => trackId === track.trackId && packageUid === track.packageUid,
      );
      if (same) Object.assign(track, { duration: same.duration, stored: same.stored, descriptor: same.descriptor });
      if (track.wrapping === 'frame' && track.bodySid !== 0) setStoredLength(track, counts.get(track) ?? 0);
    }
  }

  /** Where pictures were lost, the bitstream would put those after the loss before a picture that came before it. */
  private async annotateGap(piece: Piece): Promise<void> {
    const { track, position, isEditUnit } = piece;
    const isRunOn = position === this.gapEnd;
    if (!isEditUnit) return;
    this.gapEnd = position! + 1;
    const index = isRunOn ? undefined : (this.gapIndex ??= await this.structure.indexOf(track));
    const isLead = track === leadOf(this.structure.composition.tracks);
    for (let at = Math.max(0, position! - MAX_REORDER); index && isLead && at < position!; at++) {
      const entry = index.cached(at) ?? (await index.entry(at));
      piece.endsOrder = entry !== undefined && at + entry.temporalOffset < position!;
      if (!piece.endsOrder) return;
    }
  }

  private async annotate(piece: Piece): Promise<void> {
    const { track, streamOffset } = piece;
    const index = piece.isStart ? this.indexes.get(track) : undefined;
    if (!index) return;
    let position = piece.position ?? this.positions.get(track)!;
    let entry = index.cached(position) ?? (await index.entry(position));
    if (!entry || entry.streamOffset > streamOffset) return;
    piece.delay = delayOf(entry, (delta) => elementOffset(entry!, delta) === streamOffset - entry!.streamOffset);
    piece.position = position;
    piece.flags = [entry.flags];
    if (piece.isEditUnit) return;
    while (
      (entry = index.cached(++position) ?? (await index.entry(position))) &&
      entry.streamOffset <= streamOffset &&
      piece.flags.length < MAX_UNITS_IN_PACKAGE
    ) {
      piece.flags.push(entry.flags);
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
