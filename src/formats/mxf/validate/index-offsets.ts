import { hexWord } from '../../../core/bytes.js';
import { Queue } from '../../../core/queue.js';
import type { IndexedUnit, IndexTable } from '../demux/index-table.js';
import type { EssenceTrack } from '../demux/packages.js';
import { typeOfElement } from '../demux/track-map.js';
import { elementOffset } from '../klv/index-segment.js';
import { SHORT_HEADER_SIZE } from '../klv/klv.js';
import { FILL, type ContentPackage } from './content-packages.js';
import { isSystemKey } from './elements.js';
import type { EntryCheck } from './entry-checks.js';
import type { Findings, Where } from './findings.js';

// The checks that an index points at the content packages and their elements (ST 379-2 8.4.4).

/** The sizes of a key with a 4-byte length and with an 8-byte one. */
const ELEMENT_HEADER_SIZES = [SHORT_HEADER_SIZE, SHORT_HEADER_SIZE + 4];

/** A frame-wrapped content package is where its entry says, and so is each of its elements. */
export function packageOffsetCheck(contentPackage: ContentPackage, findings: Findings): EntryCheck {
  const { position, offset, streamOffset } = contentPackage;
  const run = (entry: IndexedUnit): void => {
    const where = { offset, editUnit: position };
    if (entry.streamOffset === streamOffset) {
      checkDeltas(entry, contentPackage, where, findings);
    } else {
      const text = `the index gives stream offset ${entry.streamOffset}, not ${streamOffset}`;
      findings.add('index-stream-offset', text, where);
    }
  };
  return { position, streamOffset, run };
}

/** The delta entries point at the package's keys, in their order. That of a missing element points at the next key. */
function checkDeltas(
  entry: IndexedUnit,
  { packetStarts, keys }: ContentPackage,
  where: Where,
  findings: Findings,
): void {
  const report = (text: string): void => findings.add('index-element-offset', text, where);
  const packets = entry.deltas.map((delta) => packetStarts.indexOf(elementOffset(entry, delta)));
  const wrongDelta = packets.findIndex((packet, index) => packet < (packets[index - 1] ?? 0));
  if (wrongDelta >= 0) {
    const target = packets[wrongDelta] < 0 ? 'no key' : 'a key before that of the element before it';
    report(`the slice and delta of element ${wrongDelta + 1} point at ${target}`);
    return;
  }

  const hasPacketForEach = packets.length <= keys.length;
  const sharedDelta = packets.findIndex((packet, index) => packet === packets[index - 1] || packet === keys.length);
  if (findings.claims.isConstrained && hasPacketForEach && sharedDelta >= 0) {
    report(`the slice and delta of element ${sharedDelta + 1} point at no key of its own`);
    return;
  }

  // An index need not have every element, but one with enough delta entries for them all means to.
  const elements = [...new Set(keys.filter((key) => key !== FILL && typeOfElement(key) !== undefined))];
  const systemDeltas = packets.filter((packet) => isSystemKey(keys[packet])).length;
  const missed = elements.find((key) => !packets.includes(keys.indexOf(key)));
  const hasDeltaForEach = packets.length - systemDeltas >= elements.length;
  if (missed !== undefined && hasDeltaForEach) {
    report(`no slice and delta point at element ${hexWord(missed)}`);
  }

  if (entry.temporalOffset === 0) return;
  for (const [index, { posTableIndex }] of entry.deltas.entries()) {
    const key = keys[packets[index]];
    const isLastAtKey = packets[index + 1] !== packets[index];
    const isReordered = posTableIndex < 0;
    if (!isReordered || !isLastAtKey || typeOfElement(key) !== 'audio') continue;
    findings.add('index-reordering', `the index has sound element ${hexWord(key)} reordered with the pictures`, where);
  }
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

  /** At the end, the entries that are left point past the last package. */
  async runChecks(isAtEnd: boolean): Promise<void> {
    const { packages, table, track } = this;
    // A damaged index may claim entries without end.
    while ((packages.length > 0 || isAtEnd) && this.position < (track.stored ?? 0)) {
      const entry = table.cached(this.position) ?? (await table.entry(this.position));
      if (!entry || entry.isConstant) break;
      const contentPackage = packages.at(0);
      const distance = entry.streamOffset - (contentPackage?.streamOffset ?? Infinity);
      const pointsAtLaterPackage = distance > 0 && !ELEMENT_HEADER_SIZES.includes(distance);
      if (pointsAtLaterPackage) {
        packages.shift();
        continue;
      }
      const where = { offset: contentPackage?.offset ?? entry.segmentOffset, editUnit: this.position };
      if (distance < 0) {
        const text = `stream offset ${entry.streamOffset} is not that of a content package`;
        this.findings.add('index-stream-offset', text, where);
      } else if (distance === 0) {
        checkDeltas(entry, contentPackage!, where, this.findings);
      }
      this.position++;
    }
    packages.clear();
  }
}
