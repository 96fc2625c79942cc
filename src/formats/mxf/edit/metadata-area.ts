import { concat, toHex, totalLength } from '../../../core/bytes.js';
import { FILL_KEY, KEY_SIZE, SHORT_HEADER_SIZE } from '../klv/klv.js';
import { isWithinPage, narrowed, overwriteOf, type ByteRange, type Overwrite } from './overwrite.js';
import { fillHeader, MIN_FILL_SIZE } from './packet-bytes.js';
import { bytesOfPacket, type StoredCopy } from './stored-copy.js';

/** A packet of the header metadata that is not fill. */
export interface MetadataPacket {
  /** Stays the same while the packet is moved or changed. It is the offset at which it was read, or negative if it is new. */
  readonly id: number;
  readonly bytes: Uint8Array;
}

export interface PlacedPacket extends MetadataPacket {
  /** From the start of the area. */
  readonly offset: number;
}

/** Bytes, and their offset in the area. */
type PlacedBytes = Omit<PlacedPacket, 'id'>;

/**
 * The bytes of one copy of the header metadata, and the writes that have led to them. It allows only changes that a reader
 * finds either made or not begun. Readers pass over the value of a fill item, so new bytes are first written there. One
 * write within a page then brings them into view, and hides what they replace.
 */
export class MetadataArea {
  /** In the order of the file. All that lies between two of them is fill. */
  readonly packets: PlacedPacket[] = [];
  readonly writes: Overwrite[] = [];
  /** The file offset of the area. */
  readonly start: number;
  private readonly bytes: Uint8Array;
  /** 1 for each byte that a reader looks at, and 0 for those in the value of a fill item. */
  private readonly inView: Uint8Array;
  /** A file from before ST 377-1:2009 has another version in the key, and its readers may know no other. */
  private readonly fillKey: string;

  constructor(copy: StoredCopy) {
    const { start, bytes, packets } = copy;
    this.start = start;
    this.bytes = bytes.slice();
    this.inView = new Uint8Array(bytes.length).fill(1);
    for (const klv of packets) {
      if (klv.kind === 'fill') this.inView.fill(0, klv.valueOffset - start, klv.end - start);
      else this.packets.push({ id: klv.offset, offset: klv.offset - start, bytes: bytesOfPacket(copy, klv) });
    }
    const fill = packets.find(({ kind }) => kind === 'fill');
    this.fillKey = fill ? toHex(bytesOfPacket(copy, fill), 0, KEY_SIZE) : FILL_KEY;
  }

  /** The size of all the fill. */
  get room(): number {
    return this.bytes.length - totalLength(this.packets.map(({ bytes }) => bytes));
  }

  indexOf(id: number): number {
    return this.packets.findIndex((packet) => packet.id === id);
  }

  roomAfter(index: number): number {
    const { start, end } = this.spaceOf(index + 1, index + 1);
    return end - start;
  }

  /** What is in the value of the fill after a packet, from its first byte that is not zero to its last. */
  staleBytesAfter(index: number): Uint8Array | undefined {
    const range = this.staleRange(index);
    return range && this.bytes.subarray(range.start, range.end);
  }

  /**
   * Replaces the packets from index `from` up to `to`, and the fill around them. `run` goes to one side of that space, and
   * the rest becomes fill. Returns false, and changes nothing, if the run does not fit or no single write can show it.
   */
  tryRun(from: number, to: number, run: readonly MetadataPacket[], side: 'start' | 'end'): boolean {
    const space = this.spaceOf(from, to);
    const runSize = totalLength(run.map(({ bytes }) => bytes));
    const starts = side === 'start' ? this.startsIn(space, from) : [space.end - runSize];
    for (const start of starts) {
      // HeaderByteCount counts from the primer pack, which must therefore stay where it is.
      const movesPrimer = from === 0 && start !== 0;
      if (movesPrimer || !this.tryPlacing(run, start, space)) continue;
      this.packets.splice(from, to - from, ...placedFrom(start, run));
      return true;
    }
    return false;
  }

  /** Gives a packet other bytes of the same length. Use it only where any mixture of the old and the new can be read. */
  patch(index: number, bytes: Uint8Array): void {
    const packet = this.packets[index];
    const write = overwriteOf(this.start + packet.offset, packet.bytes, bytes);
    if (write) this.writes.push(write);
    this.bytes.set(bytes, packet.offset);
    this.packets[index] = { ...packet, bytes };
  }

  /** Zeroes the fill, so that neither old values nor keys that could mislead a repair are left in it. */
  clearFill(): void {
    for (const index of this.packets.keys()) {
      const range = this.staleRange(index);
      if (!range) continue;
      const bytes = this.bytes.subarray(range.start, range.end);
      for (let at = range.start; at < range.end; at++) {
        if (!this.inView[at]) this.bytes[at] = 0;
      }
      this.writes.push({ position: this.start + range.start, bytes: bytes.slice() });
    }
  }

  private staleRange(index: number): ByteRange | undefined {
    const { bytes, inView } = this;
    return narrowed(this.spaceOf(index + 1, index + 1), (at) => bytes[at] !== 0 && inView[at] === 0);
  }

  /** What some packets take up, with the fill before and after them. */
  private spaceOf(from: number, to: number): ByteRange {
    const previous = from > 0 ? this.packets[from - 1] : undefined;
    return {
      start: previous ? previous.offset + previous.bytes.length : 0,
      end: this.packets.at(to)?.offset ?? this.bytes.length,
    };
  }

  /** A fill item whose key lies across two pages cannot be written over. It can be emptied, and the run come after it. */
  private startsIn({ start }: ByteRange, from: number): number[] {
    const startsWithFill = from > 0 && this.roomAfter(from - 1) > 0;
    const isKeyDivided = !isWithinPage(this.start + start, SHORT_HEADER_SIZE);
    return startsWithFill && isKeyDivided ? [start, start + SHORT_HEADER_SIZE] : [start];
  }

  private tryPlacing(run: readonly MetadataPacket[], offset: number, space: ByteRange): boolean {
    const bytes = concat(run.map((packet) => packet.bytes));
    const gaps = [
      { start: space.start, end: offset },
      { start: offset + bytes.length, end: space.end },
    ].filter(({ start, end }) => start !== end);
    if (gaps.some(({ start, end }) => end - start < MIN_FILL_SIZE)) return false;
    const fills = gaps.map(({ start, end }) => ({ offset: start, bytes: fillHeader(this.fillKey, end - start) }));
    const pieces = [{ offset, bytes }, ...fills].sort((a, b) => a.offset - b.offset);
    if (!this.tryPieces(pieces)) return false;
    this.inView.fill(0, space.start, space.end);
    for (const { start, end } of pieces.map(rangeOf)) this.inView.fill(1, start, end);
    return true;
  }

  /** Writes what is out of view first, and then all the rest at once, provided that this lies within a page. */
  private tryPieces(pieces: readonly PlacedBytes[]): boolean {
    const changesInView = pieces.flatMap((piece) => this.changeBy(piece, rangeOf(piece), 1) ?? []);
    const reveal = { start: changesInView.at(0)?.start ?? 0, end: changesInView.at(-1)?.end ?? 0 };
    if (!isWithinPage(this.start + reveal.start, reveal.end - reveal.start)) return false;

    const before = this.bytes.slice(reveal.start, reveal.end);
    const hidden = pieces.flatMap((piece) => {
      const { start, end } = rangeOf(piece);
      const outside = [
        { start, end: Math.min(end, reveal.start) },
        { start: Math.max(start, reveal.end), end },
      ];
      return outside.flatMap((range) => this.changeBy(piece, range, 0) ?? []);
    });
    for (const { offset, bytes } of pieces) this.bytes.set(bytes, offset);
    for (const range of hidden) this.writes.push(this.writeOf(range));
    if (before.length > 0) this.writes.push({ ...this.writeOf(reveal), before });
    return true;
  }

  /** The part of `range` in which a piece changes bytes that are, or are not, in view. */
  private changeBy({ offset, bytes }: PlacedBytes, range: ByteRange, inView: 0 | 1): ByteRange | undefined {
    return narrowed(range, (at) => this.inView[at] === inView && this.bytes[at] !== bytes[at - offset]);
  }

  private writeOf({ start, end }: ByteRange): Overwrite {
    return { position: this.start + start, bytes: this.bytes.slice(start, end) };
  }
}

function rangeOf({ offset, bytes }: PlacedBytes): ByteRange {
  return { start: offset, end: offset + bytes.length };
}

function placedFrom(start: number, run: readonly MetadataPacket[]): PlacedPacket[] {
  const placed: PlacedPacket[] = [];
  let offset = start;
  for (const { id, bytes } of run) {
    placed.push({ id, bytes, offset });
    offset += bytes.length;
  }
  return placed;
}
