import { readInteger } from '../../../core/bytes.js';
import { isEssence, type Partition } from '../demux/klv-reader.js';
import { MAX_PARTITIONS } from '../demux/limits.js';
import type { Klv } from '../klv/klv.js';
import { decodeRandomIndexPack, type PartitionEntry } from '../klv/partition.js';
import type { Findings } from './findings.js';

/** Checks each partition pack against what its partition holds, and the random index pack against them all. */
export class PartitionRules {
  footer: Partition | undefined;
  hasRandomIndex = false;
  private readonly rows: PartitionEntry[] = [];
  private readonly statedFooters = new Map<number, number>();
  private readonly streamEnds = new Map<number, number>();
  private current: Partition | undefined;
  private metadataStart: number | undefined;
  private indexStart: number | undefined;

  constructor(
    private readonly findings: Findings,
    private readonly runIn: number,
  ) {}

  take(klv: Klv, value: Uint8Array, partition: Partition): void {
    if (klv.kind === 'partition') this.enter(partition);
    else if (klv.kind === 'primer') this.metadataStart ??= klv.offset;
    else if (klv.kind === 'index') this.indexStart ??= klv.offset;
    else if (klv.kind === 'rip') this.checkRandomIndex(klv, value);
    else if (isEssence(klv) && klv.offset === partition.essenceOffset) this.checkEssenceStart(klv, partition);
  }

  /** `end` is where the last partition ends, unless the file is cut short. */
  finish(end: number | undefined): void {
    if (end !== undefined) this.leave(end);
    for (const [stated, offset] of this.footer ? this.statedFooters : []) {
      const actual = this.footer!.offset - this.runIn;
      if (stated !== actual)
        this.findings.add('partition-links', `FooterPartition is ${stated}, and the footer is at ${actual}`, {
          offset,
          subject: 'footer',
        });
    }
  }

  private enter(partition: Partition): void {
    const { findings, runIn, rows } = this;
    const { offset, pack } = partition;
    this.leave(offset);
    if (this.footer || (pack.kind === 'header') !== (rows.length === 0)) {
      findings.add('partition-order', `a ${pack.kind} partition comes after the ${this.footer ? 'footer' : 'header'}`, {
        offset,
      });
    }
    const links = {
      ThisPartition: [pack.thisPartition, offset],
      PreviousPartition: [pack.previousPartition, rows.at(-1)?.offset ?? runIn],
    };
    for (const [subject, [stated, actual]] of Object.entries(links)) {
      if (stated !== actual - runIn)
        findings.add('partition-links', `${subject} is ${stated}, not ${actual - runIn}`, { offset, subject });
    }
    if (pack.footerPartition > 0 && this.statedFooters.size < 8)
      this.statedFooters.set(pack.footerPartition, this.statedFooters.get(pack.footerPartition) ?? offset);
    if (pack.kind === 'footer') this.footer = partition;
    if (rows.length < MAX_PARTITIONS) rows.push({ bodySid: pack.bodySid, offset });
    [this.current, this.metadataStart, this.indexStart] = [partition, undefined, undefined];
  }

  private leave(end: number): void {
    const { current, findings } = this;
    if (!current) return;
    this.current = undefined;
    const { offset, pack, essenceOffset = end } = current;
    const index = Math.min(this.indexStart ?? essenceOffset, essenceOffset);
    const counts = {
      HeaderByteCount: [pack.headerByteCount, index - (this.metadataStart ?? index)],
      IndexByteCount: [pack.indexByteCount, essenceOffset - index],
    };
    for (const [subject, [stated, actual]] of pack.isGenericStream ? [] : Object.entries(counts)) {
      // Only where essence follows does a reader add the counts up to find it.
      const isHarmless = current.essenceOffset === undefined && stated < actual;
      if (stated !== actual)
        findings.add('partition-byte-count', `${subject} is ${stated}, not ${actual}`, { offset, subject, isHarmless });
    }
    if ((pack.indexSid !== 0) !== (this.indexStart !== undefined)) {
      const text = pack.indexSid
        ? `IndexSID is ${pack.indexSid}, and the partition has no index`
        : 'IndexSID is 0, and the partition has an index';
      findings.add('partition-sid', text, { offset, subject: 'index', isHarmless: pack.indexSid !== 0 });
    }
    if (current.essenceOffset === undefined || this.streamEnds.size > MAX_PARTITIONS) return;
    const expected = this.streamEnds.get(pack.bodySid) ?? 0;
    if (pack.bodyOffset !== expected)
      findings.add('body-offset', `BodyOffset is ${pack.bodyOffset}, not ${expected}`, {
        offset,
        isHarmless: pack.isGenericStream,
      });
    this.streamEnds.set(pack.bodySid, expected + end - essenceOffset);
  }

  private checkEssenceStart(klv: Klv, { offset, pack }: Partition): void {
    if (pack.kind === 'footer')
      this.findings.add('partition-order', 'the footer holds essence', { offset: klv.offset });
    else if (pack.bodySid === 0)
      this.findings.add('partition-sid', 'BodySID is 0, and the partition holds essence', { offset });
    // A clip may be placed so that its value, not its key, is on the grid.
    if (pack.kag > 1 && (klv.offset - offset) % pack.kag !== 0 && (klv.valueOffset - offset) % pack.kag !== 0) {
      this.findings.add('kag-alignment', `the essence does not start on the grid of ${pack.kag} bytes`, {
        offset: klv.offset,
      });
    }
  }

  private checkRandomIndex({ offset, end }: Klv, value: Uint8Array): void {
    const { rows, runIn, findings } = this;
    this.leave(offset);
    this.hasRandomIndex = true;
    const listed = decodeRandomIndexPack(value);
    const wrong = rows.findIndex((row, index) => listed[index]?.offset !== row.offset - runIn);
    if (wrong >= 0 || listed.length !== rows.length) {
      findings.add(
        'random-index',
        `it lists ${listed.length} partitions of ${rows.length}${wrong >= 0 ? `, and not the one at byte ${rows[wrong].offset}` : ''}`,
        { offset },
      );
    } else if (rows.some((row, index) => listed[index].bodySid !== row.bodySid)) {
      findings.add('random-index', 'it gives a partition another BodySID than its pack does', { offset });
    }
    const length = readInteger(value.subarray(-4));
    if (length !== end - offset)
      findings.add('random-index', `it gives its own length as ${length}, not ${end - offset}`, {
        offset,
        subject: 'length',
      });
  }
}
