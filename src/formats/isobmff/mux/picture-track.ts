import { isRandomAccessPoint } from '../../../codecs/picture-order.js';
import { Queue } from '../../../core/queue.js';
import { formatRatio, ratioValue, sameRatio, type Rational } from '../../../core/rational.js';
import { FIELDS_PER_FRAME } from '../../../media/fields.js';
import type { VideoPacket } from '../../../media/packet.js';
import type { Presentation } from '../../../media/presentation.js';
import type { TimedPicture, TimedVideoStream } from '../../../media/timed.js';
import type { ParsedVideoTrack, Track } from '../../../media/track.js';
import type { CodedPicture, VideoFormat } from '../../../media/video-format.js';
import type { EncodedBox } from '../boxes/box.js';
import type { TrackDisplay } from '../boxes/track-encoder.js';
import { encodeVisualEntry } from '../boxes/visual-entry.js';
import type { PictureTraits } from './broadcast-types.js';
import {
  DEPENDS_ON_NONE,
  frameClockOf,
  SampleCollector,
  type FrameStep,
  type MovieContext,
  type OutputSample,
  type OutputTrack,
} from './output-track.js';
import { choosePictureCoding, type PictureCoding } from './picture-coding.js';
import { geometryOf, presentationOfTrack, type PictureGeometry } from './picture-geometry.js';

// The bits of a sample's byte in the `sdtp` box (ISO/IEC 14496-12 8.6.4).
const LEADS_AND_NEEDS_GOP_BEFORE = 0x40;
const DOES_NOT_LEAD = 0x80;
const LEADS_AND_DECODES = 0xc0;
const DEPENDS_ON_OTHERS = 0x10;
const IS_DISPOSABLE = 0x08;
/** In QuickTime the top bits say only this: a later sample may be presented before this one. */
const ALLOWS_EARLIER_DISPLAY = 0x40;

/** A picture may add to the tables its size, a composition offset with its count, a dependency and a sync sample. */
const TABLE_BYTES_PER_PICTURE = 4 + 8 + 1 + 4;

/** Makes a sample of each picture. A frame that has none makes the sample before it last longer. */
export class PictureTrack extends SampleCollector implements OutputTrack {
  readonly handler = 'vide';
  readonly source: Track;
  readonly timescale: number;
  readonly display: TrackDisplay;
  readonly tableBytesPerSecond: number;
  leftOutCount = 0;
  private readonly frameDuration: number;
  private readonly coding: PictureCoding;
  private readonly presentation: Presentation;
  private readonly geometry: PictureGeometry;
  /** A picture may be presented this many pictures earlier than its place in decode order. */
  private readonly reorderDepth: number;
  /**
   * The frames at which the next pictures are decoded. On the timeline a picture may be presented before its DTS, which
   * many readers mistake. So each takes the DTS of the picture `reorderDepth` before it.
   */
  private readonly decodeFrames = new Queue<number>();
  /** The timeline may begin a GOP earlier, for the sake of its sound. Here each track has a pre-charge of its own. */
  private readonly firstNeededDts: number;
  /**
   * Where the range starts at a frame that has no picture, this is the one still on show. It is presented at the start, since
   * FFmpeg would hide it, and move the next one up to the start, out of step with the sound.
   */
  private readonly heldPicture: TimedPicture | undefined;
  private format: VideoFormat;
  private latestKey: TimedPicture | undefined;
  private firstKeptPts = -Infinity;
  /** Infinity until the track has a sample. */
  private firstStoredFrame = Infinity;
  private isIntraSoFar = true;
  private isComplete = false;

  constructor(
    private readonly stream: TimedVideoStream,
    private readonly context: MovieContext,
  ) {
    super(stream);
    const { frameRate, edit } = context.program;
    const track = stream.track as ParsedVideoTrack;
    const queued = stream.packets.toArray();
    const opening = queued.findLast(({ packet, pts }) => packet.isKeyFrame && pts <= edit.start);
    this.firstNeededDts = opening?.dts ?? -Infinity;
    const needed = queued.filter(({ dts }) => dts >= this.firstNeededDts).map(({ packet }) => packet as CodedPicture);
    const pictures = needed.length > 0 ? needed : [track.firstPicture];
    const [first] = pictures;
    const clock = frameClockOf(frameRate);
    this.source = track;
    this.timescale = clock.timescale;
    this.frameDuration = clock.frameDuration;
    this.tableBytesPerSecond = TABLE_BYTES_PER_PICTURE * ratioValue(frameRate);
    this.format = first.format;
    this.reorderDepth = first.reorderDepth;
    const hasQueuedStart = context.program.readyUntil > edit.start + this.reorderDepth;
    this.heldPicture = hasQueuedStart ? pictureOnShowAt(edit.start, queued) : undefined;
    this.presentation = presentationOfTrack(track, withHdrValues(first, track.firstPicture));
    const traits = traitsOf(pictures, this.presentation, frameRate);
    this.coding = choosePictureCoding(traits, stream.reporter, context);
    this.geometry = geometryOf(first.format, this.presentation, this.coding.activeLines);
    this.display = { ...this.geometry.display, orientation: track.orientation };
    this.reportActiveFormat(first);
  }

  get codecString(): string {
    return this.coding.codecString;
  }

  get endTime(): number | undefined {
    return this.stream.ended ? this.ticksAt(this.stream.endFrame) : undefined;
  }

  ticksAt(frame: number): number {
    return frame * this.frameDuration;
  }

  /** The picture that is stored at a frame, if the track has got that far. */
  pictureAt(frame: number): VideoPacket | undefined {
    const next = this.stream.packets.at(0);
    return next?.dts === frame ? next.packet : undefined;
  }

  take({ frame, isLast }: FrameStep): void {
    this.isComplete = isLast;
    if (!this.pictureAt(frame)) return;
    const { payload, decodeFrames } = this;
    const picture = this.stream.packets.shift()!;
    const packet = picture.packet as CodedPicture;
    if (frame < this.firstNeededDts || picture.pts < this.firstKeptPts) return this.leaveOut(picture);
    const isFirst = this.firstStoredFrame === Infinity;
    if (isFirst) this.begin(picture);
    decodeFrames.push(isFirst ? this.firstStoredFrame : frame);
    const decodeFrame = decodeFrames.shift()!;
    if (packet.format !== this.format) this.noteFormat(packet);
    if (packet.isKeyFrame) this.latestKey = picture;
    else this.isIntraSoFar = false;

    const sizeBefore = payload.size;
    this.coding.addSample(packet, payload);
    payload.takenOffset = packet.offset + packet.size;
    const shownFrame = picture === this.heldPicture ? this.context.program.edit.start : picture.pts;
    this.samples.push({
      decodeTime: this.ticksAt(decodeFrame),
      compositionOffset: this.ticksAt(shownFrame - decodeFrame),
      duration: this.frameDuration,
      size: payload.size - sizeBefore,
      sync: isFirst ? 'full' : this.syncOf(picture, decodeFrame),
      dependency: this.dependencyOf(picture),
      entryIndex: 1,
    });
  }

  isDrainedAt(): boolean {
    return false;
  }

  sampleEntries(): EncodedBox[] {
    const { coding, geometry, presentation } = this;
    const { type, compressorName } = coding;
    const description = { ...geometry, type, compressorName, presentation, configuration: coding.configuration() };
    return [encodeVisualEntry(description, this.context.isQuickTime)];
  }

  protected override endRun(nextFrame: number): void {
    const last = this.samples.at(-1);
    if (!last) return;
    // The decode times of a whole track add up to as many frames as it stores.
    const end = this.isComplete ? nextFrame - this.reorderDepth : (this.decodeFrames.at(0) ?? nextFrame);
    last.duration = Math.max(last.duration, this.ticksAt(end) - last.decodeTime);
  }

  /**
   * Starts the track at its first picture. Chromium stops at the pictures that lead an open GOP of AVC at the start of a
   * file, which no decoder can make. So if they are hidden they are left out, and the key frame takes their place.
   */
  private begin({ packet, pts, dts }: TimedPicture): void {
    const isOpenAvc = this.format.codec === 'avc' && packet.isKeyFrame && !packet.isClosed;
    const leavesOutLeading = isOpenAvc && pts <= this.context.program.edit.start;
    if (leavesOutLeading) this.firstKeptPts = pts;
    const frame = leavesOutLeading ? pts : dts;
    for (let early = this.reorderDepth; early > 0; early--) this.decodeFrames.push(frame - early);
    this.firstStoredFrame = frame;
  }

  private leaveOut({ packet }: TimedPicture): void {
    this.payload.takenOffset = packet.offset + packet.size;
    this.leftOutCount++;
  }

  private syncOf(picture: TimedPicture, decodeFrame: number): OutputSample['sync'] {
    const { packet, pts, dts } = picture;
    if (!isRandomAccessPoint(packet)) return 'none';
    if (this.misleadsPlayers(picture, decodeFrame)) return 'none';
    const losesPictures = !packet.isKeyFrame || (!packet.isClosed && pts > dts);
    // Only QuickTime has partial sync samples, and ISO/IEC 14496-15 makes every CRA picture of HEVC a sync sample.
    const hasPartialSync = this.context.isQuickTime && this.format.codec !== 'hevc';
    return losesPictures && hasPartialSync ? 'partial' : 'full';
  }

  /**
   * Where a track has pre-charge, GStreamer goes wrong at two kinds of sync sample, so those are not listed. It starts at
   * the last one that is decoded by the start of the edit, though that may be presented later. And release 1.22 stops at
   * the first one that lies further into the media than the edit is long.
   */
  private misleadsPlayers({ packet, pts, dts }: TimedPicture, decodeFrame: number): boolean {
    const { start, end } = this.context.program.edit;
    if (this.firstStoredFrame >= start || this.isIntraSoFar) return false;
    const startsTooLate = decodeFrame <= start && (pts > start || !packet.isKeyFrame);
    const liesBeyondEditLength = dts + 1 - this.firstStoredFrame >= end - start;
    return startsTooLate || liesBeyondEditLength;
  }

  private dependencyOf(picture: TimedPicture): number {
    const { isKeyFrame, type, isReference = type !== 'B' } = picture.packet;
    const references = (isKeyFrame ? DEPENDS_ON_NONE : DEPENDS_ON_OTHERS) | (isReference ? 0 : IS_DISPOSABLE);
    return references | this.orderBitsOf(picture);
  }

  private orderBitsOf({ pts, dts, keyFrameDts }: TimedPicture): number {
    const { isQuickTime, isFragmented } = this.context;
    if (isQuickTime && !isFragmented) return pts > dts ? ALLOWS_EARLIER_DISPLAY : 0;
    const key = this.latestKey;
    if (!key || pts >= key.pts) return DOES_NOT_LEAD;
    return keyFrameDts === key.dts ? LEADS_AND_DECODES : LEADS_AND_NEEDS_GOP_BEFORE;
  }

  private noteFormat({ format, sourceOffset }: CodedPicture): void {
    const before = this.format.aspectRatio;
    this.format = format;
    if (sameRatio(before, format.aspectRatio)) return;
    const change = `its aspect ratio changes from ${formatRatio(before)} to ${formatRatio(format.aspectRatio)}`;
    const text = `${change}, and the track states one. The pictures are not changed, and some players go by them`;
    this.stream.reporter.warn('presentation-conflict', text, sourceOffset);
  }

  private reportActiveFormat({ activeFormat }: CodedPicture): void {
    const stated = this.presentation.activeFormat;
    if (!stated || stated === activeFormat) return;
    this.stream.reporter.warn(
      'metadata-not-carried',
      `not carried over: its AFD of ${stated}, which only MXF has a place for`,
    );
  }
}

/** A trim may have left out the picture that brought the HDR values, so those of the stream's first one stand in. */
function withHdrValues(picture: CodedPicture, streamFirst: CodedPicture): CodedPicture {
  return {
    ...picture,
    masteringDisplay: picture.masteringDisplay ?? streamFirst.masteringDisplay,
    contentLight: picture.contentLight ?? streamFirst.contentLight,
  };
}

function traitsOf(pictures: readonly CodedPicture[], { scan }: Presentation, timelineRate: Rational): PictureTraits {
  const [{ format }] = pictures;
  // Editors go by the bitstream's rate, unless its pictures repeat fields to reach that.
  const hasPulldown = pictures.some(({ fieldCount }) => fieldCount !== FIELDS_PER_FRAME);
  const frameRate = hasPulldown ? timelineRate : (format.rate ?? timelineRate);
  return { format, frameRate, isInterlaced: scan !== 'progressive', pictures };
}

function pictureOnShowAt(frame: number, pictures: readonly TimedPicture[]): TimedPicture | undefined {
  const shown = pictures.filter(({ pts }) => pts <= frame);
  return shown.sort((a, b) => a.pts - b.pts).at(-1);
}
