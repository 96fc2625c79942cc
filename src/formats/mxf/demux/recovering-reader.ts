import { counted } from '../../../core/diagnostics.js';
import { sameRatio } from '../../../core/rational.js';
import type { Klv } from '../klv/klv.js';
import { ITEM_TYPES } from '../metadata/labels.js';
import { ElementReader, type Cursor, type ElementChunk } from './element-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { IndexTable } from './index-table.js';
import { KeySearch } from './key-search.js';
import type { ReadMode } from './klv-reader.js';
import { MAX_ELEMENT_SIZE } from './limits.js';
import type { EssenceTrack } from './packages.js';

/** A system item and its fill are no longer than this. */
const MAX_PACKAGE_LEAD = 2 ** 12;
/** Each damaged stretch is reported by itself, up to this many. */
const MAX_LISTED = 100;

/** A scan that steps over damage, and hands over only whole content packages. */
export class RecoveringReader extends ElementReader {
  private readonly search: KeySearch;
  /** The track that begins every content package, where they are all alike. */
  private readonly lead: EssenceTrack | undefined;
  /** The latest content package, until what follows shows that it is whole. */
  private held: ElementChunk[] = [];
  private fullCount: number;
  private latest: Klv | undefined;
  private refusedAt: number | undefined;
  /** Since damage: the rest of a package is being passed over, and the next one's position is not known. */
  private isLost = false;
  private damageCount = 0;

  constructor(
    fileReader: MxfFileReader,
    tracks: readonly EssenceTrack[],
    cursor: Cursor,
    indexes?: Map<EssenceTrack, IndexTable>,
  ) {
    super(fileReader, tracks, cursor, indexes);
    this.search = new KeySearch(fileReader.context);
    const isRegular = tracks.every(
      ({ wrapping, editRate }) => wrapping === 'frame' && sameRatio(editRate, tracks[0].editRate),
    );
    const rank = ({ type, trackNumber }: EssenceTrack): number => 256 * ITEM_TYPES[type] + (trackNumber & 0xff);
    this.lead = isRegular ? tracks.reduce((first, track) => (rank(track) < rank(first) ? track : first)) : undefined;
    this.fullCount = tracks.length;
    this.isLost = cursor.partition === undefined;
  }

  override readModeOf(klv: Klv): ReadMode {
    const mode = super.readModeOf(klv);
    const isAbsurd = klv.end - klv.valueOffset > MAX_ELEMENT_SIZE && (mode === 'whole' || klv.kind !== 'essence');
    if (isAbsurd) this.refusedAt = klv.offset;
    return isAbsurd ? 'stop' : mode;
  }

  override take(klv: Klv, bytes: Uint8Array, offset: number): void {
    const { chunks, lead } = this;
    const count = chunks.length;
    super.take(klv, bytes, offset);
    this.latest = klv;
    if (!lead || chunks.length === count) return;
    const chunk = chunks.pop()!;
    if (chunk.track === lead || this.held.some(({ track }) => track === chunk.track)) this.release();
    if (this.isLost && chunk.track !== lead) this.positions.set(chunk.track, chunk.position!);
    else this.held.push(chunk);
    this.isLost &&= chunk.track !== lead;
  }

  override async advance(): Promise<ElementChunk[]> {
    // The window is about to move.
    const { buffer } = this.klvReader.buffered.bytes;
    for (const chunk of this.held) if (chunk.bytes.buffer === buffer) chunk.bytes = chunk.bytes.slice();
    return super.advance();
  }

  protected override async finish(): Promise<void> {
    const { klvReader, latest, fileReader } = this;
    const { reporter, source } = fileReader.context;
    const brokenAt = this.refusedAt ?? klvReader.damageAt ?? klvReader.truncatedAt;
    this.refusedAt = undefined;
    if (klvReader.partition?.pack.kind === 'footer') {
      this.release();
      return void (this.isDone = true);
    }
    // Packets inside the last one show that its length was wrong, or that bytes are missing from it.
    const suspect = klvReader.damageAt !== undefined && latest?.end === brokenAt ? latest : undefined;
    const next = brokenAt === undefined ? undefined : await this.search.next((suspect?.valueOffset ?? brokenAt) + 1);
    const isSuspectBad = next !== undefined && next.offset < brokenAt!;
    if (isSuspectBad && this.held.at(-1)?.offset === suspect!.valueOffset) this.forget(this.held.pop()!);
    const from = this.held.length < this.fullCount ? (this.held[0]?.offset ?? brokenAt) : brokenAt;
    if (this.held.length < this.fullCount) for (const chunk of this.held.splice(0)) this.forget(chunk);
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
    klvReader.moveTo(next.offset);
  }

  private release(): void {
    if (this.held.length === 0) return;
    this.fullCount = this.held.length;
    this.chunks.push(...this.held.splice(0));
  }

  private forget({ track, position }: ElementChunk): void {
    this.positions.set(track, position!);
  }

  /** Where the index has the next content package, says how many were lost. */
  private async restorePosition(offset: number): Promise<number | undefined> {
    const { lead, fileReader, positions } = this;
    const index = lead && fileReader.layout.footerInfo?.entries && (await fileReader.indexOf(lead));
    if (!index) return undefined;
    const map = await fileReader.partitions();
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
      if (!place || place.offset < next.offset - (fileReader.firstKey === lead.trackNumber ? 0 : MAX_PACKAGE_LEAD))
        continue;
      if (place.offset > next.offset) break;
      for (const track of positions.keys()) positions.set(track, position);
      return position - start;
    }
    return undefined;
  }
}
