import { sameBytes } from '../../../core/bytes.js';
import { findKeys } from '../klv/klv.js';
import type { MetadataArea, MetadataPacket } from './metadata-area.js';
import { primerStepsOf } from './primer.js';

/** What one copy of the header metadata is to become. */
export interface WantedPackets {
  /** In the order in which they are best stored. The primer pack is first, and a set comes before the new sets that it owns. */
  readonly packets: readonly MetadataPacket[];
  readonly prefaceId: number;
  /** The sets that a reader finds by their instance UID, and so may meet twice without harm. The preface is none. */
  readonly repeatable: ReadonlySet<number>;
  /** The sets in which only numbers and text change, each within its old size. */
  readonly patchable: ReadonlySet<number>;
  /** Second copies of sets, which an edit that was stopped has left. */
  readonly surplus: ReadonlySet<number>;
}

/**
 * Takes an area to the wanted packets by steps, after each of which the metadata is whole: a tag is in the primer before
 * it is used, and a set is in the file before anything refers to it. With fill as large as the sets, they all change in
 * one step. With less, they change one by one, and the fill is brought to where each needs it.
 */
export class Rearrangement {
  constructor(
    private readonly area: MetadataArea,
    private readonly wanted: WantedPackets,
  ) {}

  /** Returns false if there is no safe way. The area is then of no further use. */
  run(): boolean {
    const { area, wanted } = this;
    const [primer] = wanted.packets;
    for (const id of wanted.surplus) {
      if (!this.remove(area.indexOf(id))) return false;
    }
    if (!this.replace(primer)) return false;
    const isDone = this.patchAll() || this.tryAllAtOnce() || this.tryOneByOne();
    if (isDone) this.tidy();
    return isDone;
  }

  /** The wanted packets that the area lacks, or has otherwise. */
  private get pending(): MetadataPacket[] {
    const present = new Map(this.area.packets.map(({ id, bytes }) => [id, bytes]));
    return this.wanted.packets.filter(({ id, bytes }) => !present.has(id) || !sameBytes(present.get(id)!, bytes));
  }

  /** Where no set changes its size, nothing has to move. */
  private patchAll(): boolean {
    const { area, wanted, pending } = this;
    const isEnough =
      area.packets.length === wanted.packets.length && pending.every(({ id }) => wanted.patchable.has(id));
    return isEnough && pending.every((packet) => this.replace(packet));
  }

  private tryAllAtOnce(): boolean {
    const { area } = this;
    const { packets } = this.wanted;
    const sameCount = area.packets.findIndex(({ id, bytes }, index) => {
      return id !== packets.at(index)?.id || !sameBytes(bytes, packets[index].bytes);
    });
    const first = sameCount < 0 ? area.packets.length : sameCount;
    // The key of the first packet that differs may lie across two pages, and the fill may be right after the primer.
    return [first, first - 1, 1].some((from) => this.tryRewriting(from, area.packets.length, packets.slice(from)));
  }

  private tryOneByOne(): boolean {
    const { area, wanted, pending } = this;
    const added = pending.filter(({ id }) => area.indexOf(id) < 0);
    const changed = pending.filter((packet) => !added.includes(packet));
    // The preface goes first, since it records the edit, and other sets refer to that record.
    changed.sort((a, b) => Number(b.id === wanted.prefaceId) - Number(a.id === wanted.prefaceId));
    const wantedIds = new Set(wanted.packets.map(({ id }) => id));
    const removedIds = area.packets.map(({ id }) => id).filter((id) => !wantedIds.has(id));
    return (
      added.toReversed().every((packet) => this.add(packet)) &&
      changed.every((packet) => this.replace(packet)) &&
      removedIds.every((id) => this.remove(area.indexOf(id)))
    );
  }

  private add(packet: MetadataPacket): boolean {
    const tryAdding = (): boolean => this.tryInserting(packet, this.area.indexOf(this.wanted.prefaceId));
    if (tryAdding()) return true;
    this.pushFillBack();
    return tryAdding();
  }

  private remove(index: number): boolean {
    const { area } = this;
    if (area.tryRun(index, index + 1, [], 'start')) return true;
    // Where the packet's own key cannot be overwritten in one step, the packet before it is rewritten with it.
    return this.tryRewriting(index - 1, index + 1, [area.packets[index - 1]]);
  }

  private replace(packet: MetadataPacket): boolean {
    const { area, wanted } = this;
    const index = area.indexOf(packet.id);
    if (sameBytes(area.packets[index].bytes, packet.bytes)) return true;
    if (wanted.patchable.has(packet.id)) {
      area.patch(index, packet.bytes);
      return true;
    }
    if (this.tryWithLaterFill(packet)) return true;
    this.pushFillBack();
    return this.tryWithLaterFill(packet) || this.tryMoving(packet, area.indexOf(packet.id));
  }

  /** Replaces a packet where it is, and fetches fill from further on until that works. */
  private tryWithLaterFill(packet: MetadataPacket): boolean {
    const index = this.area.indexOf(packet.id);
    while (!this.tryInPlace(packet, index)) {
      if (!this.pullFillTowards(index)) return false;
    }
    return true;
  }

  private tryInPlace(packet: MetadataPacket, index: number): boolean {
    const { area } = this;
    // The packets up to the nearest fill on either side may have to shift with it.
    const starts = new Set([index, Math.max(0, index - 1), this.startOfRun(index)]);
    const ends = new Set([index + 1, this.endOfRun(index)]);
    for (const from of starts) {
      for (const to of ends) {
        const run = [...area.packets.slice(from, index), packet, ...area.packets.slice(index + 1, to)];
        if (this.tryRewriting(from, to, run)) return true;
      }
    }
    return index === 0 && this.tryGrowingPrimer(packet);
  }

  /** The primer pack cannot move, and its length may be in another page than its end. */
  private tryGrowingPrimer({ id, bytes }: MetadataPacket): boolean {
    const { area } = this;
    const [primer] = area.packets;
    const steps = primerStepsOf(primer.bytes, bytes);
    if (!steps || !area.tryRun(0, 1, [primer, { id, bytes: steps.fill }], 'start')) return false;
    if (!area.tryRun(0, 2, [{ id, bytes: steps.withFill }], 'start')) {
      area.tryRun(0, 2, [primer], 'start');
      return false;
    }
    area.patch(0, bytes);
    return true;
  }

  /** A run that cannot be written over its old self goes to the far end of its fill, and comes back from there. */
  private tryRewriting(from: number, to: number, run: readonly MetadataPacket[]): boolean {
    const { area } = this;
    if (area.tryRun(from, to, run, 'start')) return true;
    if (!area.tryRun(from, to, run, 'end')) return false;
    area.tryRun(from, from + run.length, run, 'start');
    return true;
  }

  /** Writes a set into fill that lies after the packet at `afterIndex`, and then removes its old self. */
  private tryMoving(packet: MetadataPacket, afterIndex: number): boolean {
    const index = this.area.indexOf(packet.id);
    if (!this.wanted.repeatable.has(packet.id) || !this.tryInserting(packet, afterIndex)) return false;
    if (this.remove(index)) return true;
    this.remove(this.area.packets.findLastIndex(({ id }) => id === packet.id));
    return false;
  }

  private tryInserting(packet: MetadataPacket, afterIndex: number): boolean {
    const { area } = this;
    for (let index = area.packets.length; index > afterIndex; index--) {
      if (area.roomAfter(index - 1) > 0 && area.tryRun(index, index, [packet], 'start')) return true;
    }
    return false;
  }

  /** Brings some fill nearer to the end of a packet. Returns false if none can move. */
  private pullFillTowards(target: number): boolean {
    const { area } = this;
    for (let to = target + 2; to <= area.packets.length; to++) {
      const room = area.roomAfter(to - 1);
      if (room === 0) continue;
      for (let from = Math.max(target + 1, this.startOfRun(to - 1)); from < to; from++) {
        if (area.tryRun(from, to, area.packets.slice(from, to), 'end')) return true;
      }
      // A set that lies across two pages cannot shift by less than its size. Another may jump over it.
      const jumpers = area.packets.slice(target + 1, to).filter(({ bytes }) => bytes.length <= room);
      jumpers.sort((a, b) => b.bytes.length - a.bytes.length);
      if (jumpers.some((packet) => this.tryMoving(packet, to - 1))) return true;
    }
    return false;
  }

  /** Moves the fill after each packet, or each that `isChosen`, as far towards the end as it can go. */
  private pushFillBack(isChosen: (index: number) => boolean = () => true): void {
    const { area } = this;
    let movedTo: number | undefined;
    for (let from = 1; from < area.packets.length; from++) {
      if (area.roomAfter(from - 1) === 0) continue;
      const isMovedFill = from === movedTo;
      if (!isMovedFill && !isChosen(from - 1)) continue;
      let to = this.endOfRun(from);
      while (to > from && !area.tryRun(from, to, area.packets.slice(from, to), 'start')) to--;
      movedTo = to;
    }
  }

  /** Closes the gaps that this edit has made, or one that was stopped. Fill that the writer left holds only zeros. */
  private tidy(): void {
    const { area } = this;
    const holdsKey = (index: number): boolean => {
      const staleBytes = area.staleBytesAfter(index);
      return staleBytes !== undefined && !findKeys(staleBytes, 0).next().done;
    };
    if (area.writes.length === 0 && ![...area.packets.keys()].some(holdsKey)) return;
    this.pushFillBack((index) => area.staleBytesAfter(index) !== undefined);
    area.clearFill();
  }

  /** The first of the packets that lie before one with no fill between. */
  private startOfRun(index: number): number {
    while (index > 0 && this.area.roomAfter(index - 1) === 0) index--;
    return index;
  }

  /** The index after the last of the packets that follow one with no fill between. */
  private endOfRun(index: number): number {
    const { area } = this;
    while (index + 1 < area.packets.length && area.roomAfter(index) === 0) index++;
    return index + 1;
  }
}
