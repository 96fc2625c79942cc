import { counted } from '../core/diagnostics.js';
import { sameRatio } from '../core/rational.js';
import type { Klv } from '../mxf/klv.js';
import { ITEM_TYPES } from '../mxf/labels.js';
import type { IndexTable } from './index-table.js';
import { MAX_ELEMENT_SIZE } from './limits.js';
import type { EssenceTrack } from './packages.js';
import { KeySearch } from './resync.js';
import { ElementScan, type Cursor, type Piece } from './scan.js';
import type { Structure } from './structure.js';
import type { Interest } from './walker.js';

/** A system item and its fill are no longer than this. */
const MAX_PACKAGE_LEAD = 2 ** 12;
/** Each damaged stretch is reported by itself, up to this many. */
const MAX_LISTED = 100;

/** A scan that steps over damage, and hands over only whole content packages. */
export class SalvageScan extends ElementScan {
  private readonly search: KeySearch;
  /** The track that begins every content package, where they are all alike. */
  private readonly lead: EssenceTrack | undefined;
  /** The latest content package, until what follows shows that it is whole. */
  private held: Piece[] = [];
  private fullCount: number;
  private latest: Klv | undefined;
  private refusedAt: number | undefined;
  /** Since damage: the rest of a package is being passed over, and the next one's position is not known. */
  private isLost = false;
  private damageCount = 0;

  constructor(
    structure: Structure,
    tracks: readonly EssenceTrack[],
    cursor: Cursor,
    indexes?: Map<EssenceTrack, IndexTable>,
  ) {
    super(structure, tracks, cursor, indexes);
    this.search = new KeySearch(structure.context);
    const isRegular = tracks.every(
      ({ wrapping, editRate }) => wrapping === 'frame' && sameRatio(editRate, tracks[0].editRate),
    );
    const rank = ({ type, trackNumber }: EssenceTrack): number => 256 * ITEM_TYPES[type] + (trackNumber & 0xff);
    this.lead = isRegular ? tracks.reduce((first, track) => (rank(track) < rank(first) ? track : first)) : undefined;
    this.fullCount = tracks.length;
    this.isLost = cursor.partition === undefined;
  }

  override interestIn(klv: Klv): Interest {
    const interest = super.interestIn(klv);
    const isAbsurd = klv.end - klv.valueOffset > MAX_ELEMENT_SIZE && (interest === 'whole' || klv.kind !== 'essence');
    if (isAbsurd) this.refusedAt = klv.offset;
    return isAbsurd ? 'stop' : interest;
  }

  override take(klv: Klv, bytes: Uint8Array, offset: number): void {
    const { pieces, lead } = this;
    const count = pieces.length;
    super.take(klv, bytes, offset);
    this.latest = klv;
    if (!lead || pieces.length === count) return;
    const piece = pieces.pop()!;
    if (piece.track === lead || this.held.some(({ track }) => track === piece.track)) this.release();
    if (this.isLost && piece.track !== lead) this.positions.set(piece.track, piece.position!);
    else this.held.push(piece);
    this.isLost &&= piece.track !== lead;
  }

  override async advance(): Promise<Piece[]> {
    // The window is about to move.
    const { buffer } = this.walker.window.bytes;
    for (const piece of this.held) if (piece.bytes.buffer === buffer) piece.bytes = piece.bytes.slice();
    return super.advance();
  }

  protected override async finish(): Promise<void> {
    const { walker, latest, structure } = this;
    const { reporter, source } = structure.context;
    const brokenAt = this.refusedAt ?? walker.damageAt ?? walker.cutAt;
    this.refusedAt = undefined;
    if (walker.partition?.pack.kind === 'footer') {
      this.release();
      return void (this.isDone = true);
    }
    // Packets inside the last one show that its length was wrong, or that bytes are missing from it.
    const suspect = walker.damageAt !== undefined && latest?.end === brokenAt ? latest : undefined;
    const next = brokenAt === undefined ? undefined : await this.search.next((suspect?.valueOffset ?? brokenAt) + 1);
    const isSuspectBad = next !== undefined && next.offset < brokenAt!;
    if (isSuspectBad && this.held.at(-1)?.offset === suspect!.valueOffset) this.forget(this.held.pop()!);
    const from = this.held.length < this.fullCount ? (this.held[0]?.offset ?? brokenAt) : brokenAt;
    if (this.held.length < this.fullCount) for (const piece of this.held.splice(0)) this.forget(piece);
    this.release();
    this.isDone = !next;
    const size = (next?.offset ?? source.size!) - Math.min(from ?? Infinity, isSuspectBad ? suspect!.offset : Infinity);
    if (!next) {
      if (size > 0 && !this.cutTrack)
        reporter.warn(
          'bytes-lost',
          `left out the last ${counted(size, 'byte')}, which hold no whole content package`,
          from,
        );
      return;
    }
    const lost = await this.restorePosition(next.offset);
    const effect =
      lost === undefined
        ? 'what follows is joined on'
        : `${counted(lost, 'empty edit unit')} keep what follows on time`;
    reporter
      .about(`damage ${++this.damageCount < MAX_LISTED ? this.damageCount : 'and more'}`)
      .warn(
        'bytes-lost',
        `left out ${counted(size, 'byte')}; ${effect}, and pictures next to it may be impaired`,
        from,
      );
    this.isLost = true;
    this.latest = undefined;
    walker.moveTo(next.offset);
  }

  private release(): void {
    if (this.held.length === 0) return;
    this.fullCount = this.held.length;
    this.pieces.push(...this.held.splice(0));
  }

  private forget({ track, position }: Piece): void {
    this.positions.set(track, position!);
  }

  /** Where the index has the next content package, says how many were lost. */
  private async restorePosition(offset: number): Promise<number | undefined> {
    const { lead, structure, positions } = this;
    const index = lead && structure.outline.tail?.rows && (await structure.indexOf(lead));
    if (!index) return undefined;
    const map = await structure.partitions();
    const start = positions.get(lead)!;
    let next = await this.search.next(offset);
    for (let count = 0; next && next.trackNumber !== lead.trackNumber && count < MAX_PACKAGE_LEAD; count++)
      next = await this.search.next(next.end);
    for (
      let position = start, entry;
      next && (entry = await index.entry(position)) && !(entry.isConstant && entry.streamOffset > offset);
      position++
    ) {
      const place = await map.locate(lead.bodySid, entry.streamOffset, offset);
      if (!place || place.offset < next.offset - (structure.firstKey === lead.trackNumber ? 0 : MAX_PACKAGE_LEAD))
        continue;
      if (place.offset > next.offset) break;
      for (const track of positions.keys()) positions.set(track, position);
      return position - start;
    }
    return undefined;
  }
}
