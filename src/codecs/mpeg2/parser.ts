import { concat, hexByte, sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { TimecodeFields } from '../../core/timecode.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import type { PictureType } from '../../media/packet.js';
import { readActiveFormat } from '../../media/video-format.js';
import { VideoParser } from '../video-parser.js';
import {
  isSequenceHeader,
  readGopTimecode,
  readSequence,
  sequenceHeaderSize,
  type Mpeg2Format,
  type SequenceHeaders,
} from './sequence.js';
import {
  DISPLAY_EXTENSION,
  EXTENSION,
  FRAME,
  GROUP,
  LAST_SLICE,
  MAX_PLAIN_HEIGHT,
  MAX_SEQUENCE_HEADER_SIZE,
  PICTURE,
  PICTURE_EXTENSION,
  SEQUENCE,
  SEQUENCE_END,
  SEQUENCE_EXTENSION,
  TOP_FIELD,
  USER_DATA,
} from './syntax.js';

/** MPEG-1's D pictures are intra pictures too. */
const TYPES: (PictureType | undefined)[] = [undefined, 'I', 'P', 'B', 'I'];
/** What MPEG-1, which has no picture coding extension, means: a progressive frame. */
const MPEG1_CODING = (FRAME << 4) | (1 << 8);
const NO_PICTURE = -1;

/** Cuts MPEG-1 (ISO/IEC 11172-2) and MPEG-2 (ISO/IEC 13818-2) video into frames, joining field pictures in pairs. */
export class Mpeg2Parser extends VideoParser<Mpeg2Format> {
  private sequence: { headers: SequenceHeaders; format: Mpeg2Format; bytes: Uint8Array } | undefined;

  // The headers read since the last picture began.
  private newHeaders: SequenceHeaders | undefined;
  private group: { isClosed: boolean } | undefined;
  private pictureFields = NO_PICTURE;
  private coding = MPEG1_CODING;
  private activeFormat: number | undefined;

  private groupTimecode: TimecodeFields | undefined;
  private anchors = 0;
  private anchorReference = 0;
  /** The picture_structure of a first field that awaits its second, or 0. */
  private loneField = 0;
  /** How many rows of slices the latest picture should have, or 0 where that cannot be told, and how many it has. */
  private rowsExpected = 0;
  private rowsSeen = 0;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractMpeg2, 'sequence header');
  }

  protected lookaheadOf(summary: number): number {
    return (summary & 0xff) === SEQUENCE ? MAX_SEQUENCE_HEADER_SIZE : SUMMARY_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    const code = summary & 0xff;
    const fields = summary >>> 8;
    if (code === SEQUENCE) return this.readSequenceHeader(from, to);
    if (!this.sequence && !this.newHeaders) return void (code === PICTURE && this.reachPicture(from));

    if (code === PICTURE) {
      this.beginAccessUnit(from);
      this.reachPicture(from);
      this.pictureFields = fields;
    } else if (code <= LAST_SLICE) {
      if (this.pictureFields !== NO_PICTURE) this.takePicture();
      this.rowsSeen = code;
    } else if (code === EXTENSION) {
      this.readExtension(fields, from, to);
    } else if (code === GROUP) {
      this.beginAccessUnit(from);
      this.group = { isClosed: (fields & 2) !== 0 };
      this.groupTimecode = readGopTimecode(this.kernel.heap.bytes, this.buffer.addressOf(from));
    } else if (code === USER_DATA) {
      this.activeFormat = readActiveFormat(this.bytesAt(from, to), 4) ?? this.activeFormat;
    } else if (code !== SEQUENCE_END) {
      this.warn('stream-damaged', `start code ${hexByte(code)}h has no place in video; it is kept as it is`, from);
    }
  }

  protected finishStream(): void {
    if (this.pictureFields !== NO_PICTURE) this.takePicture();
    this.checkRows();
    this.checkFieldPair();
    this.loneField = this.rowsExpected = 0;
  }

  private beginAccessUnit(offset: number): void {
    if (this.pictureFields !== NO_PICTURE) this.takePicture();
    this.markBoundary(offset);
  }

  private readSequenceHeader(from: number, to: number): void {
    const bytes = this.bytesAt(from, to);
    if (!isSequenceHeader(bytes, 0)) {
      if (this.sequence) this.warn('stream-damaged', 'a sequence header is damaged; it is kept as it is', from);
      return;
    }
    this.beginAccessUnit(from);
    this.newHeaders = { header: bytes.slice(0, sequenceHeaderSize(bytes)) };
  }

  private readExtension(fields: number, from: number, to: number): void {
    const identifier = fields & 0x0f;
    if (this.pictureFields !== NO_PICTURE) {
      if (identifier === PICTURE_EXTENSION) this.coding = fields;
    } else if (this.newHeaders && identifier === SEQUENCE_EXTENSION) {
      this.newHeaders.extension = this.bytesAt(from, to).slice(0, 10);
    } else if (this.newHeaders && identifier === DISPLAY_EXTENSION) {
      const bytes = this.bytesAt(from, to);
      this.newHeaders.display = bytes.slice(0, bytes[4] & 1 ? 12 : 9);
    }
  }

  /** All of a picture's headers have been read. */
  private takePicture(): void {
    this.checkRows();
    const format = this.currentFormat();
    const structure = (this.coding >> 4) & 3 || FRAME;
    const isSecondField =
      this.loneField + structure === FRAME && structure !== FRAME && !this.newHeaders && !this.group;
    if (isSecondField) {
      this.clearBoundary();
      this.loneField = 0;
    } else {
      this.checkFieldPair();
      this.startFrame(format, structure);
      this.loneField = structure === FRAME ? 0 : structure;
    }
    const hasRows = format.profileAndLevel !== undefined && format.height <= MAX_PLAIN_HEIGHT;
    this.rowsExpected = hasRows ? Math.ceil(format.height / (structure === FRAME ? 16 : 32)) : 0;
    this.rowsSeen = 0;
    this.newHeaders = this.group = this.activeFormat = undefined;
    this.pictureFields = NO_PICTURE;
    this.coding = MPEG1_CODING;
  }

  private startFrame(format: Mpeg2Format, structure: number): void {
    const reference = this.pictureFields >> 3;
    const type = TYPES[this.pictureFields & 7] ?? this.guessType(reference);
    if (type !== 'B') {
      this.anchors++;
      this.anchorReference = reference;
    }
    const isTopFirst = structure === FRAME ? (this.coding & 0x40) !== 0 : structure === TOP_FIELD;
    const repeats = structure === FRAME && (this.coding & 0x80) !== 0;
    const isProgressive = format.isProgressive || (structure === FRAME && (this.coding & 0x100) !== 0);
    this.startPicture({
      type,
      hasParameterSets: this.newHeaders !== undefined,
      parameterSets: this.sequence!.bytes,
      isKeyFrame: type === 'I',
      isClosed: type === 'I' && this.group?.isClosed === true,
      // A B picture is shown at once, and an I or P picture when the next of those arrives (6.1.1.11). Unlike
      // temporal_reference, that holds without GOP headers and across splices.
      displayOrder: 2 * this.anchors - (type === 'B' ? 1 : 0),
      reorderDepth: 1,
      // In a progressive sequence the two flags repeat the whole frame, once or twice (6.3.10).
      fieldCount: !repeats ? 2 : !format.isProgressive ? 3 : isTopFirst ? 6 : 4,
      scan: isProgressive ? 'progressive' : isTopFirst ? 'top-field-first' : 'bottom-field-first',
      timecode: this.group && this.groupTimecode && { fields: this.groupTimecode, framesAfter: reference },
      format,
      startsGroup: this.group !== undefined,
      isFieldPair: structure !== FRAME,
      activeFormat: this.activeFormat,
    });
  }

  private guessType(reference: number): PictureType {
    const text = 'a picture has no valid coding type; it is kept, and ordered by its temporal reference';
    this.warn('stream-damaged', text, this.boundaryOffset);
    return !this.group && reference < this.anchorReference ? 'B' : 'P';
  }

  private currentFormat(): Mpeg2Format {
    const { newHeaders: headers, sequence } = this;
    if (headers && !(sequence && sameHeaders(headers, sequence.headers))) {
      const bytes = concat([headers.header, headers.extension, headers.display].filter((part) => part !== undefined));
      this.sequence = { headers, format: readSequence(headers), bytes };
    }
    return this.sequence!.format;
  }

  private checkRows(): void {
    if (this.rowsSeen >= this.rowsExpected) return;
    const text = `a picture stops at row ${this.rowsSeen} of ${this.rowsExpected}; it is kept as it is`;
    this.warn('picture-incomplete', text, this.current!.offset);
  }

  private checkFieldPair(): void {
    if (this.loneField === 0) return;
    this.warn('picture-incomplete', 'a field has no second field; it is kept as a frame', this.current!.offset);
  }
}

function sameHeaders(a: SequenceHeaders, b: SequenceHeaders): boolean {
  const same = (x?: Uint8Array, y?: Uint8Array): boolean => (x && y ? sameBytes(x, y) : x === y);
  return same(a.header, b.header) && same(a.extension, b.extension) && same(a.display, b.display);
}
