import type { PacketQueue } from '../../codecs/parser.js';
import { PictureOrder } from '../../codecs/picture-order.js';
import { counted } from '../../core/diagnostics.js';
import { Queue } from '../../core/queue.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { indexFlagsOf } from '../../formats/mxf/mappings/index-flags.js';
import type { Mapping } from '../../formats/mxf/mappings/mapping.js';
import type { ClockSegment, Timestamp, VideoPacket } from '../../media/packet.js';
import type { Consumer, Supply } from './feed.js';
import { applyAnchor, PictureClock, type Anchor } from './picture-clock.js';

export const UNKNOWN = -1;
/** Stamps further apart than this say more about order than the bitstream does, which a loss may have broken. */
const FAR_SECONDS = 0.5;
/** ISO/IEC 13818-1 2.7.4 has a time stamp every 0.7 s. */
const FIRST_STAMP_SECONDS = 1.5;

/** A picture on its way to a place in the file and a place in time. */
export interface Placed {
  readonly picture: VideoPacket;
  timestamp: Timestamp | undefined;
  /** How many losses came before it. */
  readonly losses: number;
  storedAt: number;
  shownAt: number;
  /** Where its decoding starts, unless that is before the stream. */
  key: Placed | undefined;
  flags: number;
}

/** One edit unit of a picture track. An empty one has neither picture. */
export interface Slot {
  readonly position: number;
  readonly stored: Placed | undefined;
  shown: Placed | undefined;
  readonly anchor: Anchor | undefined;
}

export interface PictureSource {
  stream: PacketQueue<VideoPacket>;
  supply: Supply;
  mapping: Mapping & { observe?(picture: VideoPacket): void };
  editRate: Rational;
  /** The position of the first picture. */
  firstPosition: number;
  /** Whether repeated fields take time. They do not where the edit rate already allows for them. */
  countsFields: boolean;
  /** The longest gap in the time stamps that is kept, in seconds. 0 ignores the stamps. */
  maxGap: number;
  /** It sets the clock that its programme's sound goes by. */
  isLeader: boolean;
  /** A slot is held until it is known when the picture stored in it is shown. */
  needsShownAt: boolean;
  /** The position that the track runs to, where its source ends in empty edit units. */
  endPosition?(): number;
  /** Sets the prediction flags from the macroblocks. */
  refineFlags?(picture: VideoPacket, flags: number): number;
}

/** Gives every picture its stored and its shown position, with empty edit units where time passes without one. */
export class PictureFeed implements Consumer {
  readonly stream: PacketQueue<VideoPacket>;
  readonly supply: Supply;
  isDormant = false;
  /** The first picture stored. */
  first: Placed | undefined;
  /** The first picture that has a timecode, if it is among the first few. */
  labelled: Placed | undefined;
  /** The position after the last one that a picture lasts through. */
  end = 0;
  /** Whether every two pictures in a row have lasted as long as five fields, or frames, of 3:2 pulldown. */
  isRegularPulldown = true;
  private readonly slots = new Queue<Slot>();
  private readonly unplaced = new Queue<Placed>();
  private readonly reorderer = new PictureOrder<Placed, Placed>((placed) => this.show(placed), isShownBefore);
  private readonly clock: PictureClock;
  /** The time so far, in half edit units. */
  private fields: number;
  private nextPosition: number;
  private previousFields = 0;
  private losses = 0;
  private segment: ClockSegment | undefined;
  private isFinished = false;

  constructor(readonly source: PictureSource) {
    ({ stream: this.stream, supply: this.supply } = source);
    this.clock = new PictureClock(source.editRate, source.maxGap, source.stream.reporter);
    this.nextPosition = source.firstPosition;
    this.fields = 2 * source.firstPosition;
  }

  get secondsWaiting(): number {
    return this.stream.packets.length / ratioValue(this.source.editRate);
  }

  get hasClock(): boolean {
    return this.clock.isSet;
  }

  get isExhausted(): boolean {
    return this.isFinished && this.slots.length === 0;
  }

  /** Where in its input the next picture to be stored lies. */
  get nextSourceOffset(): number {
    return (this.slots.at(0)?.stored ?? this.unplaced.at(0))?.picture.sourceOffset ?? Infinity;
  }

  /** Whether `take` has a slot to give, or never will have. */
  isReady(): boolean {
    while (!this.isFinished && !this.isHeadKnown()) {
      const picture = this.stream.packets.shift();
      if (picture) this.add(picture);
      else if (this.stream.ended) this.finish();
      else return false;
    }
    return true;
  }

  take(): Slot | undefined {
    return this.slots.shift();
  }

  /** Lets an edit unit pass without a picture, because the sound cannot wait any longer. */
  skip(): void {
    this.reorderer.flush();
    this.clock.excuseLatePictures();
    if (!this.isDormant)
      this.stream.reporter.warn(
        'pictures-missing',
        'the pictures stop while the sound goes on; empty elements take their place',
      );
    this.fields += 2;
    this.fillTo(this.fields);
  }

  private isHeadKnown(): boolean {
    const head = this.slots.at(0);
    if (!head || this.slots.length < 2 || head.shown?.storedAt === UNKNOWN) return false;
    const { needsShownAt, firstPosition, editRate, maxGap } = this.source;
    if (head.position > firstPosition) return !needsShownAt || head.stored?.shownAt !== UNKNOWN;
    const hasWaited = this.slots.length > FIRST_STAMP_SECONDS * ratioValue(editRate);
    const awaitsClock = maxGap > 0 && !this.clock.isSet && !hasWaited;
    return this.first!.shownAt !== UNKNOWN && this.labelled?.shownAt !== UNKNOWN && !awaitsClock;
  }

  private add(picture: VideoPacket): void {
    const timestamp = this.source.maxGap > 0 ? picture.timestamp : undefined;
    if (picture.followsLoss) this.losses++;
    const placed: Placed = {
      picture,
      timestamp,
      losses: this.losses,
      storedAt: UNKNOWN,
      shownAt: UNKNOWN,
      key: undefined,
      flags: 0,
    };
    const needs = this.reorderer.keyFrameOf(picture, placed);
    const flags = indexFlagsOf(picture, needs.leadsClosedGop, this.source.mapping.codec);
    placed.key = needs.keyFrame;
    placed.flags = this.source.refineFlags?.(picture, flags) ?? flags;
    this.first ??= placed;
    // Some encoders give every picture one label, which then names the first one shown.
    const isEarlier =
      !this.labelled || (picture.displayOrder < this.labelled.picture.displayOrder && this.first.picture.isClosed);
    if (picture.timecode && this.first.shownAt === UNKNOWN && isEarlier) this.labelled = placed;
    if (timestamp && timestamp.segment !== this.segment && picture.type === 'I') this.reorderer.flush();
    this.segment = timestamp?.segment ?? this.segment;
    this.isDormant = false;
    this.unplaced.push(placed);
    this.reorderer.push(placed);
  }

  private show(placed: Placed): void {
    const { clock, source } = this;
    const { picture } = placed;
    const timestamp = takeEarliestStamp(placed, this.reorderer.waiting);
    const wasSet = clock.isSet;
    const gap = timestamp ? clock.gapBefore(timestamp, this.fields / 2, picture.sourceOffset) : 0;
    if (gap > 0 && !timestamp!.segment.isDecodeOrder) {
      const text = `no picture for ${counted(gap, 'frame')}; empty elements keep the rest on time`;
      this.stream.reporter.warn('pictures-missing', text, picture.sourceOffset);
    }
    const anchor = source.isLeader ? clock.anchor : undefined;
    clock.anchor = undefined;
    if (anchor && !wasSet) applyAnchor(anchor);
    this.fillTo((this.fields += 2 * gap));

    const stored = this.unplaced.shift()!;
    stored.storedAt = placed.shownAt = this.nextPosition++;
    this.slots.push({ position: placed.shownAt, stored, shown: placed, anchor });
    this.fields += source.countsFields ? picture.fieldCount : 2;
    this.end = Math.floor(this.fields / 2);
    const pair = picture.fieldCount + this.previousFields;
    this.isRegularPulldown &&= gap === 0 && (this.previousFields === 0 || pair === 5 || pair === 10);
    this.previousFields = picture.fieldCount;
  }

  private fillTo(fields: number): void {
    while (2 * this.nextPosition + 2 <= fields) {
      this.slots.push({ position: this.nextPosition++, stored: undefined, shown: undefined, anchor: undefined });
    }
  }

  private finish(): void {
    this.reorderer.flush();
    this.end = Math.max(this.end, this.source.endPosition?.() ?? 0);
    this.fillTo(2 * this.end);
    this.isFinished = true;
  }
}

function isShownBefore(later: Placed, earlier: Placed): boolean {
  const a = later.timestamp;
  const b = earlier.timestamp;
  if (a && b && a.segment === b.segment && !a.segment.isDecodeOrder) {
    if (later.losses !== earlier.losses || Math.abs(a.time - b.time) > FAR_SECONDS * ratioValue(a.segment.rate))
      return a.time < b.time;
  }
  return later.picture.displayOrder < earlier.picture.displayOrder;
}

/** Some multiplexers stamp pictures in stored order. Whatever is shown first has the earliest time. */
function takeEarliestStamp(placed: Placed, waiting: Placed[]): Timestamp | undefined {
  for (const other of waiting) {
    const { timestamp } = placed;
    if (timestamp && other.timestamp?.segment === timestamp.segment && other.timestamp.time < timestamp.time)
      [placed.timestamp, other.timestamp] = [other.timestamp, timestamp];
  }
  return placed.timestamp;
}
