import { BitReader } from '../../core/bit-reader.js';
import { concat, sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { rational } from '../../core/rational.js';
import type { TimecodeFields } from '../../core/timecode.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { ClockSegment, PictureType } from '../../media/packet.js';
import { VideoParser } from '../video-parser.js';
import { readLayer, timeIncrementBits, type Configuration, type Mpeg4Format } from './layer.js';

// Start codes, ISO/IEC 14496-2 Table 6-3.
const LAST_VIDEO_OBJECT = 0x1f;
const LAST_LAYER = 0x2f;
const SEQUENCE = 0xb0;
const GROUP = 0xb3;
const VISUAL_OBJECT = 0xb5;
const VOP = 0xb6;

/** A layer header with both quantiser matrices. */
const HEADER_LOOKAHEAD = 192;
/** A sprite VOP is predicted, as a P-VOP is. */
const TYPES: PictureType[] = ['I', 'P', 'B', 'P'];
const P_VOP = 1;
/** A studio VOP's timecode, temporal reference and structure, which come before its type. */
const STUDIO_PREFIX_BITS = 84;
const VIDEO_OBJECT_HEADER = /* @__PURE__ */ Uint8Array.of(0, 0, 1, 0);

/** Cuts MPEG-4 Visual (ISO/IEC 14496-2) into VOPs, each with the headers before it. */
export class Mpeg4Parser extends VideoParser<Mpeg4Format> {
  private layer: { format: Mpeg4Format; identity: Uint8Array; bytes: Uint8Array; segment: ClockSegment } | undefined;
  private readonly configuration: Partial<Configuration> = {};
  private anchors = 0;
  /** The whole seconds of the latest I- or P-VOP, and of the one before, from which B-VOPs count (6.3.5). */
  private seconds = 0;
  private earlierSeconds = 0;

  // The headers read since the last VOP.
  private hasLayer = false;
  private group: { isClosed: boolean; fields: TimecodeFields } | undefined;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractMpeg4, 'video object layer header');
  }

  protected lookaheadOf(): number {
    return HEADER_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    const code = summary & 0xff;
    if (code > LAST_LAYER && code !== SEQUENCE && code !== GROUP && code !== VISUAL_OBJECT && code !== VOP) return;
    this.markBoundary(from);
    const bytes = this.bytesAt(from, to);
    if (code === VOP) this.readVop(summary >> 8, bytes, from);
    else if (code === GROUP) this.readGroup(new BitReader(bytes, 4));
    else if (code === SEQUENCE) this.configuration.sequence = bytes.slice();
    else if (code === VISUAL_OBJECT) this.configuration.object = bytes.slice();
    else if (code > LAST_VIDEO_OBJECT) this.takeLayer(bytes.slice(), from);
  }

  protected finishStream(): void {
    this.hasLayer = false;
  }

  private takeLayer(layer: Uint8Array, offset: number): void {
    const { sequence, object } = this.configuration;
    const read = readLayer({ sequence, object, layer });
    if (!read) {
      if (this.layer) this.warn('stream-damaged', 'a layer header is damaged; it is kept as it is', offset);
      return;
    }
    const before = [sequence, object, VIDEO_OBJECT_HEADER].filter((part) => part !== undefined);
    const format = read[0];
    const identity = concat([...before, read[1]]);
    this.hasLayer = true;
    if (this.layer && sameBytes(identity, this.layer.identity)) return;
    this.layer = {
      format,
      identity,
      bytes: concat([...before, layer]),
      segment: { rate: rational(format.ticksPerSecond) },
    };
  }

  private readGroup(reader: BitReader): void {
    if (this.layer?.format.isStudio) return;
    const hours = reader.bits(5);
    const minutes = reader.bits(6);
    const seconds = reader.skip(1).bits(6);
    this.seconds = (hours * 60 + minutes) * 60 + seconds;
    this.group = { isClosed: reader.flag(), fields: { hours, minutes, seconds, frames: 0, dropFrame: false } };
  }

  private readVop(codingType: number, bytes: Uint8Array, offset: number): void {
    this.reachPicture(offset);
    const { layer, group } = this;
    this.group = undefined;
    if (!layer) return this.clearBoundary();
    const { format } = layer;
    const reader = new BitReader(bytes, 4);
    const type = TYPES[format.isStudio ? reader.skip(STUDIO_PREFIX_BITS).bits(2) : codingType];
    if (type !== 'B') this.anchors++;

    const ticks = format.isStudio ? 0 : this.readTime(reader.skip(2), type, format);
    const isCoded = format.isStudio || reader.skip(1).flag();
    const isTopFirst = format.isStudio || !isCoded || reader.skip(codingType === P_VOP ? 4 : 3).flag();
    const isKeyFrame = type === 'I' && isCoded;
    const { hours = 0, minutes = 0, seconds = 0 } = group?.fields ?? {};
    const secondsAfter = ticks / format.ticksPerSecond - ((hours * 60 + minutes) * 60 + seconds);
    const facts = {
      type,
      hasParameterSets: this.hasLayer,
      parameterSets: layer.bytes,
      isKeyFrame,
      isClosed: isKeyFrame && (group?.isClosed ?? format.isStudio),
      displayOrder: 2 * this.anchors - (type === 'B' ? 1 : 0),
      reorderDepth: 1,
      fieldCount: 2,
      scan: !format.isInterlaced ? 'progressive' : isTopFirst ? 'top-field-first' : 'bottom-field-first',
      timecode: group && { fields: group.fields, framesAfter: 0, secondsAfter },
      format,
      startsGroup: group !== undefined,
      isFieldPair: false,
      activeFormat: undefined,
    } as const;
    this.startPicture(facts, format.rate ? undefined : { time: ticks, segment: layer.segment });
    this.hasLayer = false;
  }

  private readTime(reader: BitReader, type: PictureType, { ticksPerSecond }: Mpeg4Format): number {
    let elapsed = 0;
    while (reader.flag()) elapsed++;
    if (type !== 'B') [this.earlierSeconds, this.seconds] = [this.seconds, this.seconds + elapsed];
    const seconds = type === 'B' ? this.earlierSeconds + elapsed : this.seconds;
    return seconds * ticksPerSecond + reader.skip(1).bits(timeIncrementBits(ticksPerSecond));
  }
}
