import { concat } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import { FIELDS_PER_FRAME } from '../../media/fields.js';
import type { PictureType, ScanType } from '../../media/packet.js';
import type { CodedPictureInfo } from '../../media/video-format.js';
import { hasForbiddenBit } from '../nal/annex-b.js';
import { ParameterSetStore } from '../nal/parameter-set-store.js';
import { HEADER_LOOKAHEAD, NalParser } from '../nal/parser.js';
import { scanOfPicStruct } from '../nal/picture-timing.js';
import { interlacedScan } from '../video-syntax.js';
import { avcNalType, AvcNalType } from './nal-header.js';
import { PocDecoder } from './order-count.js';
import {
  allowsArbitrarySliceOrder,
  readPps,
  readSps,
  readSubsetSps,
  type AvcFormat,
  type Pps,
  type Sps,
} from './parameter-sets.js';
import { emptySei, readPictureTiming, readSei, type PictureTiming } from './sei.js';
import {
  isSamePicture,
  isSecondField,
  readPocReset,
  readSliceHeader,
  readSlicePpsId,
  SLICE_PICTURE_TYPES,
  type SliceHeader,
} from './slice.js';

const NAL_HEADER_SIZE = 1;

// The kernel's header summary has the NAL unit header in its low byte, and these for a slice (see kernel/tables.ts).
const SLICE_TYPE_SHIFT = 8;
const SLICE_TYPE_MASK = 7;
const STARTS_AT_FIRST_MACROBLOCK = 1 << 11;

/** Splits an AVC byte stream (ITU-T H.264 annex B) into access units, joining fields in pairs. */
export class AvcParser extends NalParser<AvcFormat> {
  private readonly spsStore = new ParameterSetStore<Sps>();
  private readonly ppsStore = new ParameterSetStore<Pps>();
  private readonly subsetSpsStore = new ParameterSetStore<{ id: number }>();
  private readonly poc = new PocDecoder();
  /** The stream has had an IDR picture or a recovery point, so its encoder marks where decoding can start. */
  private marksRandomAccess = false;
  /** The first slice of the latest frame or field. */
  private firstSlice: SliceHeader | undefined;
  private awaitsSecondField = false;
  private isInSecondField = false;

  // What has come since the last slice.
  private sei = emptySei();
  private hasSps = false;
  private hasPps = false;
  private hasDelimiter = false;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractAvc, NAL_HEADER_SIZE);
  }

  protected lookaheadOf(summary: number): number {
    const type = avcNalType(summary);
    return type <= AvcNalType.pps || type === AvcNalType.subsetSps ? HEADER_LOOKAHEAD : SUMMARY_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    if (hasForbiddenBit(summary)) return this.warnOfDamage('a NAL unit has its forbidden bit set', from);
    // 7.4.1.2.3 lists the NAL units that begin an access unit, provided that no more slices of the last one follow.
    switch (avcNalType(summary)) {
      case AvcNalType.slice:
      case AvcNalType.slicePartitionA:
      case AvcNalType.idrSlice:
        this.readSlice(summary, from, to);
        break;
      case AvcNalType.accessUnitDelimiter:
        // What comes before the delimiter of the first picture is no part of the output. In an element, it is.
        if (!this.current && !this.isParsingHeadersOnly) this.resetPendingHeaders();
        this.beginAccessUnit(from);
        this.hasDelimiter = true;
        break;
      case AvcNalType.sei:
        this.beginAccessUnit(from);
        readSei(this.readerAt(from, to), this.sei);
        break;
      case AvcNalType.sps:
        this.beginAccessUnit(from);
        if (this.storeParameterSet(this.spsStore, readSps, from, to)) this.hasSps = true;
        break;
      case AvcNalType.pps:
        this.beginAccessUnit(from);
        if (this.storeParameterSet(this.ppsStore, readPps, from, to)) this.hasPps = true;
        break;
      case AvcNalType.subsetSps:
        this.beginAccessUnit(from);
        this.storeParameterSet(this.subsetSpsStore, readSubsetSps, from, to);
        break;
      case AvcNalType.prefix:
      case AvcNalType.depthParameterSet:
        this.beginAccessUnit(from);
        break;
      case AvcNalType.slicePartitionB:
      case AvcNalType.slicePartitionC:
      case AvcNalType.auxiliarySlice:
      case AvcNalType.extensionSlice:
      case AvcNalType.depthSlice:
        // These go with the picture before them, and so do the headers in between (G.7.4.1.2.3, H.7.4.1.2.3).
        this.resetPendingHeaders();
        break;
    }
  }

  protected finishStream(): void {
    if (this.hasFieldElements && this.awaitsSecondField) return;
    this.checkFieldPair();
    this.firstSlice = undefined;
    this.awaitsSecondField = false;
  }

  private resetPendingHeaders(): void {
    this.clearBoundary();
    this.sei = emptySei();
    this.hasSps = false;
    this.hasPps = false;
    this.hasDelimiter = false;
  }

  private readSlice(summary: number, from: number, to: number): void {
    const sliceType = (summary >> SLICE_TYPE_SHIFT) & SLICE_TYPE_MASK;
    const isTopLeft = (summary & STARTS_AT_FIRST_MACROBLOCK) !== 0;
    const reader = this.sliceReaderAt(from, to);
    const pps = this.ppsStore.get(readSlicePpsId(reader));
    const sps = pps && this.spsStore.get(pps.spsId);
    const slice = sps && readSliceHeader(reader, summary, sps, pps);
    if (!slice || reader.overran) {
      this.warnOfDamage('a slice is damaged or lacks its parameter sets', from);
      if (isTopLeft) this.reachPicture(from);
    } else if (this.continuesPicture(slice, isTopLeft)) {
      if (this.isInSecondField) this.mergeSecondFieldType(SLICE_PICTURE_TYPES[sliceType]);
      else this.mergeSliceType(SLICE_PICTURE_TYPES[sliceType]);
    } else {
      this.beginAccessUnit(from);
      this.reachPicture(from);
      this.startFrameOrField(slice, SLICE_PICTURE_TYPES[sliceType], readPocReset(reader, slice, sliceType));
    }
    this.resetPendingHeaders();
  }

  private continuesPicture(slice: SliceHeader, isTopLeft: boolean): boolean {
    if (!this.firstSlice) return false;
    if (slice.isRedundant) return true;
    if (this.hasDelimiter) return false;
    // Where slices come in order, or after an SPS, the top left one always begins a picture.
    const { format, hasSeparateColourPlanes } = slice.sps;
    const isInOrder = !hasSeparateColourPlanes && !allowsArbitrarySliceOrder(format);
    if (isTopLeft && (isInOrder || this.hasSps)) return false;
    return isSamePicture(this.firstSlice, slice);
  }

  private mergeSecondFieldType(type: PictureType): void {
    const field = this.latestFrame?.secondField;
    if (field && field.type !== 'B' && type !== 'I') field.type = type;
  }

  private startFrameOrField(slice: SliceHeader, type: PictureType, hasPocReset: boolean): void {
    const previous = this.firstSlice;
    this.firstSlice = slice;
    this.marksRandomAccess ||= this.isMarked(slice);
    const isKeyFrame = this.isKeyFrame(slice, type);
    this.hasStarted ||= this.marksRandomAccess || isKeyFrame || this.isParsingHeadersOnly;
    if (!this.hasStarted) return;

    const displayOrder = this.poc.next(slice, hasPocReset, isKeyFrame);
    this.isInSecondField = this.awaitsSecondField && previous !== undefined && isSecondField(previous, slice);
    if (this.isInSecondField) {
      this.awaitsSecondField = false;
      this.startSecondField(type);
      return;
    }
    this.checkFieldPair();
    this.awaitsSecondField = slice.isField;
    const info = this.pictureInfo(slice, type, displayOrder);
    this.startPicture(info);
    const isAssumedKeyFrame = info.isKeyFrame && !this.marksRandomAccess && !hasOneReferenceFrame(slice);
    if (isAssumedKeyFrame) this.warnOfPlainKeyFrame();
  }

  /** Whether the encoder says that decoding can start at the picture that `slice` begins. */
  private isMarked(slice: SliceHeader): boolean {
    return slice.isIdr || this.sei.recoveryPoint !== undefined;
  }

  private isKeyFrame(slice: SliceHeader, type: PictureType): boolean {
    if (slice.isIdr) return true;
    if (type !== 'I' || !slice.isReference) return false;
    if (this.sei.recoveryPoint) return true;
    if (!this.hasSps || !this.hasPps) return false;
    // Some broadcast encoders signal a random access point by its parameter sets alone. In the stream of one that marks
    // them, a plain I picture is a scene cut, past which later pictures may refer.
    return !this.marksRandomAccess || hasOneReferenceFrame(slice);
  }

  private pictureInfo(slice: SliceHeader, type: PictureType, displayOrder: number): CodedPictureInfo<AvcFormat> {
    const { sei } = this;
    const { sps } = slice;
    const isKeyFrame = this.isKeyFrame(slice, type);
    const timing = sei.pictureTiming && readPictureTiming(sei.pictureTiming, sps);
    this.parameterSets ??= concat(
      [this.spsStore, this.subsetSpsStore, this.ppsStore].map((store) => store.toByteStream()),
    );
    return {
      type,
      hasParameterSets: this.hasSps && this.hasPps,
      parameterSets: this.parameterSets,
      isKeyFrame,
      isClosed: slice.isIdr,
      hasBrokenLink: !slice.isIdr && sei.recoveryPoint?.hasBrokenLink === true,
      isReference: slice.isReference,
      recoveryFrames: sei.recoveryPoint?.frameCount,
      displayOrder,
      reorderDepth: sps.reorderDepth,
      fieldCount: timing && !slice.isField ? timing.fieldCount : FIELDS_PER_FRAME,
      scan: scanOf(slice, timing, this.poc.fieldDistance),
      timecode: timing?.timecode && { fields: timing.timecode, framesAfter: 0 },
      format: sps.format,
      startsGroup: isKeyFrame,
      isFieldPair: slice.isField,
      activeFormat: sei.activeFormat,
      masteringDisplay: sei.masteringDisplay,
      contentLight: sei.contentLight,
    };
  }

  private checkFieldPair(): void {
    if (!this.awaitsSecondField || !this.current) return;
    this.warn('picture-incomplete', 'a field has no second field; it is kept as a frame', this.current.offset);
  }
}

/** With room for one reference frame, a reference picture displaces all that came before it (8.2.5.3). */
function hasOneReferenceFrame({ sps }: SliceHeader): boolean {
  return sps.format.maxRefFrames <= 1;
}

function scanOf(slice: SliceHeader, timing: PictureTiming | undefined, fieldDistance: number): ScanType {
  const { isFrameOnly, isMbaff } = slice.sps.format;
  if (isFrameOnly) return 'progressive';
  if (slice.isField) return interlacedScan(!slice.isBottomField);
  if (timing) return scanOfPicStruct(timing.picStruct);
  // Without a pic_struct, the order counts of the two fields say which comes first.
  if (fieldDistance === 0 && !isMbaff) return 'progressive';
  return interlacedScan(fieldDistance >= 0);
}
