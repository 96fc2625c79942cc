import { delimiterFor, delimiterSize, type NalCodec } from '../../../codecs/nal/delimiter.js';
import { encodePesHeader, FIRST_VIDEO_STREAM, wrapTimestamp } from '../../../codecs/pes/header.js';
import { isRandomAccessPoint } from '../../../codecs/picture-order.js';
import { concat, NO_BYTES } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { TimedVideoStream } from '../../../media/timed.js';
import type { ParsedVideoTrack, ProgramMapEntry, Track } from '../../../media/track.js';
import type { CodedPicture } from '../../../media/video-format.js';
import { MILLISECOND, type BufferLimits } from './buffer-limits.js';
import {
  ticksPerFrameOf,
  timeAt,
  unitOf,
  type PesContent,
  type PesSink,
  type PesStream,
  type StreamContext,
} from './pes-stream.js';
import { PictureStamper, type StampedPicture } from './picture-stamper.js';
import { videoEntryOf } from './stream-entries.js';
import { VideoBuffers } from './video-buffers.js';

/** A stream that has given its parameter sets only once gets them again at key frames that are so far apart. */
const PARAMETER_SET_INTERVAL = 500 * MILLISECOND;

/** A picture or field, with its times in ticks. */
interface PictureRange {
  readonly from: number;
  readonly to: number;
  readonly pts: number;
  readonly dts: number;
}

/** Makes a PES packet of each frame. */
export class VideoPesStream implements PesStream {
  readonly tracks: Track[];
  readonly reporter: Reporter;
  readonly entry: ProgramMapEntry;
  readonly buffers: VideoBuffers;
  horizon = -Infinity;
  private readonly times: PictureStamper;
  private readonly nalCodec: NalCodec | undefined;
  /** How many pictures have had parameter sets of their own, and the DTS of the last that had any. */
  private ownParameterSetCount = 0;
  private parameterSetsAt = -Infinity;

  /** `fit` is a `BufferFit`. */
  constructor(
    private readonly stream: TimedVideoStream,
    fit: number,
    private readonly context: StreamContext,
  ) {
    const { firstPicture } = stream.track as ParsedVideoTrack;
    const { codec } = firstPicture.format;
    this.tracks = [stream.track];
    this.reporter = stream.reporter;
    this.entry = videoEntryOf(codec);
    this.buffers = new VideoBuffers(firstPicture, fit, stream.reporter);
    this.times = new PictureStamper(context.program.frameRate);
    this.nalCodec = codec === 'avc' || codec === 'hevc' ? codec : undefined;
  }

  get limits(): BufferLimits {
    return this.buffers.limits;
  }

  get isDrained(): boolean {
    return this.stream.ended && this.stream.packets.length === 0;
  }

  takeFrame(frame: number, sink: PesSink): void {
    const { packets } = this.stream;
    while (packets.length > 0 && packets.at(0)!.dts <= frame) this.times.add(packets.shift()!);
    this.passTo(frame + 1, sink);
  }

  end(sink: PesSink): void {
    this.passTo(Infinity, sink);
  }

  private passTo(frame: number, sink: PesSink): void {
    const { times } = this;
    times.passTo(frame);
    for (let picture = times.take(); picture; picture = times.take()) this.packetize(picture, sink);
    this.horizon = timeAt(times.horizonAt(frame), this.context.program);
  }

  /** Each field of AVC needs a delimiter, so a second field that lacks one gets a PES packet of its own. */
  private packetize(stamped: StampedPicture, sink: PesSink): void {
    const { program } = this.context;
    const picture = stamped.timed.packet as CodedPicture;
    const pts = timeAt(stamped.pts!, program);
    const dts = Math.min(pts, timeAt(stamped.dts, program));
    const secondAt = this.undelimitedFieldOffset(picture);
    this.packetizeRange(picture, { from: 0, to: secondAt ?? picture.size, pts, dts }, sink);
    if (secondAt === undefined) return;
    const field = this.ticksPerField;
    this.packetizeRange(picture, { from: secondAt, to: picture.size, pts: pts + field, dts: dts + field }, sink);
  }

  /** The offset of the picture's second field, if that needs a delimiter and has none. */
  private undelimitedFieldOffset(picture: CodedPicture): number | undefined {
    const offset = picture.secondField?.offset;
    if (offset === undefined || this.nalCodec === undefined) return undefined;
    return this.delimiterOf(picture, offset, picture.size).skipped === 0 ? offset : undefined;
  }

  private get ticksPerField(): number {
    return ticksPerFrameOf(this.context.program) / FIELDS_PER_FRAME;
  }

  private packetizeRange(picture: CodedPicture, { from, to, pts, dts }: PictureRange, sink: PesSink): void {
    const { stream } = this;
    const parameterSets = from === 0 ? this.parameterSetsBefore(picture, dts) : NO_BYTES;
    const { delimiter, skipped } = this.delimiterOf(picture, from, to);
    const bodySize = to - from - skipped;
    const size = delimiter.length + parameterSets.length + bodySize;
    const header = encodePesHeader(FIRST_VIDEO_STREAM, size, wrapTimestamp(pts), wrapTimestamp(dts));
    const content: PesContent = {
      head: size === bodySize ? header : concat([header, delimiter, parameterSets]),
      address: picture.address + from + skipped,
      size: bodySize,
      isRandomAccess: from === 0 && isRandomAccessPoint(picture) && this.parameterSetsAt === dts,
      release: () => stream.release(picture.offset + to),
    };
    const limits = this.buffers.admit(picture, size, dts);
    const hasTwoFields = picture.isFieldPair && to - from === picture.size;
    const removal = hasTwoFields ? dts + this.ticksPerField : dts;
    // The multiplexing buffer drops the PES header.
    sink({ ...unitOf(content, dts, limits), removal, size }, content);
  }

  /** The delimiter goes before any parameter sets that are added, so one that the picture has is moved to the head. */
  private delimiterOf(picture: CodedPicture, from: number, to: number): { delimiter: Uint8Array; skipped: number } {
    const { nalCodec } = this;
    if (!nalCodec) return { delimiter: NO_BYTES, skipped: 0 };
    const accessUnit = this.context.kernel.heap.view(picture.address + from, to - from);
    const skipped = Math.min(accessUnit.length, delimiterSize(accessUnit, nalCodec));
    if (skipped > 0) return { delimiter: accessUnit.subarray(0, skipped), skipped };
    const text = 'a transport stream needs an access unit delimiter before each picture, so those that lack one get it';
    this.reporter.inform('delimiters-added', text, picture.sourceOffset);
    return { delimiter: delimiterFor(accessUnit, nalCodec), skipped };
  }

  /** A receiver joins in mid-stream. Repeating an MPEG-2 sequence header could reset matrices, so only the first is added. */
  private parameterSetsBefore(picture: CodedPicture, dts: number): Uint8Array {
    if (picture.hasParameterSets) {
      this.ownParameterSetCount++;
      this.parameterSetsAt = dts;
      return NO_BYTES;
    }
    const isFirst = this.parameterSetsAt === -Infinity;
    const needsRepeats = this.nalCodec !== undefined && this.ownParameterSetCount <= 1;
    const isRepeatDue = needsRepeats && picture.isClosed && dts - this.parameterSetsAt >= PARAMETER_SET_INTERVAL;
    if (!isFirst && !isRepeatDue) return NO_BYTES;
    this.parameterSetsAt = dts;
    const text = 'a picture at which decoding can start has no headers, so those in force are put before it';
    if (picture.parameterSets.length > 0) this.reporter.inform('headers-repeated', text, picture.sourceOffset);
    return picture.parameterSets;
  }
}
