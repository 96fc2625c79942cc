import { counted, type Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { HeaderScanner, Kernel } from '../kernel/kernel.js';
import { BlockSlice } from '../kernel/shared-block.js';
import { HEADER_RECORD_WORDS, SUMMARY_LOOKAHEAD } from '../kernel/tables.js';
import { firstFieldOf, secondFieldOf } from '../media/fields.js';
import type { PictureType, Timestamp } from '../media/packet.js';
import { FORMAT_CHANGE_REMEDY } from '../media/stream.js';
import {
  breakingChange,
  rateChange,
  type CodedPicture,
  type CodedPictureInfo,
  type VideoFormat,
} from '../media/video-format.js';
import { Parser } from './parser.js';
import { START_CODE_PREFIX_SIZE } from './start-code.js';

/** The most that a 4-byte BER length can count (ST 381-2 8.1.1.4). */
const MAX_PICTURE_SIZE = 2 ** 24 - 1;

const BLOCK_SIZE = 2 ** 21;

/** How much one kernel call scans, which is about one read. It is a multiple of the prefix's size. */
const MAX_SCAN_SIZE = 2 ** 18 + 2;
/** The table of start codes has room for a 32-bit address at every third byte. */
const CODE_TABLE_SIZE = (4 * MAX_SCAN_SIZE) / START_CODE_PREFIX_SIZE;
/** Stands for no offset. */
const NONE = -1;

/** A picture that later headers may still change. */
type OpenPicture<F extends VideoFormat> = { -readonly [Key in keyof CodedPicture<F>]: CodedPicture<F>[Key] };

/**
 * Splits a stream of start codes into access units (ST 381-2 4.11). This class finds the headers and keeps the bytes.
 * A codec's parser reads each header, and says where an access unit may begin and where a picture does.
 */
export abstract class VideoParser<F extends VideoFormat = VideoFormat> extends Parser<CodedPicture<F>> {
  /** A reader of stored pictures sets this, since one that is left out would shift the places of the rest. */
  keepsEveryPicture = false;
  /** The stream follows another, so that the job has pictures even if this one has none. */
  mayBeEmpty = false;
  /** The container has a frame rate of its own, so the one in the bitstream may change. */
  isTimedByContainer = false;
  /** Each element given to `parseHeaders` may be one field, whose other field is in the element before or after. */
  hasFieldElements = false;
  /** The picture whose bytes are arriving. */
  protected current: OpenPicture<F> | undefined;
  /** Where the bytes being read began: the start of the stream, or of the element given to `parseHeaders`. */
  protected readFrom = 0;
  /** Where the next access unit begins, if a picture follows. */
  private boundary = NONE;
  /** Where the current picture ends, if what follows it is left out. */
  private skippedFrom = NONE;
  /** Where the current picture ends, if `flush` has emitted it already. */
  private flushedEnd = NONE;
  /** The offset up to which start codes have been looked for. */
  private scannedEnd = 0;
  /** The last start code found, until enough of what follows it is there to be read. */
  private unreadOffset = NONE;
  private unreadSummary = 0;
  /** What the container said of the latest picture or field. */
  private timestamp: Timestamp | undefined;
  private followsLoss = false;
  /** The display order of the latest key frame, if its link is broken. Pictures of a lower order lead it. */
  private brokenLinkOrder = -Infinity;
  /** The pictures that `parseHeaders` has found in its element. Undefined in a parser that emits packets. */
  private foundPictures: CodedPictureInfo<F>[] | undefined;
  /** The last frame that an earlier element began. Kept only where `hasFieldElements`. */
  private earlierFrame: OpenPicture<F> | undefined;
  /** Pictures that lie in several borrowed slices, and have no address until those are joined. */
  private readonly scatteredPictures: OpenPicture<F>[] = [];
  private readonly codeTable: number;
  private readonly recordTable: number;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly scanHeaders: HeaderScanner,
    /** What decoding starts from, for messages. */
    private readonly startPoint: string,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
    this.codeTable = kernel.heap.scratch(CODE_TABLE_SIZE * (1 + HEADER_RECORD_WORDS));
    this.recordTable = this.codeTable + CODE_TABLE_SIZE;
  }

  override pushSlice(slice: BlockSlice): void {
    this.borrow(slice);
  }

  override flush(): void {
    if (this.flushedEnd !== NONE) return;
    this.buffer.padEnd();
    this.readHeaders(true);
    if (this.current) {
      const end = this.boundary === NONE ? this.buffer.length : this.boundary;
      this.finishPicture(this.current, end);
      this.flushedEnd = end;
    }
    this.joinScatteredPictures();
  }

  /**
   * Says what pictures one element holds. Nothing is emitted or refused, and the parser is good for nothing else
   * afterwards. A slice is read in place; once one has been given, every later element must be a slice too.
   */
  parseHeaders(element: Uint8Array | BlockSlice): CodedPictureInfo<F>[] {
    const pictures: CodedPictureInfo<F>[] = [];
    this.foundPictures = pictures;
    this.keepsEveryPicture = true;
    if (element instanceof BlockSlice) this.pushSlice(element);
    else this.push(element);
    this.end();

    const { length } = this.buffer;
    this.buffer.returnBlocks(length);
    this.scannedEnd = length;
    this.readFrom = length;
    this.boundary = NONE;
    this.current = undefined;
    return this.hasFieldElements ? this.fieldsOf(pictures) : pictures;
  }

  /** How many bytes of a header `readHeader` needs, should the next start code be further off than that. */
  protected abstract lookaheadOf(summary: number): number;

  /** Reads the header between two stream offsets. Only it and the byte before it can be addressed meanwhile. */
  protected abstract readHeader(summary: number, from: number, to: number): void;

  /** Called when the stream has ended and every header has been read. */
  protected abstract finishStream(): void;

  /** Notes the first header since the last picture that could begin an access unit. */
  protected markBoundary(offset: number): void {
    if (this.boundary === NONE) this.boundary = offset;
  }

  /** Says that what came since the boundary belongs with what came before it, as a second field does. */
  protected clearBoundary(): void {
    this.boundary = NONE;
  }

  /** Ends the current picture at the boundary, and leaves out the bytes from there to the next boundary. */
  protected skipToNextBoundary(): void {
    if (this.skippedFrom === NONE) this.skippedFrom = this.boundary;
    this.boundary = NONE;
  }

  /** Whether the parser is being used for `parseHeaders`. */
  protected get isParsingHeadersOnly(): boolean {
    return this.foundPictures !== undefined;
  }

  protected get boundaryOffset(): number {
    return this.boundary;
  }

  /** Says that a picture's or field's data begins at `offset`, so a timestamp before it is its own (ISO/IEC 13818-1 2.4.3.7). */
  protected reachPicture(offset: number): void {
    this.timestamp = undefined;
    for (let pending = this.passContainerPacket(offset); pending; pending = this.passContainerPacket(offset)) {
      this.timestamp = pending.timestamp ?? this.timestamp;
      this.followsLoss ||= pending.followsLoss;
    }
  }

  /** Ends the current picture at the boundary, and starts the next. The bitstream's time serves if no container's does. */
  protected startPicture(info: CodedPictureInfo<F>, bitstreamTimestamp?: Timestamp): void {
    const { current, boundary, latestContainerPacket: containerPacket, foundPictures } = this;
    if (!foundPictures) {
      if (current) this.finishBefore(current, info);
      else this.reportSkippedStart();
    }
    this.current = {
      address: 0,
      size: 0,
      offset: boundary,
      sourceOffset: containerPacket ? containerPacket.sourceOffset : boundary,
      timestamp: containerPacket ? this.timestamp : bitstreamTimestamp,
      followsLoss: this.followsLoss,
      type: info.type,
      hasParameterSets: info.hasParameterSets,
      parameterSets: info.parameterSets,
      isKeyFrame: info.isKeyFrame,
      isClosed: info.isClosed,
      hasBrokenLink: info.hasBrokenLink,
      isDecodableLeading: info.isDecodableLeading,
      recoveryFrames: info.recoveryFrames,
      isReference: info.isReference,
      displayOrder: info.displayOrder,
      reorderDepth: info.reorderDepth,
      fieldCount: info.fieldCount,
      scan: info.scan,
      timecode: info.timecode,
      format: info.format,
      startsGroup: info.startsGroup,
      isFieldPair: info.isFieldPair,
      secondField: undefined,
      activeFormat: info.activeFormat,
      masteringDisplay: info.masteringDisplay,
      contentLight: info.contentLight,
    };
    foundPictures?.push(this.current);
    this.boundary = NONE;
    this.followsLoss = false;
    this.checkLink(info);
  }

  /** Says that the latest frame's second field begins at the boundary. */
  protected startSecondField(type: PictureType): void {
    const frame = this.latestFrame;
    if (frame) frame.secondField = { offset: this.boundary - frame.offset, type };
    this.boundary = NONE;
  }

  protected get latestFrame(): OpenPicture<F> | undefined {
    return this.current ?? this.earlierFrame;
  }

  /** Warns of something about the current picture that is no damage to it, and so is not for `parseHeaders` to say. */
  protected warnOfPicture(code: string, text: string): void {
    if (this.current && !this.isParsingHeadersOnly) this.warn(code, text, this.current.offset);
  }

  protected keepFrom(): number {
    if (this.current) return this.current.offset;
    // One byte more is kept, for the zero_byte that may come before a start code.
    return Math.max(0, this.firstUnparsedOffset() - 1);
  }

  protected parse(isFinal: boolean): void {
    try {
      this.readHeaders(isFinal);
      if (isFinal) this.finish();
      else this.checkOpenSize();
    } finally {
      this.joinScatteredPictures();
    }
  }

  /** The fields of one element, which began these frames and may have ended the one before. */
  private fieldsOf(frames: CodedPictureInfo<F>[]): CodedPictureInfo<F>[] {
    const { earlierFrame } = this;
    const fields: CodedPictureInfo<F>[] = earlierFrame?.secondField
      ? [secondFieldOf(earlierFrame, earlierFrame.secondField.type)]
      : [];
    for (const frame of frames) {
      fields.push(firstFieldOf(frame));
      if (frame.secondField) fields.push(secondFieldOf(frame, frame.secondField.type));
    }
    const last = (frames.at(-1) as OpenPicture<F> | undefined) ?? earlierFrame;
    this.earlierFrame = last?.secondField ? undefined : last;
    return fields;
  }

  private checkLink({ isKeyFrame, hasBrokenLink, isDecodableLeading, displayOrder }: CodedPictureInfo<F>): void {
    if (isKeyFrame) this.brokenLinkOrder = hasBrokenLink ? displayOrder : -Infinity;
    if (displayOrder >= this.brokenLinkOrder || isDecodableLeading) return;
    const text = 'a picture after a broken link predicts from one that was edited out; it is kept, and decodes wrongly';
    this.warnOfPicture('broken-link', text);
  }

  private firstUnparsedOffset(): number {
    if (this.boundary !== NONE) return this.boundary;
    return this.unreadOffset !== NONE ? this.unreadOffset : this.scannedEnd;
  }

  private readHeaders(isFinal: boolean): void {
    const { length } = this.buffer;
    const limit = length - (isFinal ? START_CODE_PREFIX_SIZE : SUMMARY_LOOKAHEAD);
    while (this.scannedEnd < limit) this.scanTo(Math.min(limit, this.nextScanEnd()));
    if (this.unreadOffset === NONE) return;
    const hasLookahead = this.scannedEnd - this.unreadOffset >= this.lookaheadOf(this.unreadSummary);
    if (isFinal || hasLookahead) this.readUnreadHeader(length);
  }

  /** A borrowed slice is scanned in place. Only its last few bytes, whose look-ahead is in the next one, are copied. */
  private nextScanEnd(): number {
    const { scannedEnd } = this;
    const inPlaceEnd = this.buffer.contiguousEnd(scannedEnd) - SUMMARY_LOOKAHEAD;
    if (inPlaceEnd <= scannedEnd) return scannedEnd + SUMMARY_LOOKAHEAD;
    return Math.min(inPlaceEnd, scannedEnd + MAX_SCAN_SIZE);
  }

  /** Finds the start codes that begin before `to`, and reads every header but the last, whose end is not yet known. */
  private scanTo(to: number): void {
    const { buffer, kernel, scannedEnd: from } = this;
    buffer.select(from, to + SUMMARY_LOOKAHEAD);
    const fromAddress = buffer.addressOf(from);
    const codeCount = kernel.scanStartCodes(fromAddress, buffer.addressOf(to), this.codeTable);
    const recordCount = this.scanHeaders(this.codeTable, codeCount, this.recordTable);

    const { words } = kernel.heap;
    const firstRecord = this.recordTable >> 2;
    const recordsEnd = firstRecord + HEADER_RECORD_WORDS * recordCount;
    for (let record = firstRecord; record < recordsEnd; record += HEADER_RECORD_WORDS) {
      const offset = from + (words[record] - fromAddress);
      if (this.unreadOffset !== NONE) this.readUnreadHeader(offset);
      this.unreadOffset = offset;
      this.unreadSummary = words[record + 1];
    }
    this.scannedEnd = to;
  }

  /** `limit` is the offset of the next start code, or of the stream's end. */
  private readUnreadHeader(limit: number): void {
    const { unreadOffset: from, unreadSummary: summary } = this;
    const to = Math.min(limit, from + this.lookaheadOf(summary));
    this.unreadOffset = NONE;
    // AVC and HEVC look back at the zero_byte before a start code, and a fixed field may be read from a short header.
    this.buffer.select(Math.max(this.readFrom, from - 1), Math.max(to, from + SUMMARY_LOOKAHEAD));
    this.readHeader(summary, from, to);
  }

  /** An access unit that never ends must not fill memory. */
  private checkOpenSize(): void {
    if (this.foundPictures) return;
    const openFrom = this.boundary !== NONE ? this.boundary : (this.current?.offset ?? this.scannedEnd);
    if (this.scannedEnd - openFrom > 2 * MAX_PICTURE_SIZE) throw this.tooLargeError(openFrom);
  }

  private reportSkippedStart(): void {
    if (this.boundary <= 0) return;
    const text = `left out ${counted(this.boundary, 'byte')} before the first ${this.startPoint}`;
    this.reporter.warn('bytes-skipped', text, this.latestContainerPacket ? undefined : 0);
  }

  private finishBefore(picture: OpenPicture<F>, next: CodedPictureInfo<F>): void {
    this.finishPicture(picture, this.boundary);
    if (picture.format !== next.format) this.checkFormatChange(picture.format, next.format);
  }

  private checkFormatChange(before: F, after: F): void {
    const changeOfRate = rateChange(before, after);
    if (changeOfRate && this.isTimedByContainer) {
      this.warn('rate-overridden', `in its bitstream ${changeOfRate}; the track's own rate is kept`, this.boundary);
    }
    const breakingChangeOfRate = this.isTimedByContainer ? undefined : changeOfRate;
    const change = breakingChange(before, after) ?? breakingChangeOfRate;
    if (!change) return;
    const error = this.error('format-changed', change, FORMAT_CHANGE_REMEDY, this.boundary);
    const isOfRate = breakingChangeOfRate !== undefined;
    this.changeFormat({ offset: this.boundary, error, isImpassable: isOfRate, isOfRate });
  }

  private finish(): void {
    this.finishStream();
    if (this.foundPictures) return;
    if (!this.current && this.mayBeEmpty) return;
    if (!this.current) throw this.noStartPointError();
    const { length } = this.buffer;
    const end = this.boundary === NONE ? length : this.boundary;
    this.finishPicture(this.current, end);
    if (end < length) this.warn('end-skipped', `left out ${counted(length - end, 'byte')} of headers at the end`, end);
  }

  private finishPicture(picture: OpenPicture<F>, nextStart: number): void {
    const end = this.skippedFrom === NONE ? nextStart : this.skippedFrom;
    this.skippedFrom = NONE;
    if (this.flushedEnd !== NONE) return this.skipAfterFlush(end);
    picture.size = end - picture.offset;
    if (picture.size > MAX_PICTURE_SIZE) throw this.tooLargeError(picture.offset);
    const address = this.buffer.addressInPlace(picture.offset, end);
    if (address === undefined) this.scatteredPictures.push(picture);
    else picture.address = address;
    this.emit(picture);
  }

  private skipAfterFlush(end: number): void {
    const { flushedEnd } = this;
    this.flushedEnd = NONE;
    if (end <= flushedEnd) return;
    const text = `left out ${counted(end - flushedEnd, 'byte')} that came after a long pause and before the next picture`;
    this.warn('bytes-skipped', text, flushedEnd);
  }

  /** Joining may grow the heap, so it waits until no header is being read through a view. */
  private joinScatteredPictures(): void {
    const { scatteredPictures, buffer } = this;
    if (scatteredPictures.length === 0) return;
    for (const picture of scatteredPictures.splice(0)) {
      picture.address = buffer.sliceOf(picture.offset, picture.offset + picture.size).address;
    }
  }

  private noStartPointError(): MxfError {
    const missing = this.boundary === NONE ? this.startPoint : `${this.startPoint} that a picture follows`;
    const reason = `it has no ${missing}, so there is nothing to start decoding from`;
    return this.error('no-start-point', reason, 'Use a longer or undamaged piece of the stream', this.buffer.length);
  }

  private tooLargeError(offset: number): MxfError {
    const reason = `a picture is too big for an element's 4-byte length, which holds ${MAX_PICTURE_SIZE} bytes`;
    return this.error('limit-exceeded', reason, 'Check the stream for damage there, or encode at a lower rate', offset);
  }
}
