import { counted, type Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { HeaderScanner, Kernel } from '../kernel/kernel.js';
import { HEADER_RECORD_WORDS, SUMMARY_LOOKAHEAD } from '../kernel/tables.js';
import type { Timestamp } from '../media/packet.js';
import { breakingChange, type CodedPicture, type CodedPictureInfo, type VideoFormat } from '../media/video-format.js';
import { Parser } from './parser.js';

/** The most that a 4-byte BER length can count (ST 381-2 8.1.1.4). */
const MAX_PICTURE_SIZE = 2 ** 24 - 1;

const BLOCK_SIZE = 2 ** 21;
/** How much one kernel call scans, which is about one read. Its tables have room for a start code at every third byte. */
const SLAB_SIZE = 2 ** 18 + 2;
const CODES_SIZE = (4 * SLAB_SIZE) / 3;
const NONE = -1;

type Draft<F extends VideoFormat> = { -readonly [Key in keyof CodedPicture<F>]: CodedPicture<F>[Key] };

/**
 * Cuts a start-code stream into access units (ST 381-2 4.11). A codec's framer reads each header and says where an
 * access unit may begin and where a picture does; this class finds the headers and keeps the bytes.
 */
export abstract class VideoParser<F extends VideoFormat = VideoFormat> extends Parser<CodedPicture<F>> {
  /** The picture whose bytes are arriving. */
  protected current: Draft<F> | undefined;
  /** Where the bytes being read began: the stream's start, or that of the element being described. */
  protected readFrom = 0;
  /** Where the next access unit begins, if a picture follows. */
  private boundary = NONE;
  private scanned = 0;
  /** The last start code found, until enough of what follows it is there to be read. */
  private unread = NONE;
  private unreadSummary = 0;
  /** What the marks said of the latest picture or field. */
  private timestamp: Timestamp | undefined;
  private followsLoss = false;
  /** The pictures found so far, while describing. */
  private described: CodedPictureInfo<F>[] | undefined;
  private readonly codes: number;
  private readonly rows: number;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly extract: HeaderScanner,
    /** What decoding starts from, for messages. */
    private readonly startPoint: string,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
    this.codes = kernel.heap.scratch(CODES_SIZE * (1 + HEADER_RECORD_WORDS));
    this.rows = this.codes + CODES_SIZE;
  }

  /** Reads one element that is already cut, and says what pictures it holds. Nothing is emitted or refused. */
  parseHeaders(element: Uint8Array): CodedPictureInfo<F>[] {
    const pictures: CodedPictureInfo<F>[] = (this.described = []);
    this.push(element);
    this.end();
    this.scanned = this.readFrom = this.buffer.length;
    this.boundary = NONE;
    this.current = undefined;
    return pictures;
  }

  /** How many bytes of a header `readHeader` needs, should the next start code be further off than that. */
  protected abstract lookaheadOf(summary: number): number;

  protected abstract readHeader(summary: number, from: number, to: number): void;

  /** The stream has ended, and every header has been read. */
  protected abstract finishStream(): void;

  /** Notes the first header since the last picture that could begin an access unit. */
  protected markBoundary(offset: number): void {
    if (this.boundary === NONE) this.boundary = offset;
  }

  /** What came since the boundary belongs with what came before it, as a second field does. */
  protected clearBoundary(): void {
    this.boundary = NONE;
  }

  protected get isDescribing(): boolean {
    return this.described !== undefined;
  }

  protected get boundaryOffset(): number {
    return this.boundary;
  }

  /** A picture's or field's own data begins at `offset`: a time stamp before it is its own (ISO/IEC 13818-1 2.4.3.7). */
  protected reachPicture(offset: number): void {
    this.timestamp = undefined;
    for (let mark = this.passMark(offset); mark; mark = this.passMark(offset)) {
      this.timestamp = mark.timestamp ?? this.timestamp;
      this.followsLoss ||= mark.followsLoss;
    }
  }

  /** `ownStamp` is the time that the bitstream gives, for where no container gives one. */
  protected startPicture(facts: CodedPictureInfo<F>, ownStamp?: Timestamp): void {
    const { current, boundary, lastMark } = this;
    if (current && !this.described) {
      this.finishPicture(current, boundary);
      const change = current.format === facts.format ? undefined : breakingChange(current.format, facts.format);
      if (change) {
        throw this.error(
          'format-changed',
          change,
          'One MXF track has one format: cut the stream there and wrap each part',
          boundary,
        );
      }
    } else if (!this.described && boundary > 0) {
      const text = `left out ${counted(boundary, 'byte')} before the first ${this.startPoint}`;
      this.reporter.warn('bytes-skipped', text, lastMark ? undefined : 0);
    }
    this.current = {
      address: 0,
      size: 0,
      offset: boundary,
      sourceOffset: lastMark ? lastMark.sourceOffset : boundary,
      timestamp: lastMark ? this.timestamp : ownStamp,
      followsLoss: this.followsLoss,
      type: facts.type,
      hasParameterSets: facts.hasParameterSets,
      parameterSets: facts.parameterSets,
      isKeyFrame: facts.isKeyFrame,
      isClosed: facts.isClosed,
      displayOrder: facts.displayOrder,
      reorderDepth: facts.reorderDepth,
      fieldCount: facts.fieldCount,
      scan: facts.scan,
      timecode: facts.timecode,
      format: facts.format,
      startsGroup: facts.startsGroup,
      isFieldPair: facts.isFieldPair,
      activeFormat: facts.activeFormat,
    };
    this.described?.push(this.current);
    this.boundary = NONE;
    this.followsLoss = false;
  }

  protected keepFrom(): number {
    if (this.current) return this.current.offset;
    // One byte more, for the zero that may come before a start code.
    return Math.max(
      0,
      (this.boundary !== NONE ? this.boundary : this.unread !== NONE ? this.unread : this.scanned) - 1,
    );
  }

  protected parse(isFinal: boolean): void {
    const { length } = this.buffer;
    const limit = length - (isFinal ? 3 : SUMMARY_LOOKAHEAD);
    while (this.scanned < limit) this.scan(Math.min(limit, this.scanned + SLAB_SIZE));
    if (this.unread !== NONE && (isFinal || this.scanned - this.unread >= this.lookaheadOf(this.unreadSummary))) {
      this.readUnread(length);
    }
    if (isFinal) return this.finish();

    const open = this.boundary !== NONE ? this.boundary : (this.current?.offset ?? this.scanned);
    if (!this.described && this.scanned - open > 2 * MAX_PICTURE_SIZE) throw this.tooLarge(open);
  }

  private scan(to: number): void {
    const { buffer, kernel } = this;
    const codeCount = kernel.scanStartCodes(buffer.addressOf(this.scanned), buffer.addressOf(to), this.codes);
    const rowCount = this.extract(this.codes, codeCount, this.rows);
    const { words } = kernel.heap;
    for (let row = this.rows >> 2, end = row + HEADER_RECORD_WORDS * rowCount; row < end; row += HEADER_RECORD_WORDS) {
      const offset = buffer.offsetOf(words[row]);
      if (this.unread !== NONE) this.readUnread(offset);
      this.unread = offset;
      this.unreadSummary = words[row + 1];
    }
    this.scanned = to;
  }

  private readUnread(end: number): void {
    const { unread, unreadSummary } = this;
    this.unread = NONE;
    this.readHeader(unreadSummary, unread, Math.min(end, unread + this.lookaheadOf(unreadSummary)));
  }

  private finish(): void {
    this.finishStream();
    if (this.described) return;
    const { length } = this.buffer;
    if (!this.current) {
      const reason = `it has no ${this.startPoint}${this.boundary === NONE ? '' : ' that a picture follows'}, so there is nothing to start decoding from`;
      throw this.error('no-start-point', reason, 'Use a longer or undamaged piece of the stream', length);
    }
    const end = this.boundary === NONE ? length : this.boundary;
    this.finishPicture(this.current, end);
    if (end < length) this.warn('end-skipped', `left out ${counted(length - end, 'byte')} of headers at the end`, end);
  }

  private finishPicture(picture: Draft<F>, end: number): void {
    picture.size = end - picture.offset;
    if (picture.size > MAX_PICTURE_SIZE) throw this.tooLarge(picture.offset);
    picture.address = this.buffer.addressOf(picture.offset);
    this.emit(picture);
  }

  private tooLarge(offset: number): MxfError {
    const reason = `a picture is too big for an element's 4-byte length, which holds ${MAX_PICTURE_SIZE} bytes`;
    return this.error('limit-exceeded', reason, 'Check the stream for damage there, or encode at a lower rate', offset);
  }
}
