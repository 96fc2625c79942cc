import { PictureOrder } from '../../codecs/picture-order.js';
import { counted } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { FIELDS_PER_FRAME } from '../../media/fields.js';
import type { ClockSegment, VideoPacket } from '../../media/packet.js';
import type { FormatChange, PacketStream } from '../../media/stream.js';
import type { TimedPicture, TimedVideoStream } from '../../media/timed.js';
import type { CodedPicture } from '../../media/video-format.js';
import { Aligner } from './aligner.js';
import { isPresentedBefore, takeEarliestTimestamp, type PendingPicture } from './presentation-order.js';
import { applyOffset, VideoClock, type OffsetUpdate } from './video-clock.js';

/** The wait for a first timestamp. ISO/IEC 13818-1 2.7.4 has one every 0.7 s. */
const FIRST_TIMESTAMP_SECONDS = 1.5;
/** Only a damaged display order could keep a picture waiting through so many bytes or frames. It is then presented. */
const MAX_REORDERED_BYTES = 2 ** 26;
const MAX_REORDERED_FRAMES = 2 ** 14;
/** Two pictures of 3:2 pulldown last five fields, or five frames of a progressive sequence. */
const PULLDOWN_PAIR_FIELDS = [5, 10];

export interface VideoTiming {
  readonly frameRate: Rational;
  /** The frame of the first picture. */
  readonly firstFrame: number;
  /** How long the timelines before this one lasted, in frames of this one. The clock's offsets count from their start. */
  readonly framesBefore?: number;
  /** Pictures of another format are passed on, as long as they have the same rate and parser. */
  readonly followsChanges: boolean;
  /** Whether repeated fields take time. */
  readonly countsFields: boolean;
  /** The longest gap in the timestamps that is kept, in seconds. Undefined where the timestamps are ignored. */
  readonly maxGapSeconds: number | undefined;
  /** The timestamps are exact, though they need not lie on the grid of frames. */
  readonly isExact: boolean;
  /** The demuxer has mapped the clock for good, so a picture that is out of step never moves it. */
  readonly isMapped: boolean;
  /** This track maps the clock that its program's audio and data go by. */
  readonly isReference: boolean;
}

/** A picture that has its DTS. */
interface DecodedPicture {
  readonly pending: PendingPicture;
  /** How the program's clock stands from that frame on. */
  readonly offsetUpdate: OffsetUpdate | undefined;
}

/** Gives every picture its DTS and PTS in frames, and leaves frames empty where time passes without a picture. */
export class VideoAligner extends Aligner<VideoPacket, TimedPicture> implements TimedVideoStream {
  /** The first picture in decode order. */
  firstPicture: PendingPicture | undefined;
  /** The picture that gives the start timecode, if one of the first few has one. */
  timecodePicture: PendingPicture | undefined;
  endFrame = 0;
  /** Every two pictures in a row have lasted as long as 3:2 pulldown makes them. */
  isRegularPulldown = true;
  formatStart = -Infinity;
  /** The pictures from `queuedUntil` to `nextFrame`. A frame that is none's DTS is empty. */
  private readonly decoded = new Queue<DecodedPicture>();
  /** The pictures that have no DTS yet, in decode order. */
  private readonly undecoded = new Queue<PendingPicture>();
  private readonly order = new PictureOrder<PendingPicture, PendingPicture>(
    (next) => this.present(next),
    isPresentedBefore,
  );
  private readonly clock: VideoClock;
  /** The time so far, in fields. */
  private elapsedFields: number;
  /** The first frame that has not been given a picture or left empty. */
  private nextFrame: number;
  /** The first frame that `queueFrame` has not passed. */
  private queuedUntil: number;
  private latestQueuedPts = -Infinity;
  private previousFieldCount = 0;
  private lossCount = 0;
  private segment: ClockSegment | undefined;
  private hasTimedAll = false;

  constructor(
    input: PacketStream<VideoPacket>,
    readonly timing: VideoTiming,
  ) {
    super(input);
    this.clock = new VideoClock(timing, input.reporter);
    this.nextFrame = timing.firstFrame;
    this.queuedUntil = timing.firstFrame;
    this.elapsedFields = FIELDS_PER_FRAME * timing.firstFrame;
  }

  get ended(): boolean {
    return this.hasTimedAll && this.queuedUntil === this.nextFrame;
  }

  get bufferedSeconds(): number {
    return this.input.packets.length / ratioValue(this.timing.frameRate);
  }

  get hasClock(): boolean {
    return this.clock.isSet;
  }

  /** Every picture that is queued is presented by now, so the stream could end here. */
  get isSettled(): boolean {
    return this.latestQueuedPts < this.queuedUntil;
  }

  /** How many pictures it has taken from its input that `endFrame` does not yet count. */
  get untimedCount(): number {
    return this.undecoded.length;
  }

  /** Where in its input the next picture in decode order lies. */
  get nextSourceOffset(): number {
    const next = this.nextToQueue?.pending ?? this.undecoded.at(0);
    return next?.picture.sourceOffset ?? Infinity;
  }

  /** Times what has been read, as far as the next frame needs. Returns whether that frame is final, or there is none. */
  align(): boolean {
    const { input } = this;
    while (!this.hasTimedAll && !this.isNextFrameKnown()) {
      const picture = input.packets.at(0);
      if (!picture && !input.ended) return false;
      const change = picture ? this.changeBefore(picture) : input.formatChanges.at(0);
      if (change) this.meetFormatChange(change, picture as CodedPicture | undefined);
      else if (picture) this.add(input.packets.shift()!);
      else this.finish(input.endPosition());
    }
    return true;
  }

  /** Queues the next frame's picture, and lets the audio see how the clock stands at that frame. */
  queueFrame(): void {
    const next = this.nextToQueue;
    this.queuedUntil = Math.min(this.queuedUntil + 1, this.nextFrame);
    if (!next) return;
    this.decoded.shift();
    if (next.offsetUpdate) applyOffset(next.offsetUpdate);
    const { picture, pts, dts, keyFrame, leadsClosedGop } = next.pending;
    this.latestQueuedPts = Math.max(this.latestQueuedPts, pts!);
    this.packets.push({
      packet: picture,
      pts: pts!,
      dts: dts!,
      duration: 1,
      followsGap: false,
      keyFrameDts: keyFrame?.dts,
      leadsClosedGop,
    });
  }

  /** Lets a frame pass without a picture, because the audio cannot wait any longer. */
  passFrame(): void {
    this.order.flush();
    this.clock.excuseLatePictures();
    if (!this.isIdle) {
      const text = 'the pictures stop while the sound goes on; empty elements take their place';
      this.reporter.warn('pictures-missing', text);
    }
    this.isIdle = true;
    this.elapsedFields += FIELDS_PER_FRAME;
    this.leaveEmptyUpTo(this.elapsedFields);
  }

  /** Undefined where the next frame to queue is empty, or not yet known. */
  private get nextToQueue(): DecodedPicture | undefined {
    const next = this.decoded.at(0);
    return next?.pending.dts === this.queuedUntil ? next : undefined;
  }

  private isNextFrameKnown(): boolean {
    // One frame is always held back: only its successor proves that it is not the last.
    if (this.nextFrame - this.queuedUntil < 2) return false;
    const next = this.nextToQueue;
    if (next && next.pending.pts === undefined) return false;
    return this.queuedUntil > this.timing.firstFrame || this.isStartKnown();
  }

  /** The first frame fixes the origin, the start timecode and the clock that the audio is aligned to. */
  private isStartKnown(): boolean {
    const { firstPicture, timecodePicture, timing } = this;
    if (firstPicture?.pts === undefined) return false;
    if (timecodePicture && timecodePicture.pts === undefined) return false;
    const usesTimestamps = timing.maxGapSeconds !== undefined;
    const hasTimedOut = this.nextFrame - timing.firstFrame > FIRST_TIMESTAMP_SECONDS * ratioValue(timing.frameRate);
    return !usesTimestamps || this.clock.isSet || hasTimedOut;
  }

  private meetFormatChange(change: FormatChange, firstPicture: CodedPicture | undefined): void {
    this.order.flush();
    const frame = Math.max(this.nextFrame, this.endFrame);
    const isPresented = frame > this.allowsChangesUntil;
    const needsBothFormats = isPresented && !this.timing.followsChanges;
    if (change.isImpassable || !firstPicture || needsBothFormats) {
      this.formatChange = { ...change, frame };
      this.finish(frame);
      return;
    }
    this.input.formatChanges.shift();
    if (isPresented) return;
    this.track = { ...this.track, kind: 'video', type: 'video', firstPicture };
    this.formatStart = frame;
  }

  private add(picture: VideoPacket): void {
    const timestamp = this.timing.maxGapSeconds === undefined ? undefined : picture.timestamp;
    if (picture.followsLoss) this.lossCount++;
    const pending: PendingPicture = {
      picture,
      timestamp,
      lossCount: this.lossCount,
      dts: undefined,
      pts: undefined,
      keyFrame: undefined,
      leadsClosedGop: false,
    };
    const { keyFrame, leadsClosedGop } = this.order.keyFrameOf(picture, pending);
    pending.keyFrame = keyFrame;
    pending.leadsClosedGop = leadsClosedGop;
    this.noteStart(pending);

    const startsSegment = timestamp !== undefined && timestamp.segment !== this.segment && picture.type === 'I';
    if (startsSegment || this.isOrderStuck(picture)) this.order.flush();
    this.segment = timestamp?.segment ?? this.segment;
    this.isIdle = false;
    this.undecoded.push(pending);
    this.order.push(pending);
  }

  private noteStart(pending: PendingPicture): void {
    this.firstPicture ??= pending;
    const { firstPicture, timecodePicture } = this;
    if (!pending.picture.timecode || firstPicture.pts !== undefined) return;
    // Some encoders give every picture of a GOP one timecode, which then names the first one presented.
    const isPresentedEarlier =
      timecodePicture !== undefined && pending.picture.displayOrder < timecodePicture.picture.displayOrder;
    if (!timecodePicture || (isPresentedEarlier && firstPicture.picture.isClosed)) this.timecodePicture = pending;
  }

  private isOrderStuck(latest: VideoPacket): boolean {
    const oldest = this.order.waiting.at(0);
    if (oldest?.dts === undefined) return false;
    const bytesSince = latest.offset - oldest.picture.offset;
    return bytesSince > MAX_REORDERED_BYTES || this.nextFrame - oldest.dts > MAX_REORDERED_FRAMES;
  }

  /** Gives the next frame to a picture as its PTS, and to the next picture in decode order as its DTS. */
  private present(presented: PendingPicture): void {
    const { clock, timing } = this;
    const { picture } = presented;
    const wasClockSet = clock.isSet;
    const gap = this.gapBefore(presented);
    const update = clock.takeUpdate();
    const offsetUpdate = timing.isReference ? update : undefined;
    // Audio from the frames before the first timestamp needs the first offset too.
    if (offsetUpdate && !wasClockSet) applyOffset(offsetUpdate);
    this.elapsedFields += FIELDS_PER_FRAME * gap;
    this.leaveEmptyUpTo(this.elapsedFields);

    const frame = this.nextFrame++;
    const decoded = this.undecoded.shift()!;
    decoded.dts = frame;
    presented.pts = frame;
    this.decoded.push({ pending: decoded, offsetUpdate });
    this.elapsedFields += timing.countsFields ? picture.fieldCount : FIELDS_PER_FRAME;
    this.endFrame = Math.floor(this.elapsedFields / FIELDS_PER_FRAME);
    this.followPulldown(picture.fieldCount, gap);
  }

  /** How many frames a picture's timestamp shows to be missing before it. */
  private gapBefore(presented: PendingPicture): number {
    const timestamp = takeEarliestTimestamp(presented, this.order.waiting);
    if (!timestamp) return 0;
    const { sourceOffset } = presented.picture;
    const expected = (this.timing.framesBefore ?? 0) + this.elapsedFields / FIELDS_PER_FRAME;
    const gap = this.clock.gapBefore(timestamp, expected, sourceOffset);
    // The empty frames of a frame grid were reported when that grid was made.
    if (gap > 0 && !timestamp.segment.isDecodeOrder) {
      const text = `no picture for ${counted(gap, 'frame')}; empty elements keep the rest on time`;
      this.reporter.warn('pictures-missing', text, sourceOffset);
    }
    return gap;
  }

  private followPulldown(fieldCount: number, gap: number): void {
    const isFirst = this.previousFieldCount === 0;
    const keepsCadence = isFirst || PULLDOWN_PAIR_FIELDS.includes(this.previousFieldCount + fieldCount);
    if (gap > 0 || !keepsCadence) this.isRegularPulldown = false;
    this.previousFieldCount = fieldCount;
  }

  private leaveEmptyUpTo(fields: number): void {
    this.nextFrame = Math.max(this.nextFrame, Math.floor(fields / FIELDS_PER_FRAME));
  }

  private finish(endPosition: number): void {
    this.order.flush();
    this.endFrame = Math.max(this.endFrame, endPosition);
    this.leaveEmptyUpTo(FIELDS_PER_FRAME * this.endFrame);
    this.hasTimedAll = true;
    this.clock.reportWorstError();
  }
}
