import { formatRatio, sameRatio } from '../../../core/rational.js';
import type { ScanType } from '../../../media/packet.js';
import type { ContentLight, MasteringDisplay } from '../../../media/presentation.js';
import type { CodedPictureInfo, VideoFormat } from '../../../media/video-format.js';

/** GOPs longer than this are not compared picture by picture. */
const MAX_PATTERN_LENGTH = 0xffff;
/** Sequence headers that differ only in their matrices are endless; this many tell all that a descriptor says. */
const MAX_FORMATS = 64;
/** A descriptor holds a bit rate in 32 bits. */
const BIT_RATE_LIMIT = 2 ** 32;

/** What holds for all the pictures of a stream seen so far. Descriptors are made from this, and checked against it. */
export class StreamStatistics<F extends VideoFormat = VideoFormat> {
  /** The formats seen, the first one first. */
  readonly formats: F[] = [];
  readonly scans = new Set<ScanType>();
  /** The AFD codes seen. */
  readonly activeFormats = new Set<number>();
  /** The first HDR values seen. */
  masteringDisplay: MasteringDisplay | undefined;
  contentLight: ContentLight | undefined;
  count = 0;
  intraCount = 0;
  fieldPairCount = 0;
  /** How many GOPs are closed, and how many open. */
  closedGroups = 0;
  openGroups = 0;
  /** The most pictures from one I picture to the next. */
  maxGop = 0;
  /** The most B pictures in succession. */
  maxBRun = 0;
  maxReorderDepth = 0;
  /** The most frames by which a picture is stored later than it is presented. */
  maxDecodingDelay = 0;
  isSingleSequence = true;
  /** Whether every GOP has the picture types of the first. The last GOP may be cut short. */
  hasIdenticalGops = true;
  /** Whether a GOP before the last has a picture whose type the first GOP does not have in that place. */
  hasDifferingGop = false;

  private latestFormat: F | undefined;
  /** The highest display orders so far, in rising order. */
  private readonly highestOrders: number[] = [];
  private picturesSinceIntra = 0;
  /** How many I and P pictures there have been. */
  private anchorCount = 0;
  private currentBRun = 0;
  private minBRun = Infinity;
  /** The picture types of the first GOP, in decode order. */
  private readonly firstGopTypes: string[] = [];
  private isInFirstGop = true;
  private hasDifferingPicture = false;
  private positionInGop = 0;

  /** Returns what changed, where the picture brings a format that the first one's descriptor does not fit. */
  add(picture: CodedPictureInfo<F>): string | undefined {
    // A descriptor counts frames, and a frame has the type of its first field.
    if (picture.field === 'second') return undefined;
    this.scans.add(picture.scan);
    if (picture.activeFormat !== undefined) this.activeFormats.add(picture.activeFormat);
    this.masteringDisplay ??= picture.masteringDisplay;
    this.contentLight ??= picture.contentLight;
    if (picture.isFieldPair) this.fieldPairCount++;
    this.maxReorderDepth = Math.max(this.maxReorderDepth, picture.reorderDepth);
    this.measureDelay(picture);
    this.measureGop(picture);
    this.measureBRun(picture);
    this.compareWithFirstGop(picture);
    this.count++;
    return picture.format === this.latestFormat ? undefined : this.addFormat(picture.format);
  }

  get isIntraOnly(): boolean {
    return this.intraCount === this.count;
  }

  get hasGopHeaders(): boolean {
    return this.closedGroups + this.openGroups > 0;
  }

  get hasConstantBRuns(): boolean {
    const lastBRun = this.anchorCount > 1 ? this.currentBRun : Infinity;
    return Math.min(this.minBRun, lastBRun) >= this.maxBRun;
  }

  /** The highest stated bit rate, where every sequence header states one. */
  get bitRate(): number | undefined {
    const highest = Math.max(...this.formats.map(({ bitRate }) => bitRate ?? Infinity));
    return highest < BIT_RATE_LIMIT ? highest : undefined;
  }

  /** The value, where it is the same in every format. */
  common<T>(valueOf: (format: F) => T): T | undefined {
    const value = valueOf(this.formats[0]);
    return this.formats.every((format) => valueOf(format) === value) ? value : undefined;
  }

  /** The picture that the most earlier ones are presented after is the one that is stored latest, and by that many. */
  private measureDelay({ displayOrder, reorderDepth }: CodedPictureInfo): void {
    const { highestOrders } = this;
    let place = highestOrders.length;
    for (; place > 0 && highestOrders[place - 1] > displayOrder; place--) {
      highestOrders[place] = highestOrders[place - 1];
    }
    highestOrders[place] = displayOrder;
    this.maxDecodingDelay = Math.max(this.maxDecodingDelay, highestOrders.length - 1 - place);
    while (highestOrders.length > reorderDepth) highestOrders.shift();
  }

  private measureGop({ type, startsGroup, isClosed }: CodedPictureInfo): void {
    if (startsGroup) {
      if (isClosed) this.closedGroups++;
      else this.openGroups++;
    }
    if (type === 'I') {
      this.intraCount++;
      this.picturesSinceIntra = 0;
    }
    this.picturesSinceIntra++;
    this.maxGop = Math.max(this.maxGop, this.picturesSinceIntra);
  }

  private measureBRun({ type }: CodedPictureInfo): void {
    if (type === 'B') {
      this.currentBRun++;
      this.maxBRun = Math.max(this.maxBRun, this.currentBRun);
      return;
    }
    this.anchorCount++;
    // The B pictures that are decoded after an anchor are presented before it, so the first anchor has no full run.
    if (this.anchorCount > 2) this.minBRun = Math.min(this.minBRun, this.currentBRun);
    this.currentBRun = 0;
  }

  private compareWithFirstGop({ type, startsGroup }: CodedPictureInfo): void {
    const { firstGopTypes } = this;
    const startsGop = this.hasGopHeaders ? startsGroup : type === 'I';
    if (startsGop && this.count > 0) {
      if (this.positionInGop !== firstGopTypes.length) this.hasIdenticalGops = false;
      this.hasDifferingGop = this.hasDifferingPicture;
      this.isInFirstGop = false;
      this.positionInGop = 0;
    }
    if (this.isInFirstGop) {
      if (this.positionInGop < MAX_PATTERN_LENGTH) firstGopTypes.push(type);
    } else if (firstGopTypes[this.positionInGop] !== type) {
      this.hasIdenticalGops = false;
      this.hasDifferingPicture = true;
    }
    this.positionInGop++;
  }

  private addFormat(format: F): string | undefined {
    const first = this.formats.at(0) ?? format;
    this.isSingleSequence = this.latestFormat === undefined;
    this.latestFormat = format;
    const json = JSON.stringify(format);
    const isKnown = this.formats.some((known) => JSON.stringify(known) === json);
    if (isKnown) return undefined;
    if (this.formats.length === MAX_FORMATS) this.dropLowestBitRateFormat();
    this.formats.push(format);
    if (sameRatio(first.aspectRatio, format.aspectRatio)) return undefined;
    return `the aspect ratio changes from ${formatRatio(first.aspectRatio)} to ${formatRatio(format.aspectRatio)}`;
  }

  /** A descriptor needs the first format and the highest bit rate, so those are kept. */
  private dropLowestBitRateFormat(): void {
    const laterRates = this.formats.slice(1).map(({ bitRate }) => bitRate ?? Infinity);
    const lowest = laterRates.indexOf(Math.min(...laterRates));
    this.formats.splice(1 + lowest, 1);
  }
}
