import { PictureOrder } from '../../../codecs/picture-order.js';
import type { VideoParser } from '../../../codecs/video-parser.js';
import { concat } from '../../../core/bytes.js';
import { Queue } from '../../../core/queue.js';
import { ratioValue } from '../../../core/rational.js';
import type { PictureInfo } from '../../../media/packet.js';
import { unreadablePicture } from './header-parser.js';
import { MAX_ELEMENT_SIZE, MAX_HELD_SIZE } from './limits.js';
import type { EssenceTrack } from './packages.js';
import { timed, toPacket, type Bounds, type Packet, type Selector } from './packet.js';
import type { StoredPacket } from './packetizers/packetizer.js';

interface Item {
  packet: Packet;
  picture: PictureInfo;
  storedAt: number;
  shownAt: number | undefined;
  /** Where its decoding starts, unless that is before the first unit. */
  keyAt: number | undefined;
}

/**
 * Takes the order of MPEG pictures from the bitstream (ST 381-2 annex B), and widens a range to what a decoder needs.
 * The nth picture shown takes the nth position that has a picture.
 */
export class PictureSelector implements Selector {
  needsEarlier = false;
  isSettled: boolean;
  isDone = false;
  private readonly held = new Queue<Item>();
  private heldSize = 0;
  private readonly places = new Queue<number>();
  private readonly reorderer = new PictureOrder<Item, number>((item) => this.show(item));
  private keyAt: number | undefined;
  private previous: PictureInfo | undefined;
  /** The latest picture shown at or before the range's start. */
  private opening: Item | undefined;
  /** The furthest position at which a picture that is wanted is stored. */
  private reach = -1;
  private isPastEnd = false;
  private isFirst = true;
  private startsInGap = false;

  /** `isFromBeginning` says that there is nothing before the first unit. */
  constructor(
    private readonly track: EssenceTrack,
    private readonly bounds: Bounds,
    private readonly headerParser: VideoParser,
    private readonly isFromBeginning: boolean,
    private readonly emit: (packet: Packet) => void,
  ) {
    this.isSettled = bounds.isOpenAtStart;
  }

  push(unit: StoredPacket): void {
    if (this.isDone || this.needsEarlier) return;
    const { position, data } = unit;
    const found = data.length > 0 ? this.headerParser.parseHeaders(data)[0] : undefined;
    // Order is known only from an entry on.
    if (!this.previous && !this.isFromBeginning && !found?.isKeyFrame)
      return void (this.needsEarlier = position >= this.bounds.start);
    const picture = found ?? unreadablePicture(this.previous);
    const packet = Object.assign(
      toPacket(unit),
      { type: picture.isKeyFrame ? 'key' : 'delta' },
      found && { pictureType: found.type },
    );
    const item: Item = { packet, picture, storedAt: position, shownAt: undefined, keyAt: undefined };
    if (data.length === 0) {
      if (unit.endsOrder) this.reorderer.flush();
      if (this.bounds.includesEmpty) this.held.push({ ...item, shownAt: position });
      return this.flow();
    }
    this.previous = picture;
    if (found) this.keyAt = this.reorderer.keyFrameOf(picture, position).keyFrame;
    item.keyAt = this.keyAt;
    this.held.push(item);
    this.heldSize += data.length;
    this.places.push(position);
    this.reorderer.push(item);
    // Only a damaged order could keep a picture waiting so long.
    if (this.heldSize > MAX_ELEMENT_SIZE) this.reorderer.flush();
    if (!this.isSettled && this.heldSize > MAX_HELD_SIZE) this.settle(this.opening ?? item);
    this.flow();
  }

  end(): void {
    this.reorderer.flush();
    const { opening, bounds, held } = this;
    if (!this.isSettled && (!opening || bounds.start < (this.track.stored ?? 0))) this.settle(opening);
    if (this.isSettled && held.last && held.last.storedAt < bounds.end) this.reach = Infinity;
    this.flow();
    this.isSettled = this.isDone = true;
  }

  private show(item: Item): void {
    const { start, end } = this.bounds;
    const shownAt = (item.shownAt = this.places.shift()!);
    if (shownAt < end) this.reach = Math.max(this.reach, item.storedAt);
    this.isPastEnd = shownAt >= end - 1;
    if (this.isSettled) return;
    if (shownAt <= start) this.opening = item;
    this.startsInGap = shownAt > start;
    if (shownAt >= start) this.settle(this.opening);
    else this.dropBefore(item.keyAt ?? -1);
  }

  private settle(opening: Item | undefined): void {
    this.isSettled = true;
    this.needsEarlier = opening?.keyAt === undefined && !this.isFromBeginning;
    this.dropBefore(opening?.keyAt ?? -1);
  }

  private dropBefore(position: number): void {
    while ((this.held.at(0)?.storedAt ?? Infinity) < position) this.heldSize -= this.held.shift()!.packet.data.length;
  }

  private flow(): void {
    const { held, bounds } = this;
    if (!this.isSettled || this.needsEarlier) return;
    const isWanted = (item: Item | undefined): item is Item =>
      item !== undefined &&
      (bounds.isOpenAtEnd || item.storedAt <= Math.max(this.reach, this.isPastEnd ? bounds.end - 1 : -1));
    for (let item = held.at(0); isWanted(item) && item.shownAt !== undefined; item = held.at(0)) {
      this.heldSize -= held.shift()!.packet.data.length;
      this.emit(this.finish(item));
    }
    this.isDone = this.isPastEnd && !bounds.isOpenAtEnd && !isWanted(held.at(0));
  }

  private finish({ packet, picture, shownAt }: Item): Packet {
    const { bounds, track, opening } = this;
    if (this.isFirst && packet.type === 'key' && !picture.hasParameterSets)
      packet.data = concat([picture.parameterSets, packet.data]);
    this.isFirst &&= packet.data.length === 0;
    packet.frame = shownAt! - track.origin;
    // A picture goes on being shown through the empty edit units after it.
    if (shownAt! < bounds.start && (packet !== opening?.packet || !this.startsInGap)) packet.extra = 'pre-charge';
    else if (shownAt! >= bounds.end) packet.extra = 'roll-out';
    return timed(packet, packet.frame, 1, ratioValue(track.editRate));
  }
}
