import { readUnsigned } from '../../../core/bytes.js';
import { isEssence, type Partition } from '../demux/klv-reader.js';
import { MAX_PARTITIONS } from '../demux/limits.js';
import type { Klv } from '../klv/klv.js';
import {
  decodePackEdition,
  decodeRandomIndexPack,
  MAJOR_VERSION,
  MINOR_VERSION,
  RIP_LENGTH_SIZE,
  type PartitionEntry,
} from '../klv/partition.js';
import type { Findings } from './findings.js';

/** How many different values of FooterPartition are kept for checking. All but one of them are wrong. */
const MAX_STATED_FOOTERS = 8;

/** A partition whose end has not been reached. */
interface OpenPartition {
  partition: Partition;
  /** The file offsets of its primer pack and of its first index segment. */
  metadataStart?: number;
  indexStart?: number;
}

/** Checks each partition pack against what its partition holds, and the random index pack against them all. */
export class PartitionRules {
  footer: Partition | undefined;
  hasRandomIndex = false;
  /** The partitions so far, at their offsets in the file. */
  private readonly entries: PartitionEntry[] = [];
  /** For each value of FooterPartition, the offset of the first pack that states it. */
  private readonly statedFooters = new Map<number, number>();
  /** The bytes of each essence container so far, by BodySID. */
  private readonly streamLengths = new Map<number, number>();
  private current: OpenPartition | undefined;

  constructor(
    private readonly findings: Findings,
    /** The bytes before the header partition, which the offsets in packs do not count. */
    private readonly runIn: number,
  ) {}

  take(klv: Klv, value: Uint8Array, partition: Partition): void {
    const { current } = this;
    if (klv.kind === 'partition') {
      this.checkPack(klv, value, partition);
      this.enter(partition);
      return;
    }
    if (klv.kind === 'primer' && current) current.metadataStart ??= klv.offset;
    else if (klv.kind === 'index' && current) current.indexStart ??= klv.offset;
    else if (klv.kind === 'rip') this.checkRandomIndex(klv, value);
    else if (isEssence(klv) && klv.offset === partition.essenceOffset) this.checkEssenceStart(klv, partition);
  }

  /** `end` is where the last partition ends, unless the file is cut short. */
  finish(end: number | undefined): void {
    if (end !== undefined) this.leave(end);
    if (!this.footer) return;
    const actual = this.footer.offset - this.runIn;
    for (const [stated, offset] of this.statedFooters) {
      if (stated === actual) continue;
      const text = `FooterPartition is ${stated}, and the footer is at ${actual}`;
      this.findings.add('partition-links', text, { offset, subject: 'footer' });
    }
  }

  private enter(partition: Partition): void {
    const { entries, statedFooters } = this;
    const { offset, pack } = partition;
    this.leave(offset);
    this.checkOrder(partition);
    this.checkLinks(partition);

    const statesNewFooter = pack.footerPartition > 0 && !statedFooters.has(pack.footerPartition);
    if (statesNewFooter && statedFooters.size < MAX_STATED_FOOTERS) statedFooters.set(pack.footerPartition, offset);
    if (pack.kind === 'footer') this.footer = partition;
    if (entries.length < MAX_PARTITIONS) entries.push({ bodySid: pack.bodySid, offset });
    this.current = { partition };
  }

  private checkPack({ trackNumber }: Klv, value: Uint8Array, { offset, pack }: Partition): void {
    const report = (subject: string, text: string, isHarmless: boolean): void =>
      this.findings.add('partition-pack', text, { offset, subject, isHarmless });
    const { majorVersion, minorVersion, isStatusKnown } = decodePackEdition(trackNumber, value);
    if (majorVersion !== MAJOR_VERSION || minorVersion > MINOR_VERSION) {
      const text = `its version is ${majorVersion}.${minorVersion}, which no edition of the standard has`;
      report('version', text, majorVersion === MAJOR_VERSION);
    }
    if (!isStatusKnown) report('status', 'byte 15 of its key is no partition status', false);
    else if (pack.kind === 'footer' && !pack.isClosed) report('status', 'the footer is open', true);
    if (pack.kind === 'footer' && pack.footerPartition === 0) {
      report('footer', "the footer's FooterPartition is 0", true);
    }
    if (pack.kag === 0) report('kag', 'KAGSize is 0, and a file with no grid has 1', true);
    if (pack.bodySid !== 0 && pack.bodySid === pack.indexSid) {
      this.findings.add('stream-id', `BodySID and IndexSID are both ${pack.bodySid}`, { offset, isHarmless: true });
    }
  }

  private checkOrder({ offset, pack }: Partition): void {
    const isFirst = this.entries.length === 0;
    const isHeader = pack.kind === 'header';
    if (!this.footer && isHeader === isFirst) return;
    const text = `a ${pack.kind} partition comes after the ${this.footer ? 'footer' : 'header'}`;
    this.findings.add('partition-order', text, { offset });
  }

  private checkLinks({ offset, pack }: Partition): void {
    const checkLink = (subject: string, stated: number, fileOffset: number): void => {
      const actual = fileOffset - this.runIn;
      if (stated === actual) return;
      this.findings.add('partition-links', `${subject} is ${stated}, not ${actual}`, { offset, subject });
    };
    checkLink('ThisPartition', pack.thisPartition, offset);
    checkLink('PreviousPartition', pack.previousPartition, this.entries.at(-1)?.offset ?? this.runIn);
  }

  /** Checks the current partition, now that it is known to end at `end`. */
  private leave(end: number): void {
    const { current } = this;
    if (!current) return;
    this.current = undefined;
    if (!current.partition.pack.isGenericStream) this.checkByteCounts(current, end);
    this.checkIndexSid(current);
    this.checkBodyOffset(current.partition, end);
    this.checkGrid(current);
  }

  private checkGrid({ partition, metadataStart, indexStart }: OpenPartition): void {
    for (const offset of [metadataStart, indexStart]) {
      if (offset === undefined || isOnGrid(offset, partition)) continue;
      const text = `the ${offset === indexStart ? 'index' : 'metadata'} does not start on the grid of ${partition.pack.kag} bytes`;
      this.findings.add('kag-alignment', text, { offset, subject: 'metadata' });
    }
  }

  private checkByteCounts({ partition, metadataStart, indexStart }: OpenPartition, end: number): void {
    const { offset, pack, essenceOffset } = partition;
    const checkCount = (subject: string, stated: number, actual: number): void => {
      if (stated === actual) return;
      // Only where essence follows does a reader add the counts up to find it.
      const isHarmless = essenceOffset === undefined && stated < actual;
      const where = { offset, subject, isHarmless };
      this.findings.add('partition-byte-count', `${subject} is ${stated}, not ${actual}`, where);
    };
    const indexEnd = essenceOffset ?? end;
    const metadataEnd = Math.min(indexStart ?? indexEnd, indexEnd);
    checkCount('HeaderByteCount', pack.headerByteCount, metadataEnd - (metadataStart ?? metadataEnd));
    checkCount('IndexByteCount', pack.indexByteCount, indexEnd - metadataEnd);
  }

  private checkIndexSid({ partition: { offset, pack }, indexStart }: OpenPartition): void {
    const where = { offset, subject: 'index' };
    const hasIndex = indexStart !== undefined;
    if (pack.indexSid === 0 && hasIndex) {
      this.findings.add('partition-sid', 'IndexSID is 0, and the partition has an index', where);
    } else if (pack.indexSid !== 0 && !hasIndex) {
      const text = `IndexSID is ${pack.indexSid}, and the partition has no index`;
      this.findings.add('partition-sid', text, { ...where, isHarmless: true });
    }
  }

  private checkBodyOffset({ offset, pack, essenceOffset }: Partition, end: number): void {
    if (this.streamLengths.size > MAX_PARTITIONS) return;
    const expected = this.streamLengths.get(pack.bodySid) ?? 0;
    // A partition with no essence may say 0, or how far its container has got.
    if (essenceOffset === undefined && this.isZeroOrStreamLength(pack.bodyOffset)) return;
    if (pack.bodyOffset !== expected) {
      const where = { offset, isHarmless: pack.isGenericStream || essenceOffset === undefined };
      this.findings.add('body-offset', `BodyOffset is ${pack.bodyOffset}, not ${expected}`, where);
    }
    if (essenceOffset !== undefined) this.streamLengths.set(pack.bodySid, expected + end - essenceOffset);
  }

  private isZeroOrStreamLength(bodyOffset: number): boolean {
    return bodyOffset === 0 || [...this.streamLengths.values()].includes(bodyOffset);
  }

  private checkEssenceStart(klv: Klv, partition: Partition): void {
    const { offset, pack } = partition;
    const { findings } = this;
    if (pack.kind === 'footer') findings.add('partition-order', 'the footer holds essence', { offset: klv.offset });
    else if (pack.bodySid === 0) {
      findings.add('partition-sid', 'BodySID is 0, and the partition holds essence', { offset });
    }
    // A clip may be placed so that its value, not its key, is on the grid.
    if (!isOnGrid(klv.offset, partition) && !isOnGrid(klv.valueOffset, partition)) {
      const text = `the essence does not start on the grid of ${pack.kag} bytes`;
      findings.add('kag-alignment', text, { offset: klv.offset });
    }
  }

  private checkRandomIndex({ offset, end }: Klv, value: Uint8Array): void {
    this.leave(offset);
    this.hasRandomIndex = true;
    const fault = this.faultOfEntries(decodeRandomIndexPack(value));
    if (fault) this.findings.add('random-index', fault, { offset });

    const statedLength = readUnsigned(value.subarray(-RIP_LENGTH_SIZE));
    if (statedLength !== end - offset) {
      const text = `it gives its own length as ${statedLength}, not ${end - offset}`;
      this.findings.add('random-index', text, { offset, subject: 'length' });
    }
  }

  /** What is wrong with the random index pack's list of partitions, in words. */
  private faultOfEntries(listed: PartitionEntry[]): string | undefined {
    const { entries, runIn } = this;
    const counts = `it lists ${listed.length} partitions of ${entries.length}`;
    const unlisted = entries.find(({ offset }, index) => listed.at(index)?.offset !== offset - runIn);
    if (unlisted) return `${counts}, and not the one at byte ${unlisted.offset}`;
    if (listed.length !== entries.length) return counts;
    const hasWrongSid = entries.some(({ bodySid }, index) => listed[index].bodySid !== bodySid);
    return hasWrongSid ? 'it gives a partition another BodySID than its pack does' : undefined;
  }
}

function isOnGrid(fileOffset: number, { offset, pack }: Partition): boolean {
  return pack.kag <= 1 || (fileOffset - offset) % pack.kag === 0;
}
