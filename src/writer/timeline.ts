import { bufferedBytes } from '../codecs/parser.js';
import { startsTooLate } from '../core/position.js';
import type { Rational } from '../core/rational.js';
import { RANDOM_ACCESS, SEQUENCE_HEADER } from '../formats/mxf/klv/index-segment.js';
import { EMPTY_FLAGS } from '../formats/mxf/mappings/index-flags.js';
import { Element, type EditUnit } from '../formats/mxf/mux/element.js';
import type { Lengths } from '../formats/mxf/mux/header-metadata.js';
import type { TrackConfig } from '../formats/mxf/mux/layout.js';
import { Cut, type Row } from './cut.js';
import type { Carrier, Consumer, Feed, Supply, Turn } from './feeds/feed.js';
import { applyAnchor } from './feeds/picture-clock.js';
import type { PictureFeed, Slot } from './feeds/picture-feed.js';
import { resolveSpan, type Shown, type Span } from './start.js';

/** However short a time they last, no more bytes than this pile up for the sake of a stream that is late. */
const MAX_WAITING_BYTES = 24 * 2 ** 20;

export interface TimelineSources {
  editRate: Rational;
  pictures: PictureFeed[];
  /** Sound, then data. */
  feeds: Feed[];
  /** By track. */
  carriers: (Carrier | undefined)[];
  span: Span;
  firstPosition: number;
}

/** Lines the streams up, and gives out one edit unit after another. The picture is the master. */
export class Timeline {
  readonly plans: TrackConfig[];
  /** Known from the first edit unit on. */
  shown!: Shown;
  /** What must bring more bytes before `next` can go on. */
  starving: Supply | undefined;
  isFinished = false;
  private readonly consumers: Consumer[];
  private readonly hasCarriers: boolean;
  private cut: Cut | undefined;
  private nextRow: number;
  private count = 0;
  /** An edit unit that waits for its carriers. */
  private draft: { unit: EditUnit; row: Row } | undefined;
  /** Which picture tracks have stored a picture. */
  private readonly hasBegun: boolean[] = [];

  constructor(readonly sources: TimelineSources) {
    const { pictures, feeds } = sources;
    this.plans = [
      ...pictures.map(({ source }, track) => ({ mapping: source.mapping, isReordered: track === 0 })),
      ...feeds.flatMap(({ plans }) => plans),
    ];
    this.hasCarriers = sources.carriers.some(Boolean);
    this.consumers = [...pictures, ...feeds];
    this.nextRow = sources.firstPosition;
  }

  /** How many edit units are stored before the first one shown. */
  get preCharge(): number {
    return this.shown.start - this.cut!.firstStored!;
  }

  get lengths(): Lengths {
    const { pictures } = this.sources;
    const storedEnd = this.cut!.firstStored! + this.count;
    const end = Math.min(
      this.shown.end,
      storedEnd,
      pictures.length > 0 ? Math.max(...pictures.map(({ end }) => end)) : Infinity,
    );
    return { shown: Math.max(0, end - this.shown.start), stored: this.count };
  }

  /** Whether it ended where it was told to, before its inputs did. */
  get isCutShort(): boolean {
    return this.sources.span.end !== undefined && this.cut !== undefined && this.nextRow >= this.cut.end;
  }

  /** Undefined where it is starving, or finished. */
  next(): EditUnit | undefined {
    this.starving = undefined;
    while (!this.draft && !this.isFinished) {
      const row = this.headRow();
      if (!row || !this.fill(row)) return undefined;
    }
    return this.draft && this.release(this.draft.unit, this.draft.row);
  }

  /** Forgets what the inputs bring after the end. */
  discard(): void {
    for (const feed of this.sources.feeds) feed.discard();
  }

  report(): void {
    const { pictures, feeds } = this.sources;
    this.discard();
    for (const feed of feeds) feed.report(this.isCutShort);
    for (const { end, stream } of pictures.filter(({ isExhausted }) => isExhausted)) {
      const short = this.shown.start + this.lengths.shown - end;
      if (short > 0)
        stream.reporter.warn('pictures-missing', `it ends ${short} frames early, and is continued with empty elements`);
    }
  }

  private headRow(): Row | undefined {
    const { pictures, span, editRate, firstPosition } = this.sources;
    while (!this.cut?.head) {
      for (const feed of pictures) {
        while (!feed.isReady()) {
          if (!this.cut || !this.isOverdue(feed)) return this.starve(feed);
          feed.skip();
          feed.isDormant = true;
        }
      }
      if (!this.cut) {
        this.shown = resolveSpan(span, editRate, pictures[0]);
        this.cut = new Cut(this.shown.start, this.shown.end, span.start ? undefined : firstPosition);
      }
      const slots = pictures.map((feed) => feed.take());
      const isLast = pictures.length > 0 && pictures.every((feed) => feed.isExhausted);
      this.cut.push({
        position: this.nextRow++,
        slots,
        isLast,
        nextSourceOffset: pictures[0]?.nextSourceOffset ?? Infinity,
      });
    }
    return this.cut.head;
  }

  /** Takes the row's sound and data, into a draft or into nothing. Returns false where it is starving. */
  private fill(row: Row): boolean {
    const { feeds, pictures } = this.sources;
    const cut = this.cut!;
    const { position, isLast, nextSourceOffset } = row;
    const turn: Turn = { position, isLast, nextSourceOffset, isCutShort: this.isCutShort };
    for (const slot of row.slots) if (slot?.anchor) applyAnchor(slot.anchor);
    if (position === cut.firstStored) for (const feed of feeds) feed.begin(position, cut.start);
    for (const feed of feeds) {
      if (feed.isReady(turn)) continue;
      if (!this.isOverdue(feed)) return Boolean(this.starve(feed));
      feed.isDormant = true;
    }
    cut.shift();
    const isSpent = (at: number): boolean =>
      pictures.length === 0 && this.leadingFeeds.every((feed) => feed.isSpent(at));
    if (!cut.isStored(row)) {
      this.skip(row, turn);
      if (isLast || isSpent(position + 1))
        throw startsTooLate(cut.start - this.shown.origin, position + 1 - this.shown.origin);
      return true;
    }
    const unit = this.editUnitOf(row, cut.firstStored!);
    for (const feed of feeds) feed.take(turn, unit.elements);
    unit.isLast ||= isSpent(position + 1);
    this.draft = { unit, row };
    return true;
  }

  /** With no picture, sound sets the length; with neither, data does. */
  private get leadingFeeds(): Feed[] {
    const { feeds } = this.sources;
    const sounds = feeds.filter(({ plans }) => plans[0].mapping.type === 'audio');
    return sounds.length > 0 ? sounds : feeds;
  }

  private skip({ slots }: Row, turn: Turn): void {
    const { pictures, feeds, carriers } = this.sources;
    slots.forEach((slot, track) => {
      const picture = slot?.stored?.picture;
      if (!picture) return;
      pictures[track].stream.buffer.releasedEnd = picture.offset + picture.size;
      carriers[track]?.skip?.(picture.offset + picture.size);
    });
    for (const feed of feeds) {
      const offset = feed.skip(turn);
      carriers[this.plans.indexOf(feed.plans[0])]?.skip?.(offset);
    }
  }

  private editUnitOf({ position, slots, isLast }: Row, firstStored: number): EditUnit {
    const { stored, shown } = slots[0] ?? {};
    const isSoundAlone = slots.length === 0;
    const isFirst = stored !== undefined && !this.hasBegun[0];
    return {
      position: position - firstStored,
      elements: slots.map((slot, track) => this.pictureElement(slot, track)),
      temporalOffset: shown ? Math.max(shown.storedAt, firstStored) - position : 0,
      keyFrameOffset: stored ? Math.max(stored.key?.storedAt ?? 0, firstStored) - position : 0,
      flags: !stored
        ? isSoundAlone
          ? RANDOM_ACCESS
          : EMPTY_FLAGS
        : isFirst
          ? withHeaders(stored.flags, stored.picture)
          : stored.flags,
      isKeyFrame: stored?.picture.isKeyFrame ?? isSoundAlone,
      isClosed: stored?.picture.isClosed ?? isSoundAlone,
      isLast,
    };
  }

  private pictureElement(slot: Slot | undefined, track: number): Element {
    const picture = slot?.stored?.picture;
    if (!picture) return new Element();
    const { stream, source } = this.sources.pictures[track];
    const element = new Element(stream.buffer, picture.offset + picture.size);
    if (!this.hasBegun[track] && !picture.hasParameterSets && picture.parameterSets.length > 0) {
      element.add(picture.parameterSets);
      stream.reporter.inform(
        'headers-repeated',
        'the first picture stored has no headers, so those in force are put before it',
        picture.sourceOffset,
      );
    }
    this.hasBegun[track] = true;
    source.mapping.observe?.(picture);
    return element.add(picture);
  }

  /** Returns false where a carrier is starving. */
  private carry({ elements, isLast }: EditUnit, row: Row): boolean {
    const { carriers } = this.sources;
    const late = carriers.findIndex((carrier, track) => carrier?.isReady?.(elements[track]) === false);
    if (late >= 0) {
      const consumer = this.consumers.find(({ stream }) => stream.buffer === elements[late].buffer)!;
      if (!this.isOverdue(consumer)) return Boolean(this.starve(consumer));
    }
    carriers.forEach((carrier, track) => {
      const stored = row.slots[track]?.stored;
      const shownAt = stored?.shownAt ?? row.position;
      const decodedAt = row.position - (stored?.picture.reorderDepth ?? 0);
      if (carrier) elements[track] = carrier.carry(elements[track], { shownAt, decodedAt, isLast });
    });
    return true;
  }

  private release(unit: EditUnit, row: Row): EditUnit | undefined {
    const { isLast } = unit;
    if (this.hasCarriers && !this.carry(unit, row)) return undefined;
    this.draft = undefined;
    this.count++;
    this.isFinished = isLast;
    if (isLast && this.lengths.shown === 0)
      throw startsTooLate(this.shown.start - this.shown.origin, row.position + 1 - this.shown.origin);
    return unit;
  }

  private starve({ supply }: Consumer): undefined {
    this.starving = supply;
    return undefined;
  }

  private isOverdue(late: Consumer): boolean {
    const { patience } = late.supply;
    const seconds = late.isDormant ? patience.dormant : patience.usual;
    return (
      seconds < Infinity &&
      this.consumers.some((other) => {
        if (other === late || other.supply !== late.supply || other.secondsWaiting === 0) return false;
        return other.secondsWaiting > seconds || bufferedBytes(other.stream) > MAX_WAITING_BYTES;
      })
    );
  }
}

/** The first picture stored always gets its headers. */
function withHeaders(
  flags: number,
  { isClosed, parameterSets }: { isClosed: boolean; parameterSets: Uint8Array },
): number {
  return parameterSets.length === 0 ? flags : flags | SEQUENCE_HEADER | (isClosed ? RANDOM_ACCESS : 0);
}
