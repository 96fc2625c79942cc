import { Queue } from '../core/queue.js';
import { UNKNOWN, type Placed, type Slot } from './feeds/picture-feed.js';

/** One edit unit of every picture track. A track that has ended has no slot. */
export interface Row {
  position: number;
  slots: (Slot | undefined)[];
  isLast: boolean;
  nextSourceOffset: number;
}

/**
 * Decides which edit units must be stored so that those from `start` to `end` can be shown: the pre-charge before them
 * and the roll-out after (ST 381-2 section 6). Rows go in as they come, and out once that is known of them.
 */
export class Cut {
  /** Known once the row at `start` has come. */
  firstStored: number | undefined;
  private readonly rows = new Queue<Row>();
  /** For each track, where decoding starts for the latest picture shown. */
  private readonly keys: number[] = [];
  private keepFrom = 0;
  /** The furthest position at which a picture that is shown before `end` is stored. */
  private reach = 0;
  /** The first track's pictures that are stored and may not be shown before `end`. */
  private unshown: Placed[] = [];
  private isComplete = false;

  /** With `firstStored`, nothing is cut from the front. */
  constructor(
    readonly start: number,
    readonly end: number,
    firstStored?: number,
  ) {
    this.firstStored = firstStored;
  }

  /** The next row, once it is known whether it is stored and whether it is the last. */
  get head(): Row | undefined {
    const row = this.rows.at(0);
    if (!row || this.isComplete) return row;
    return (this.firstStored === undefined ? row.position < this.keepFrom : row.position < this.end - 1)
      ? row
      : undefined;
  }

  isStored({ position }: Row): boolean {
    return this.firstStored !== undefined && position >= this.firstStored;
  }

  shift(): void {
    this.rows.shift();
  }

  push(row: Row): void {
    this.rows.push(row);
    if (this.firstStored === undefined) this.seekStart(row);
    if (this.end < Infinity) this.seekEnd(row);
    this.isComplete = row.isLast;
  }

  private seekStart({ position, slots, isLast }: Row): void {
    slots.forEach((slot, track) => {
      this.keys[track] = !slot
        ? position
        : slot.shown
          ? (slot.shown.key?.storedAt ?? this.keepFrom)
          : (this.keys[track] ?? position);
    });
    this.keepFrom = Math.max(this.rows.at(0)!.position, Math.min(position, this.start, ...this.keys));
    const hasPicture = slots.length === 0 || slots.some((slot) => slot?.shown);
    if (position >= this.start && (hasPicture || isLast || position >= this.end - 1)) this.firstStored = this.keepFrom;
  }

  private seekEnd(row: Row): void {
    const { position, slots } = row;
    const { end } = this;
    if (position < end) for (const slot of slots) this.reach = Math.max(this.reach, slot?.shown?.storedAt ?? position);
    if (slots[0]?.stored) this.unshown.push(slots[0].stored);
    this.unshown = this.unshown.filter(({ shownAt }) => shownAt === UNKNOWN || shownAt >= end);
    if (position < Math.max(end - 1, this.reach)) return;
    row.isLast = true;

    // The roll-out has as many pictures as positions, so the index can still give each one a place.
    const rank = ({ shownAt }: Placed): number => (shownAt === UNKNOWN ? Number.MAX_SAFE_INTEGER : shownAt);
    this.unshown.sort((a, b) => rank(a) - rank(b) || a.picture.displayOrder - b.picture.displayOrder);
    for (let index = 0; index < this.rows.length; index++) {
      const [slot] = this.rows.at(index)!.slots;
      if (slot?.shown && slot.position >= end) slot.shown = this.unshown.shift();
    }
  }
}
