import { PictureOrder } from '../../codecs/picture-order.js';
import { counted } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import type { ClockSegment, VideoPacket } from '../../media/packet.js';
import type { PacketStream } from '../../media/stream.js';
import type { TimedPicture, TimedVideoStream } from '../../media/timed.js';
import { Aligner } from './aligner.js';
import { isPresentedBefore, takeEarliestTimestamp, type PendingPicture } from './presentation-order.js';
import { applyOffset, VideoClock, type OffsetUpdate } from './video-clock.js';

/** The wait for a first timestamp. ISO/IEC 13818-1 2.7.4 has one every 0.7 s. */
const FIRST_TIMESTAMP_SECONDS = 1.5;
/** Only a damaged display order could keep a picture waiting through so many bytes or frames. It is then presented. */
const MAX_REORDERED_BYTES = 2 ** 26;
const MAX_REORDERED_FRAMES = 2 ** 14;
const FIELDS_PER_FRAME = 2;
/** Two pictures of 3:2 pulldown last five fields, or five frames of a progressive sequence. */
const PULLDOWN_PAIR_FIELDS = [5, 10];

export interface VideoTiming {
  readonly frameRate: Rational;
  /** The frame of the first picture. */
  readonly firstFrame: number;
  /** Whether repeated fields take time. */
  readonly countsFields: boolean;
  /** The longest gap in the timestamps that is kept, in seconds. Undefined where the timestamps are ignored. */
  readonly maxGapSeconds: number | undefined;
  /** This track maps the clock that its program's audio and data go by. */
  readonly isReference: boolean;
}

/** One frame of the track. */
interface FrameSlot {
  readonly frame: number;
  /** The picture that is decoded at this frame, if there is one. */
  readonly decoded: PendingPicture | undefined;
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
  private readonly slots = new Queue<FrameSlot>();
  /** The pictures that have no DTS yet, in decode order. */
  private readonly undecoded = new Queue<PendingPicture>();
  private readonly order = new PictureOrder<PendingPicture, PendingPicture>(
    (next) => this.present(next),
    isPresentedBefore,
  );
  private readonly clock: VideoClock;
  /** The time so far, in fields. */
  private elapsedFields: number;
  private nextFrame: number;
  private previousFieldCount = 0;
  private lossCount = 0;
  private segment: ClockSegment | undefined;
  private hasTimedAll = false;

  constructor(
    input: PacketStream<VideoPacket>,
    private readonly timing: VideoTiming,
  ) {
    super(input);
    this.clock = new VideoClock(timing.frameRate, timing.maxGapSeconds ?? 0, input.reporter);
    this.nextFrame = timing.firstFrame;
    this.elapsedFields = FIELDS_PER_FRAME * timing.firstFrame;
  }

  get ended(): boolean {
    return this.hasTimedAll && this.slots.length === 0;
  }

  get bufferedSeconds(): number {
    return this.input.packets.length / ratioValue(this.timing.frameRate);
  }

  get hasClock(): boolean {
    return this.clock.isSet;
  }

  /** Where in its input the next picture in decode order lies. */
  get nextSourceOffset(): number {
    const next = this.slots.at(0)?.decoded ?? this.undecoded.at(0);
    return next?.picture.sourceOffset ?? Infinity;
  }

  /** Times what has been read, as far as the next frame needs. Returns whether that frame is final, or there is none. */
  align(): boolean {
    const { input } = this;
    while (!this.hasTimedAll && !this.isNextFrameKnown()) {
      const picture = input.packets.shift();
      if (picture) this.add(picture);
      else if (input.ended) this.finish();
      else return false;
    }
    return true;
  }

  /** Queues the next frame's picture, and lets the audio see how the clock stands at that frame. */
  queueFrame(): void {
    const slot = this.slots.shift();
    if (slot?.offsetUpdate) applyOffset(slot.offsetUpdate);
    if (!slot?.decoded) return;
    const { picture, pts, keyFrame, leadsClosedGop } = slot.decoded;
    this.packets.push({
      packet: picture,
      pts: pts!,
      dts: slot.frame,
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
    this.addEmptySlotsUpTo(this.elapsedFields);
  }

  private isNextFrameKnown(): boolean {
    const next = this.slots.at(0);
    // One slot is always held back: only its successor proves that it is not the last.
    if (!next || this.slots.length < 2) return false;
    if (next.decoded && next.decoded.pts === undefined) return false;
    return next.frame > this.timing.firstFrame || this.isStartKnown();
  }

  /** The first frame fixes the origin, the start timecode and the clock that the audio is aligned to. */
  private isStartKnown(): boolean {
    const { firstPicture, timecodePicture, timing } = this;
    if (firstPicture?.pts === undefined) return false;
    if (timecodePicture && timecodePicture.pts === undefined) return false;
    const usesTimestamps = timing.maxGapSeconds !== undefined;
    const hasTimedOut = this.slots.length > FIRST_TIMESTAMP_SECONDS * ratioValue(timing.frameRate);
    return !usesTimestamps || this.clock.isSet || hasTimedOut;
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
    this.addEmptySlotsUpTo(this.elapsedFields);

    const frame = this.nextFrame++;
    const decoded = this.undecoded.shift()!;
    decoded.dts = frame;
    presented.pts = frame;
    this.slots.push({ frame, decoded, offsetUpdate });
    this.elapsedFields += timing.countsFields ? picture.fieldCount : FIELDS_PER_FRAME;
    this.endFrame = Math.floor(this.elapsedFields / FIELDS_PER_FRAME);
    this.followPulldown(picture.fieldCount, gap);
  }

  /** How many frames a picture's timestamp shows to be missing before it. */
  private gapBefore(presented: PendingPicture): number {
    const timestamp = takeEarliestTimestamp(presented, this.order.waiting);
    if (!timestamp) return 0;
    const { sourceOffset } = presented.picture;
    const gap = this.clock.gapBefore(timestamp, this.elapsedFields / FIELDS_PER_FRAME, sourceOffset);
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

  private addEmptySlotsUpTo(fields: number): void {
    while (FIELDS_PER_FRAME * (this.nextFrame + 1) <= fields) {
      this.slots.push({ frame: this.nextFrame++, decoded: undefined, offsetUpdate: undefined });
    }
  }

  private finish(): void {
    this.order.flush();
    this.endFrame = Math.max(this.endFrame, this.input.endPosition());
    this.addEmptySlotsUpTo(FIELDS_PER_FRAME * this.endFrame);
    this.hasTimedAll = true;
  }
}
