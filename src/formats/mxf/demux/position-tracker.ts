import { ratioValue, type Rational } from '../../../core/rational.js';
import { elementOffset, type DeltaEntry } from '../klv/index-segment.js';
import type { Cursor, ElementChunk } from './essence-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { referenceTrackOf, type EssenceTrack } from './packages.js';

/** No picture is presented further than this from where it is stored: AVC holds back 16 frames at most. */
const MAX_REORDER_DISTANCE = 17;
const MAX_EDIT_UNITS_IN_PACKAGE = 2 ** 20;
/** No multiplex holds sound so far from its picture, so a PosTable entry beyond this is damage. */
const MAX_DELAY = 2 ** 13;

/** Gives chunks their positions: by counting where a track is frame wrapped, and otherwise from the index. */
export class PositionTracker {
  /** The edit unit that each track's next element starts with. */
  private readonly positions: Map<EssenceTrack, number>;
  /** The position after the latest empty picture element. */
  private gapEnd = 0;
  private gapIndex: IndexTable | undefined;

  constructor(
    private readonly fileReader: MxfFileReader,
    tracks: readonly EssenceTrack[],
    cursor: Cursor,
    private readonly indexes?: ReadonlyMap<EssenceTrack, IndexTable>,
  ) {
    this.positions = new Map(tracks.map((track) => [track, cursor.positionOf(track)]));
  }

  positionOf(track: EssenceTrack): number {
    return this.positions.get(track)!;
  }

  /** Says that every track's next element is the one at `position`. */
  jumpTo(position: number): void {
    for (const track of this.positions.keys()) this.positions.set(track, position);
  }

  /** Takes chunks in the order of the file. It waits only where an index segment must be read, and at a gap. */
  async locate(chunks: readonly ElementChunk[]): Promise<void> {
    for (const chunk of chunks) {
      const { track, isEditUnit } = chunk;
      const position = this.positionOf(track);
      if (isEditUnit) {
        chunk.position = position;
        this.positions.set(track, position + 1);
      }

      const index = chunk.isStart ? this.indexes?.get(track) : undefined;
      const entry = index && (index.cached(position) ?? (await index.entry(position)));
      if (entry && entry.streamOffset <= chunk.streamOffset) {
        const offsetInPackage = chunk.streamOffset - entry.streamOffset;
        const ownDelta = entry.deltas.find((delta) => elementOffset(entry, delta) === offsetInPackage);
        chunk.delay = delayOf(entry, ownDelta);
        chunk.position = position;
        chunk.flags = [entry.flags];
        if (!isEditUnit) await this.passPackage(chunk, chunk.flags, index);
      }

      const isEmptyPicture = isEditUnit && chunk.value.size === 0 && track.type === 'video';
      if (isEmptyPicture) chunk.endsOrder = await this.endsOrder(track, position);
    }
  }

  /** Adds the flags of the further edit units in a chunk's content package, and moves its track past them. */
  private async passPackage({ track, streamOffset }: ElementChunk, flags: number[], index: IndexTable): Promise<void> {
    let position = this.positionOf(track) + 1;
    for (; flags.length < MAX_EDIT_UNITS_IN_PACKAGE; position++) {
      const entry = index.cached(position) ?? (await index.entry(position));
      if (!entry || entry.streamOffset > streamOffset) break;
      flags.push(entry.flags);
    }
    this.positions.set(track, position);
  }

  /**
   * Whether every picture stored before a gap is presented before it. Only the index can say: where pictures were lost,
   * the bitstream would put those after the loss before one that came earlier.
   */
  private async endsOrder(track: EssenceTrack, gapPosition: number): Promise<boolean> {
    const continuesGap = gapPosition === this.gapEnd;
    this.gapEnd = gapPosition + 1;
    if (continuesGap || track !== referenceTrackOf(this.fileReader.composition.tracks)) return false;
    this.gapIndex ??= await this.fileReader.indexOf(track);
    const index = this.gapIndex;
    if (!index) return false;

    for (let position = Math.max(0, gapPosition - MAX_REORDER_DISTANCE); position < gapPosition; position++) {
      const entry = index.cached(position) ?? (await index.entry(position));
      if (!entry || position + entry.temporalOffset >= gapPosition) return false;
    }
    return gapPosition > 0;
  }
}

/** The PosTable entry of the element that `delta` describes, in edit units. */
export function delayOf({ posTable }: IndexedUnit, delta: DeltaEntry | undefined): number | undefined {
  const fraction: Rational | undefined = delta && posTable[delta.posTableIndex - 1];
  if (!fraction) return undefined;
  const delay = ratioValue(fraction);
  return Math.abs(delay) < MAX_DELAY ? delay : undefined;
}
