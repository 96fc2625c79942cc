import type { MappedPartition, SegmentLocation } from './partition-map.js';

/**
 * A partition's index segments usually cover the essence of the partition before it. So the header partition and the
 * first body partition have none, and edit unit 0 is expected in the third.
 */
const FIRST_INDEXED_PARTITION = 2;

/** A partition, by its index in the file's list, and the edit unit position that the search has reached there. */
interface Bound {
  partition: number;
  position: number;
}

/**
 * Chooses which partitions to read in search of the index segment for one position.
 *
 * This is an interpolation search. Over HTTP each partition that is read costs a request, and partitions nearly always
 * hold equal durations, so that the first guess is right or next to right where bisection would take ten or so.
 */
export class IndexSearch {
  /** The segment lies in a partition strictly between these two. */
  private low: Bound = { partition: -1, position: 0 };
  private high: Bound;
  private guess = -1;
  /** Every partition that is nearer to the guess than this has been ruled out. */
  private distance = 0;

  constructor(
    private readonly position: number,
    private readonly partitions: readonly MappedPartition[],
    expectedDuration: number,
  ) {
    this.high = { partition: partitions.length, position: Math.max(expectedDuration, position + 1) };
  }

  /** Takes note of a partition whose segments do not cover the position. One with none says nothing either way. */
  narrow(partition: number, segments: readonly SegmentLocation[]): void {
    if (segments.length === 0 || !this.isWithinBounds(partition)) return;
    const { start } = segments[0];
    const { end } = segments[segments.length - 1];
    if (start > this.position) this.high = { partition, position: start };
    else this.low = { partition, position: Math.min(this.position, end) };
  }

  /** The unread partition that is nearest to where the segment should be. Undefined once none is left. */
  next(): number | undefined {
    const guess = this.interpolate();
    if (guess !== this.guess) {
      this.guess = guess;
      this.distance = 0;
    }
    for (; this.distance <= this.high.partition - this.low.partition; this.distance++) {
      if (this.isCandidate(guess + this.distance)) return guess + this.distance;
      if (this.isCandidate(guess - this.distance)) return guess - this.distance;
    }
    return undefined;
  }

  private interpolate(): number {
    const { low, high } = this;
    const first = low.partition < 0 ? Math.min(FIRST_INDEXED_PARTITION, high.partition - 1) : low.partition + 1;
    const fraction = (this.position - low.position) / Math.max(1, high.position - low.position);
    return first + Math.floor(fraction * (high.partition - first));
  }

  private isCandidate(partition: number): boolean {
    return this.isWithinBounds(partition) && this.partitions[partition].segments === undefined;
  }

  private isWithinBounds(partition: number): boolean {
    return partition > this.low.partition && partition < this.high.partition;
  }
}
