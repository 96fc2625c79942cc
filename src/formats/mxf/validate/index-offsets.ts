// The checks that an index points at the content packages and their elements (ST 379-2 8.4.4).
import { Queue } from '../../../core/queue.js';
import type { IndexedUnit, IndexTable } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { elementOffset } from '../klv/index-segment.js';
import { SHORT_HEADER_SIZE } from '../klv/klv.js';
import type { ContentPackage } from './content-packages.js';
import type { EntryCheck } from './entry-checks.js';
import type { Findings } from './findings.js';

/** The sizes of a key with a 4-byte length and with an 8-byte one. */
const ELEMENT_HEADER_SIZES = [SHORT_HEADER_SIZE, SHORT_HEADER_SIZE + 4];

/** A frame-wrapped content package is where its entry says, and so is each of its elements. */
export function packageOffsetCheck(contentPackage: ContentPackage, findings: Findings): EntryCheck {
  const { position, offset, streamOffset, packetStarts } = contentPackage;
  const run = (entry: IndexedUnit): void => {
    const where = { offset, editUnit: position };
    if (entry.streamOffset !== streamOffset) {
      const text = `the index gives stream offset ${entry.streamOffset}, not ${streamOffset}`;
      findings.add('index-stream-offset', text, where);
      return;
    }
    const wrongDelta = entry.deltas.findIndex((delta) => !packetStarts.includes(elementOffset(entry, delta)));
    if (wrongDelta >= 0) {
      findings.add('index-element-offset', `the slice and delta of element ${wrongDelta + 1} point at no key`, where);
    }
  };
  return { position, run };
}

/**
 * In a custom wrapping, content packages and edit units do not pair off. Every entry must still point at some content
 * package: at its key, or at its first value byte.
 */
export class CustomOffsetRules {
  private readonly packages = new Queue<ContentPackage>();
  /** The next entry to check. */
  private position = 0;

  constructor(
    private readonly table: IndexTable,
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
  ) {}

  push(contentPackage: ContentPackage): void {
    this.packages.push(contentPackage);
  }

  async runChecks(): Promise<void> {
    const { packages } = this;
    while (packages.length > 0) {
      const entry = await this.table.entry(this.position);
      const stated = entry?.streamOffset ?? Infinity;
      const { streamOffset, offset } = packages.at(0)!;
      const distance = stated - streamOffset;
      const pointsAtLaterPackage = distance > 0 && !ELEMENT_HEADER_SIZES.includes(distance);
      if (pointsAtLaterPackage) {
        packages.shift();
        continue;
      }
      if (distance < 0) {
        const where = { offset, editUnit: this.position };
        this.findings.add('index-stream-offset', `stream offset ${stated} is not that of a content package`, where);
      }
      this.position++;
      // A damaged index may claim entries without end.
      if (this.position > (this.track.stored ?? 0)) packages.clear();
    }
  }
}
