import { concat, sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { rational } from '../../core/rational.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { ClockSegment } from '../../media/packet.js';
import type { CodedPictureInfo } from '../../media/video-format.js';
import { VideoParser } from '../video-parser.js';
import { displayOrderOf, interlacedScan } from '../video-syntax.js';
import { hasArbitraryShape, readLayer, type Mpeg4Format } from './layer.js';
import { isLayerStartCode, Mpeg4StartCode } from './syntax.js';
import { readGovHeader, readVopHeader, type GovHeader, type VopHeader } from './vop.js';

/** This is enough for a layer header with both quantiser matrices. */
const HEADER_LOOKAHEAD = 192;
const VIDEO_OBJECT_HEADER = /* @__PURE__ */ Uint8Array.of(0, 0, 1, 0);

interface ActiveLayer {
  format: Mpeg4Format;
  /** The configuration headers, from which a decoder can start. */
  parameterSets: Uint8Array;
  /** The same, less what may change when they are repeated. */
  comparableBytes: Uint8Array;
  /** The clock that the layer's VOPs give their times on. */
  segment: ClockSegment;
}

/** Splits MPEG-4 Visual (ISO/IEC 14496-2) into VOPs, each with the headers before it. */
export class Mpeg4Parser extends VideoParser<Mpeg4Format> {
  private sequenceHeader: Uint8Array | undefined;
  private objectHeader: Uint8Array | undefined;
  private layer: ActiveLayer | undefined;
  /** Where the first layer header of arbitrary shape lies. It may be only damage, if a rectangular one follows. */
  private shapedLayerOffset: number | undefined;
  /** How many I- and P-VOPs there have been. */
  private anchorCount = 0;
  /** The whole seconds of the latest I- or P-VOP, and of the one before, from which B-VOPs count (6.3.5). */
  private anchorSeconds = 0;
  private previousAnchorSeconds = 0;
  /** The vop_time_increment of the latest I- or P-VOP. */
  private anchorIncrement = 0;

  // The headers that have come since the last VOP.
  private hasLayerHeader = false;
  private gov: GovHeader | undefined;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractMpeg4, 'video object layer header');
  }

  protected lookaheadOf(): number {
    return HEADER_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    const code = summary & 0xff;
    if (!mayBeginAccessUnit(code)) return;
    this.markBoundary(from);
    const bytes = this.bytesAt(from, to);
    if (code === Mpeg4StartCode.vop) this.readVop(summary >> 8, bytes, from);
    else if (code === Mpeg4StartCode.group) this.readGov(bytes);
    else if (code === Mpeg4StartCode.sequence) this.sequenceHeader = bytes.slice();
    else if (code === Mpeg4StartCode.visualObject) this.objectHeader = bytes.slice();
    else if (isLayerStartCode(code)) this.readLayerHeader(bytes, from);
  }

  protected finishStream(): void {
    this.hasLayerHeader = false;
    if (this.layer || this.shapedLayerOffset === undefined || this.isParsingHeadersOnly) return;
    const reason =
      'it is an MPEG-4 object of arbitrary shape, which has no frame size for a picture descriptor to give: ' +
      'only the scene that it belongs to has one';
    throw this.error('unsupported-format', reason, 'Encode it as rectangular video', this.shapedLayerOffset);
  }

  private readLayerHeader(bytes: Uint8Array, offset: number): void {
    const { sequenceHeader, objectHeader } = this;
    const layer = readLayer({ sequence: sequenceHeader, object: objectHeader, layer: bytes });
    if (!layer) {
      if (this.layer) this.warn('stream-damaged', 'a layer header is damaged; it is kept as it is', offset);
      else if (hasArbitraryShape(bytes)) this.shapedLayerOffset ??= offset;
      return;
    }
    this.hasLayerHeader = true;
    const outerHeaders = [sequenceHeader, objectHeader, VIDEO_OBJECT_HEADER].filter((header) => header !== undefined);
    const comparableBytes = concat([...outerHeaders, layer.comparableBytes]);
    if (this.layer && sameBytes(comparableBytes, this.layer.comparableBytes)) return;
    this.layer = {
      format: layer.format,
      parameterSets: concat([...outerHeaders, bytes]),
      comparableBytes,
      segment: { rate: rational(layer.format.ticksPerSecond) },
    };
  }

  private readGov(bytes: Uint8Array): void {
    // The studio profiles lay this header out differently.
    if (this.layer?.format.isStudio) return;
    this.gov = readGovHeader(bytes);
    this.anchorSeconds = this.gov.startSeconds;
  }

  private readVop(codingType: number, bytes: Uint8Array, offset: number): void {
    this.reachPicture(offset);
    const { layer, gov } = this;
    this.gov = undefined;
    if (!layer) return this.clearBoundary();

    const { format } = layer;
    const vop = readVopHeader(bytes, codingType, format);
    const hasHeaders = this.boundaryOffset < offset;
    if (!hasHeaders && !this.keepsEveryPicture && this.isPlaceholder(vop)) return this.leaveOutPlaceholder(offset);

    const { type } = vop;
    if (type !== 'B') this.anchorCount++;
    const ticks = format.isStudio ? 0 : this.advanceTime(vop, format);
    const seconds = ticks / format.ticksPerSecond;
    const isKeyFrame = type === 'I' && vop.isCoded;
    const info: CodedPictureInfo<Mpeg4Format> = {
      type,
      hasParameterSets: this.hasLayerHeader,
      parameterSets: layer.parameterSets,
      isKeyFrame,
      isClosed: isKeyFrame && (gov?.isClosed ?? format.isStudio),
      hasBrokenLink: gov?.hasBrokenLink,
      displayOrder: displayOrderOf(type, this.anchorCount),
      reorderDepth: 1,
      fieldCount: 2,
      scan: format.isInterlaced ? interlacedScan(vop.isTopFieldFirst) : 'progressive',
      timecode: gov && { fields: gov.timecode, framesAfter: 0, secondsAfter: seconds - gov.startSeconds },
      format,
      startsGroup: gov !== undefined,
      isFieldPair: false,
      activeFormat: undefined,
    };
    // A layer that has no fixed rate is timed by its VOPs.
    const timestamp = format.rate ? undefined : { time: ticks, segment: layer.segment };
    this.startPicture(info, timestamp);
    this.hasLayerHeader = false;
  }

  /**
   * DivX and Xvid pack a B-VOP into the AVI frame of the anchor before it, and make up the count of frames with a VOP
   * that is not coded and repeats that anchor's time. One with a time of its own is a picture that lasts on.
   */
  private isPlaceholder({ type, isCoded, elapsedSeconds, timeIncrement }: VopHeader): boolean {
    if (isCoded || type === 'B' || !this.current) return false;
    if (this.current.type === 'B' && timeIncrement === this.anchorIncrement) return true;
    return elapsedSeconds === 0 && timeIncrement <= this.anchorIncrement;
  }

  /** A placeholder cannot share an element with the VOP before it: FFmpeg then loses pictures. */
  private leaveOutPlaceholder(offset: number): void {
    this.skipToNextBoundary();
    const text = 'left out a placeholder VOP of a packed bitstream, which has no picture and takes no time';
    this.reporter.inform('placeholder-skipped', text, this.sourceOffsetOf(offset));
  }

  /** Moves the time base on, and returns the VOP's time in ticks. */
  private advanceTime({ type, elapsedSeconds, timeIncrement }: VopHeader, { ticksPerSecond }: Mpeg4Format): number {
    if (type === 'B') return (this.previousAnchorSeconds + elapsedSeconds) * ticksPerSecond + timeIncrement;
    this.previousAnchorSeconds = this.anchorSeconds;
    this.anchorSeconds += elapsedSeconds;
    this.anchorIncrement = timeIncrement;
    return this.anchorSeconds * ticksPerSecond + timeIncrement;
  }
}

function mayBeginAccessUnit(code: number): boolean {
  const { lastLayer, sequence, visualObject, group, vop } = Mpeg4StartCode;
  const isConfiguration = code <= lastLayer || code === sequence || code === visualObject;
  return isConfiguration || code === group || code === vop;
}
