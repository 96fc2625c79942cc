import { ratioValue, type Rational } from '../../../core/rational.js';
import { elementOffset, type DeltaEntry } from '../klv/index-segment.js';
import type { Cursor, ElementChunk } from './essence-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { IndexedUnit, IndexTable } from './index-table.js';
import { positionOfPackage } from './interleave.js';
import { referenceTrackOf, type EssenceTrack } from './packages.js';

/** No picture is presented further than this from where it is stored: AVC holds back 16 frames at most. */
export const MAX_REORDER_DISTANCE = 17;
const MAX_EDIT_UNITS_IN_PACKAGE = 2 ** 20;
/** No multiplex holds sound so far from its picture, so a PosTable entry beyond this is damage. */
const MAX_DELAY = 2 ** 13;

/** Gives chunks their positions: by counting elements or content packages in frame wrapping, and otherwise from the index. */
export class PositionTracker {
  /** The edit unit that each track's next element starts with. */
  private readonly positions: Map<EssenceTrack, number>;
  /** For each picture track, the position of the first element that the reader met, allowing for any that were lost. */
  private readonly firstPackages = new Map<EssenceTrack, number>();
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
    for (const { interleave } of tracks) {
      if (interleave) this.firstPackages.set(interleave.picture, cursor.positionOf(interleave.picture));
    }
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
      const isFrameWrapped = track.wrapping === 'frame';
      const position = isFrameWrapped ? this.countElement(chunk) : this.positionOf(track);
      if (isEditUnit) chunk.position = position;

      const index = chunk.isStart ? this.indexes?.get(track) : undefined;
      const entry = index && (index.cached(position) ?? (await index.entry(position)));
      if (entry && entry.streamOffset <= chunk.streamOffset) {
        const offsetInPackage = chunk.streamOffset - entry.streamOffset;
        // A missing element has the offset of the one after it.
        const ownDelta = entry.deltas.findLast((delta) => elementOffset(entry, delta) === offsetInPackage);
        chunk.delay = delayOf(entry, ownDelta);
        if (!track.isFreeRunning || chunk.delay !== undefined) chunk.position = position;
        chunk.flags = [entry.flags];
        if (!isFrameWrapped) await this.passPackage(chunk, chunk.flags, index);
      }

      const isEmptyPicture = isEditUnit && chunk.value.size === 0 && track.type === 'video';
      if (isEmptyPicture) chunk.endsOrder = await this.endsOrder(track, position);
    }
  }

  /** The position of an element of a frame-wrapped track. */
  private countElement({ track, picturesBefore = 0 }: ElementChunk): number {
    const { interleave } = track;
    if (interleave) {
      const packagesBefore = interleave.precedesPicture ? picturesBefore : picturesBefore - 1;
      return positionOfPackage(track, interleave, this.firstPackages.get(interleave.picture)! + packagesBefore);
    }
    const position = this.positionOf(track);
    this.positions.set(track, position + 1);
    if (this.firstPackages.has(track)) this.firstPackages.set(track, position - picturesBefore);
    return position;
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
