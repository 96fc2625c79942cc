import { formatRatio, sameRatio } from '../../../core/rational.js';
import type { ScanType } from '../../../media/packet.js';
import type { CodedPictureInfo, VideoFormat } from '../../../media/video-format.js';

/** Longer groups than this are not compared picture by picture. */
const MAX_PATTERN = 0xffff;
/** Sequence headers that differ only in their matrices are endless; this many tell all that a descriptor says. */
const MAX_FORMATS = 64;

/** What holds for all the pictures of a stream seen so far. It is what descriptors are made from and checked against. */
export class StreamStatistics<F extends VideoFormat = VideoFormat> {
  /** The formats seen, the first one first. */
  readonly formats: F[] = [];
  readonly scans = new Set<ScanType>();
  readonly activeFormats = new Set<number>();
  count = 0;
  intraCount = 0;
  fieldPairCount = 0;
  /** How many groups are closed, and how many open. */
  closedGroups = 0;
  openGroups = 0;
  maxGop = 0;
  maxBRun = 0;
  maxReorderDepth = 0;
  isSingleSequence = true;
  private latestFormat: F | undefined;
  private sinceIntra = 0;
  private anchors = 0;
  private bRun = 0;
  private minBRun = Infinity;
  /** The picture types of the first group, in stored order. */
  private readonly pattern: string[] = [];
  private inGroup = 0;
  private isPatternKnown = false;
  private isPatternKept = true;

  /** Returns what changed, where the picture brings a format that the first one's descriptor does not fit. */
  add(picture: CodedPictureInfo<F>): string | undefined {
    this.scans.add(picture.scan);
    if (picture.activeFormat !== undefined) this.activeFormats.add(picture.activeFormat);
    if (picture.isFieldPair) this.fieldPairCount++;
    if (picture.startsGroup && picture.isClosed) this.closedGroups++;
    else if (picture.startsGroup) this.openGroups++;
    this.maxReorderDepth = Math.max(this.maxReorderDepth, picture.reorderDepth);
    this.followTypes(picture);
    this.count++;
    return picture.format === this.latestFormat ? undefined : this.addFormat(picture.format);
  }

  get isIntraOnly(): boolean {
    return this.intraCount === this.count;
  }

  /** The last group may be cut short. */
  get hasIdenticalGops(): boolean {
    return this.isPatternKept;
  }

  get hasConstantBRuns(): boolean {
    return Math.min(this.minBRun, this.anchors > 1 ? this.bRun : Infinity) >= this.maxBRun;
  }

  /** The highest stated bit rate, where every sequence header states one. */
  get bitRate(): number | undefined {
    const highest = Math.max(...this.formats.map(({ bitRate }) => bitRate ?? Infinity));
    return highest < 2 ** 32 ? highest : undefined;
  }

  /** The value, where it is the same in every format. */
  common<T>(valueOf: (format: F) => T): T | undefined {
    const value = valueOf(this.formats[0]);
    return this.formats.every((format) => valueOf(format) === value) ? value : undefined;
  }

  private followTypes({ type, startsGroup }: CodedPictureInfo): void {
    if (type === 'I') this.intraCount++;
    this.sinceIntra = type === 'I' ? 1 : this.sinceIntra + 1;
    this.maxGop = Math.max(this.maxGop, this.sinceIntra);
    if (type === 'B') {
      this.maxBRun = Math.max(this.maxBRun, ++this.bRun);
    } else {
      // The B pictures stored after an anchor are shown before it, so the stream's first has no full run.
      if (++this.anchors > 2) this.minBRun = Math.min(this.minBRun, this.bRun);
      this.bRun = 0;
    }

    const hasGroups = this.closedGroups + this.openGroups > 0;
    if (this.count > 0 && (hasGroups ? startsGroup : type === 'I')) {
      if (this.inGroup !== this.pattern.length) this.isPatternKept = false;
      this.isPatternKnown = true;
      this.inGroup = 0;
    }
    if (!this.isPatternKnown && this.inGroup < MAX_PATTERN) this.pattern.push(type);
    else if (this.isPatternKnown && this.pattern[this.inGroup] !== type) this.isPatternKept = false;
    this.inGroup++;
  }

  private addFormat(format: F): string | undefined {
    const [first = format] = this.formats;
    const identity = JSON.stringify(format);
    this.isSingleSequence = this.latestFormat === undefined;
    this.latestFormat = format;
    if (this.formats.some((known) => JSON.stringify(known) === identity)) return undefined;
    if (this.formats.length === MAX_FORMATS) this.formats.splice(this.leastTellingFormat(), 1);
    this.formats.push(format);
    if (sameRatio(first.aspectRatio, format.aspectRatio)) return undefined;
    return `the aspect ratio changes from ${formatRatio(first.aspectRatio)} to ${formatRatio(format.aspectRatio)}`;
  }

  private leastTellingFormat(): number {
    const rates = this.formats.map(({ bitRate }, index) => (index === 0 ? Infinity : (bitRate ?? Infinity)));
    return Math.max(1, rates.indexOf(Math.min(...rates)));
  }
}
