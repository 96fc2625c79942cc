import { concat } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import type { CodedPictureInfo } from '../../media/video-format.js';
import { hasForbiddenBit } from '../nal/annex-b.js';
import { ParameterSetStore } from '../nal/parameter-set-store.js';
import { HEADER_LOOKAHEAD, NalParser } from '../nal/parser.js';
import {
  HEVC_NAL_HEADER_SIZE,
  hevcNalType,
  HevcNalType,
  isIdrType,
  isIrapType,
  isLeadingType,
  isOtherPrefixType,
  isRadlType,
  isSliceType,
  isSubLayerNonReferenceType,
  layerIdOf,
  temporalIdOf,
} from './nal-header.js';
import { HevcPocDecoder } from './order-count.js';
import { readHevcPps, type HevcPps } from './pps.js';
import { emptyHevcSei, frameStructureOf, readHevcSei, timecodeOf } from './sei.js';
import { isFirstSegment, readSegmentPpsId, readSliceSegment, type SliceSegment } from './slice.js';
import { readHevcSps, readLayerSps, type HevcFormat, type HevcSps } from './sps.js';
import { readVps, type Vps } from './vps.js';

/** What is read of a slice segment header ends well within this. */
const SLICE_LOOKAHEAD = 32;

/**
 * Splits an HEVC byte stream (ITU-T H.265 annex B) into access units. The base layer says what a picture is. The fields
 * of a field sequence stay apart, because the two of a frame need not be neighbours in decode order.
 */
export class HevcParser extends NalParser<HevcFormat> {
  private readonly vpsStore = new ParameterSetStore<Vps>();
  private readonly spsStore = new ParameterSetStore<HevcSps>();
  private readonly ppsStore = new ParameterSetStore<HevcPps>();
  /** The parameter sets of further layers are kept only to be repeated. */
  private readonly layerSpsStore = new ParameterSetStore<{ id: number }>();
  private readonly layerPpsStore = new ParameterSetStore<HevcPps>();
  private readonly poc = new HevcPocDecoder();
  /** The stream has had an IRAP picture or a recovery point, so its encoder marks where decoding can start. */
  private marksRandomAccess = false;
  /** The first slice segment of the latest picture. */
  private firstSegment: SliceSegment | undefined;

  // What has come since the last slice segment.
  private sei = emptyHevcSei();
  private hasVps = false;
  private hasSps = false;
  private hasPps = false;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractHevc, HEVC_NAL_HEADER_SIZE);
  }

  protected lookaheadOf(summary: number): number {
    const type = hevcNalType(summary);
    if (type < HevcNalType.vps) return SLICE_LOOKAHEAD;
    return type <= HevcNalType.pps || type === HevcNalType.prefixSei ? HEADER_LOOKAHEAD : SUMMARY_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    const isDamaged = hasForbiddenBit(summary) || temporalIdOf(summary) < 0;
    if (isDamaged) return this.warnOfDamage('the header of a NAL unit is damaged', from);
    const type = hevcNalType(summary);
    if (layerIdOf(summary) > 0) this.readFurtherLayer(type, from, to);
    else if (isSliceType(type)) this.readSlice(summary, from, to);
    else this.readNonSlice(type, from, to);
  }

  protected finishStream(): void {
    this.firstSegment = undefined;
  }

  /**
   * 7.4.2.4.4 lists the NAL units that begin an access unit, provided that no more slices of the last one follow. The
   * rest stay with the picture before them: suffix SEI, filler data, and types 62 and 63, which Dolby Vision uses.
   */
  private readNonSlice(type: number, from: number, to: number): void {
    switch (type) {
      case HevcNalType.accessUnitDelimiter:
        // What comes before the delimiter of the first picture is no part of the output. In an element, it is.
        if (!this.current && !this.isParsingHeadersOnly) this.resetPendingHeaders();
        this.beginAccessUnit(from);
        this.firstSegment = undefined;
        break;
      case HevcNalType.vps:
        this.beginAccessUnit(from);
        if (this.storeParameterSet(this.vpsStore, readVps, from, to)) this.hasVps = true;
        break;
      case HevcNalType.sps:
        this.beginAccessUnit(from);
        if (this.storeParameterSet(this.spsStore, readHevcSps, from, to)) this.hasSps = true;
        break;
      case HevcNalType.pps:
        this.beginAccessUnit(from);
        if (this.storeParameterSet(this.ppsStore, readHevcPps, from, to)) this.hasPps = true;
        break;
      case HevcNalType.prefixSei:
        this.beginAccessUnit(from);
        readHevcSei(this.readerAt(from, to), this.sei);
        break;
      case HevcNalType.endOfSequence:
      case HevcNalType.endOfBitstream:
        this.poc.endSequence();
        break;
      default:
        if (isOtherPrefixType(type)) this.beginAccessUnit(from);
    }
  }

  /** A further layer's slices go with the base layer's picture before them, and so do the headers in between. */
  private readFurtherLayer(type: number, from: number, to: number): void {
    if (type === HevcNalType.sps) this.storeParameterSet(this.layerSpsStore, readLayerSps, from, to);
    else if (type === HevcNalType.pps) this.storeParameterSet(this.layerPpsStore, readHevcPps, from, to);
    else if (isSliceType(type)) this.resetPendingHeaders();
  }

  private resetPendingHeaders(): void {
    this.clearBoundary();
    this.sei = emptyHevcSei();
    this.hasVps = false;
    this.hasSps = false;
    this.hasPps = false;
  }

  private readSlice(summary: number, from: number, to: number): void {
    const reader = this.sliceReaderAt(from, to);
    const pps = this.ppsStore.get(readSegmentPpsId(reader, summary));
    const sps = pps && this.spsStore.get(pps.spsId);
    const segment = sps && readSliceSegment(reader, summary, sps, pps);
    const isFirst = isFirstSegment(summary);
    if (!segment) {
      this.warnOfDamage('a slice is damaged or lacks its parameter sets', from);
      if (isFirst) this.reachPicture(from);
    } else if (segment !== 'dependent') {
      if (!isFirst && this.continuesPicture(segment)) this.mergeSliceType(segment.type);
      else if (isFirst || this.hasStarted) this.beginPicture(segment, from);
    }
    this.resetPendingHeaders();
  }

  /** A picture that has lost its first slice segment is still told from the one before, by its order count. */
  private continuesPicture({ nalType, pocLsb }: SliceSegment): boolean {
    return this.firstSegment?.nalType === nalType && this.firstSegment.pocLsb === pocLsb;
  }

  private beginPicture(segment: SliceSegment, from: number): void {
    this.beginAccessUnit(from);
    this.reachPicture(from);
    this.firstSegment = segment;
    const isMarked = isIrapType(segment.nalType) || this.sei.recoveryPoint !== undefined;
    this.marksRandomAccess ||= isMarked;
    const isKeyFrame = this.isKeyFrame(segment);
    const isFirstPicture = !this.hasStarted;
    // Nothing of the base layer depends on the VPS, and yet decoders refuse an SPS without it.
    const canStart = (isMarked || isKeyFrame) && this.vpsStore.get(segment.sps.vpsId) !== undefined;
    this.hasStarted ||= canStart || this.isParsingHeadersOnly;
    if (!this.hasStarted) return;

    const info = this.pictureInfo(segment, isKeyFrame, isFirstPicture);
    this.startPicture(info);
    if (isKeyFrame && !this.marksRandomAccess) this.warnOfPlainKeyFrame();
    if (isFirstPicture && info.format.isFieldSequence) {
      const text = 'its pictures are fields, so each is an edit unit, and the track has the height and rate of fields';
      this.warnOfPicture('field-sequence', text);
    }
  }

  private isKeyFrame({ nalType, type, temporalId }: SliceSegment): boolean {
    if (isIrapType(nalType)) return true;
    if (type !== 'I' || temporalId > 0 || isLeadingType(nalType)) return false;
    if (this.sei.recoveryPoint) return this.sei.recoveryPoint.frameCount === 0;
    // DVB lets an I picture with its parameter sets be a random access point (ETSI TS 101 154).
    return !this.marksRandomAccess && this.hasSps && this.hasPps;
  }

  private pictureInfo(segment: SliceSegment, isKeyFrame: boolean, isFirst: boolean): CodedPictureInfo<HevcFormat> {
    const { sei } = this;
    const { sps, nalType, temporalId } = segment;
    const displayOrder = this.poc.next(segment);
    const isIdr = isIdrType(nalType);
    // A BLA picture restarts the count, and so does a CRA picture that was spliced on. Their RASL pictures are lost.
    const isSpliced = this.poc.hasRestarted && !isFirst && isIrapType(nalType);
    const isInTopSubLayer = temporalId === sps.subLayerCount - 1;
    const { fieldCount, scan } = frameStructureOf(sei, sps);
    sps.format.rate ??= this.vpsStore.get(sps.vpsId)?.rate;
    this.parameterSets ??= concat(
      [this.vpsStore, this.spsStore, this.layerSpsStore, this.ppsStore, this.layerPpsStore].map((store) =>
        store.toByteStream(),
      ),
    );
    return {
      type: segment.type,
      hasParameterSets: this.hasVps && this.hasSps && this.hasPps,
      parameterSets: this.parameterSets,
      isKeyFrame,
      isClosed: isIdr,
      hasBrokenLink: !isIdr && (isSpliced || sei.recoveryPoint?.hasBrokenLink === true),
      isDecodableLeading: isRadlType(nalType),
      isReference: !(isInTopSubLayer && isSubLayerNonReferenceType(nalType)),
      recoveryFrames: sei.recoveryPoint?.frameCount,
      displayOrder,
      reorderDepth: sps.reorderDepth,
      fieldCount,
      scan,
      timecode: timecodeOf(sei, sps),
      format: sps.format,
      startsGroup: isKeyFrame,
      isFieldPair: false,
      activeFormat: sei.activeFormat,
      masteringDisplay: sei.masteringDisplay,
      contentLight: sei.contentLight,
    };
  }
}
