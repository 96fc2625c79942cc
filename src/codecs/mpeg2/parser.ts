import { concat, hexByte, sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { decodeTimeAddress } from '../../core/time-address.js';
import { timecodeAt, timecodeBase, type TimecodeFields } from '../../core/timecode.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import type { PictureInfo, PictureType } from '../../media/packet.js';
import { START_CODE_SIZE } from '../start-code.js';
import { VideoParser } from '../video-parser.js';
import { displayOrderOf, interlacedScan, MACROBLOCK_SIZE, readActiveFormat } from '../video-syntax.js';
import { EDITING_INFORMATION_LOOKAHEAD, readEditingTimeAddress } from './editing-information.js';
import {
  displayExtensionSize,
  isSequenceHeader,
  MAX_SEQUENCE_HEADER_SIZE,
  readGopTimecode,
  readSequence,
  SEQUENCE_EXTENSION_SIZE,
  sequenceHeaderSize,
  type Mpeg2Format,
  type SequenceHeaders,
} from './sequence.js';
import {
  CODING_TYPES,
  ExtensionId,
  MAX_HEIGHT_WITHOUT_ROW_EXTENSION,
  Mpeg2StartCode,
  PictureStructure,
} from './syntax.js';

// The fields that the kernel's header summary has above the start code's byte (see kernel/tables.ts).
const CODING_TYPE_MASK = 7;
const TEMPORAL_REFERENCE_SHIFT = 3;
const BROKEN_LINK = 1 << 0;
const CLOSED_GOP = 1 << 1;
const EXTENSION_ID_MASK = 0x0f;
const STRUCTURE_SHIFT = 4;
const STRUCTURE_MASK = 3;
const TOP_FIELD_FIRST = 1 << 6;
const REPEAT_FIRST_FIELD = 1 << 7;
const PROGRESSIVE_FRAME = 1 << 8;

/** What a picture header says. */
interface PictureHeader {
  /** Undefined where picture_coding_type is invalid. */
  type: PictureType | undefined;
  temporalReference: number;
}

/** What a picture coding extension says. */
interface PictureCoding {
  structure: number;
  /** The top field is presented first, or for a field picture, this is the top field. */
  isTopFieldFirst: boolean;
  repeatsFirstField: boolean;
  isProgressiveFrame: boolean;
}

/** What MPEG-1 means by having no picture coding extension. */
const MPEG1_CODING: PictureCoding = {
  structure: PictureStructure.frame,
  isTopFieldFirst: false,
  repeatsFirstField: false,
  isProgressiveFrame: true,
};

interface ActiveSequence {
  headers: SequenceHeaders;
  format: Mpeg2Format;
  /** The headers joined together. */
  parameterSets: Uint8Array;
}

/** Splits MPEG-1 (ISO/IEC 11172-2) and MPEG-2 (ISO/IEC 13818-2) video into frames, joining field pictures in pairs. */
export class Mpeg2Parser extends VideoParser<Mpeg2Format> {
  private sequence: ActiveSequence | undefined;

  // The headers that have come since the slices of the last picture.
  private sequenceHeaders: SequenceHeaders | undefined;
  private gop: { isClosed: boolean; hasBrokenLink: boolean; timecode: TimecodeFields } | undefined;
  private pictureHeader: PictureHeader | undefined;
  private coding = MPEG1_CODING;
  private activeFormat: number | undefined;
  private timeAddress: Uint8Array | undefined;

  /** How many I and P pictures there have been, and the temporal_reference of the latest. */
  private anchorCount = 0;
  private anchorTemporalReference = 0;
  /** The picture_structure of a first field that awaits its second. */
  private firstFieldStructure: number | undefined;
  /** How many rows of macroblocks the latest picture should have, or 0 where that cannot be told. */
  private rowsExpected = 0;
  private rowsSeen = 0;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractMpeg2, 'sequence header');
  }

  protected lookaheadOf(summary: number): number {
    const code = summary & 0xff;
    if (code === Mpeg2StartCode.userData) return EDITING_INFORMATION_LOOKAHEAD;
    return code === Mpeg2StartCode.sequenceHeader ? MAX_SEQUENCE_HEADER_SIZE : SUMMARY_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    const code = summary & 0xff;
    const fields = summary >>> 8;
    if (code === Mpeg2StartCode.sequenceHeader) return this.readSequenceHeader(from, to);
    if (!this.sequence && !this.sequenceHeaders) {
      // A picture before the first sequence header is left out, and its timestamp with it.
      if (code === Mpeg2StartCode.picture) this.reachPicture(from);
      return;
    }

    if (code === Mpeg2StartCode.picture) {
      this.beginAccessUnit(from);
      this.reachPicture(from);
      this.pictureHeader = decodePictureHeader(fields);
    } else if (code <= Mpeg2StartCode.lastSlice) {
      this.endPictureHeaders();
      this.rowsSeen = code;
    } else if (code === Mpeg2StartCode.extension) {
      this.readExtension(fields, from, to);
    } else if (code === Mpeg2StartCode.group) {
      this.beginAccessUnit(from);
      const timecode = readGopTimecode(this.kernel.heap.bytes, this.buffer.addressOf(from));
      const isClosed = (fields & CLOSED_GOP) !== 0;
      this.gop = { isClosed, hasBrokenLink: !isClosed && (fields & BROKEN_LINK) !== 0, timecode };
    } else if (code === Mpeg2StartCode.userData) {
      this.readUserData(this.bytesAt(from, to));
    } else if (code !== Mpeg2StartCode.sequenceEnd) {
      this.warn('stream-damaged', `start code ${hexByte(code)}h has no place in video; it is kept as it is`, from);
    }
  }

  protected finishStream(): void {
    this.endPictureHeaders();
    this.checkRows();
    this.rowsExpected = 0;
    if (this.hasFieldElements) return;
    this.checkFieldPair();
    this.firstFieldStructure = undefined;
  }

  private beginAccessUnit(offset: number): void {
    this.endPictureHeaders();
    this.markBoundary(offset);
  }

  private readSequenceHeader(from: number, to: number): void {
    const bytes = this.bytesAt(from, to);
    if (!isSequenceHeader(bytes)) {
      if (this.sequence) this.warn('stream-damaged', 'a sequence header is damaged; it is kept as it is', from);
      return;
    }
    this.beginAccessUnit(from);
    this.sequenceHeaders = { header: bytes.slice(0, sequenceHeaderSize(bytes)) };
  }

  private readExtension(fields: number, from: number, to: number): void {
    const id = fields & EXTENSION_ID_MASK;
    if (this.pictureHeader) {
      if (id === ExtensionId.pictureCoding) this.coding = decodePictureCoding(fields);
    } else if (this.sequenceHeaders) {
      const bytes = this.bytesAt(from, to);
      if (id === ExtensionId.sequence) {
        this.sequenceHeaders.extension = bytes.slice(0, SEQUENCE_EXTENSION_SIZE);
      } else if (id === ExtensionId.sequenceDisplay) {
        this.sequenceHeaders.displayExtension = bytes.slice(0, displayExtensionSize(bytes));
      }
    }
  }

  private readUserData(bytes: Uint8Array): void {
    this.activeFormat = readActiveFormat(bytes, START_CODE_SIZE) ?? this.activeFormat;
    if (this.pictureHeader) this.timeAddress ??= readEditingTimeAddress(bytes, START_CODE_SIZE);
  }

  /** ST 328 gives a picture its own timecode. That of a GOP header is often only a count from the start of encoding. */
  private timecodeOf(temporalReference: number, { rate }: Mpeg2Format): PictureInfo['timecode'] {
    const { timeAddress, gop } = this;
    const fields = timeAddress && rate && decodeTimeAddress(timeAddress, timecodeBase(rate));
    if (fields && timecodeAt(fields, rate)) return { fields, framesAfter: 0 };
    return gop && { fields: gop.timecode, framesAfter: temporalReference };
  }

  /** Starts the frame or field whose headers have been read, if there is one. */
  private endPictureHeaders(): void {
    const { pictureHeader } = this;
    if (!pictureHeader) return;
    const sequence = this.activateSequence();
    if (!sequence) return;
    this.checkRows();

    const { structure } = this.coding;
    if (this.isSecondField(structure)) {
      this.startSecondField(pictureHeader.type ?? 'P');
      this.firstFieldStructure = undefined;
    } else {
      this.checkFieldPair();
      this.startFrame(sequence, pictureHeader);
      this.firstFieldStructure = structure === PictureStructure.frame ? undefined : structure;
    }
    this.rowsExpected = expectedRows(sequence.format, structure);
    this.rowsSeen = 0;
    this.resetPendingHeaders();
  }

  private resetPendingHeaders(): void {
    this.sequenceHeaders = undefined;
    this.gop = undefined;
    this.pictureHeader = undefined;
    this.coding = MPEG1_CODING;
    this.activeFormat = undefined;
    this.timeAddress = undefined;
  }

  /** Makes new sequence headers the active ones, unless they repeat those, and returns what is then active. */
  private activateSequence(): ActiveSequence | undefined {
    const { sequenceHeaders: headers, sequence } = this;
    if (!headers) return sequence;
    if (sequence && sameHeaders(headers, sequence.headers)) return sequence;
    const parts = [headers.header, headers.extension, headers.displayExtension].filter((part) => part !== undefined);
    this.sequence = { headers, format: readSequence(headers), parameterSets: concat(parts) };
    return this.sequence;
  }

  private isSecondField(structure: number): boolean {
    if (this.firstFieldStructure === undefined || structure === PictureStructure.frame) return false;
    // No sequence or GOP header can come between the fields of a frame.
    if (this.sequenceHeaders || this.gop) return false;
    return structure !== this.firstFieldStructure;
  }

  private startFrame({ format, parameterSets }: ActiveSequence, header: PictureHeader): void {
    const { coding, gop } = this;
    const { temporalReference } = header;
    const type = header.type ?? this.guessType(temporalReference);
    if (type !== 'B') {
      this.anchorCount++;
      this.anchorTemporalReference = temporalReference;
    }
    const isProgressive = format.isProgressive || coding.isProgressiveFrame;
    this.startPicture({
      type,
      hasParameterSets: this.sequenceHeaders !== undefined,
      parameterSets,
      isKeyFrame: type === 'I',
      isClosed: type === 'I' && gop?.isClosed === true,
      hasBrokenLink: gop?.hasBrokenLink,
      displayOrder: displayOrderOf(type, this.anchorCount),
      reorderDepth: 1,
      fieldCount: fieldCountOf(coding, format),
      scan: isProgressive ? 'progressive' : interlacedScan(coding.isTopFieldFirst),
      timecode: this.timecodeOf(temporalReference, format),
      format,
      startsGroup: gop !== undefined,
      isFieldPair: coding.structure !== PictureStructure.frame,
      activeFormat: this.activeFormat,
    });
  }

  private guessType(temporalReference: number): PictureType {
    const text = 'a picture has no valid coding type; it is kept, and ordered by its temporal reference';
    this.warn('stream-damaged', text, this.boundaryOffset);
    return !this.gop && temporalReference < this.anchorTemporalReference ? 'B' : 'P';
  }

  private checkRows(): void {
    if (this.rowsSeen >= this.rowsExpected || !this.latestFrame) return;
    const text = `a picture stops at row ${this.rowsSeen} of ${this.rowsExpected}; it is kept as it is`;
    this.warn('picture-incomplete', text, this.current?.offset ?? this.readFrom);
  }

  private checkFieldPair(): void {
    if (this.firstFieldStructure === undefined || !this.current) return;
    this.warn('picture-incomplete', 'a field has no second field; it is kept as a frame', this.current.offset);
  }
}

function decodePictureHeader(fields: number): PictureHeader {
  return { type: CODING_TYPES.at(fields & CODING_TYPE_MASK), temporalReference: fields >> TEMPORAL_REFERENCE_SHIFT };
}

function decodePictureCoding(fields: number): PictureCoding {
  const structure = (fields >> STRUCTURE_SHIFT) & STRUCTURE_MASK;
  if (structure === PictureStructure.topField || structure === PictureStructure.bottomField) {
    const isTopFieldFirst = structure === PictureStructure.topField;
    return { structure, isTopFieldFirst, repeatsFirstField: false, isProgressiveFrame: false };
  }
  // The reserved structure, 0, is taken as a frame.
  return {
    structure: PictureStructure.frame,
    isTopFieldFirst: (fields & TOP_FIELD_FIRST) !== 0,
    repeatsFirstField: (fields & REPEAT_FIRST_FIELD) !== 0,
    isProgressiveFrame: (fields & PROGRESSIVE_FRAME) !== 0,
  };
}

function fieldCountOf({ repeatsFirstField, isTopFieldFirst }: PictureCoding, format: Mpeg2Format): number {
  if (!repeatsFirstField) return 2;
  if (!format.isProgressive) return 3;
  // In a progressive sequence the two flags repeat the whole frame, once or twice (6.3.10).
  return isTopFieldFirst ? 6 : 4;
}

/** The code of a picture's last slice, or 0 where that cannot be told, as in MPEG-1, whose slices may span rows. */
function expectedRows({ codec, height }: Mpeg2Format, structure: number): number {
  if (codec === 'mpeg1' || height > MAX_HEIGHT_WITHOUT_ROW_EXTENSION) return 0;
  const pictureHeight = structure === PictureStructure.frame ? height : height / 2;
  return Math.ceil(pictureHeight / MACROBLOCK_SIZE);
}

function sameHeaders(a: SequenceHeaders, b: SequenceHeaders): boolean {
  return (
    sameBytes(a.header, b.header) &&
    sameExtension(a.extension, b.extension) &&
    sameExtension(a.displayExtension, b.displayExtension)
  );
}

function sameExtension(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a && b ? sameBytes(a, b) : a === b;
}
