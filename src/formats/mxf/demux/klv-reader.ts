import { NO_BYTES, toHex } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { MxfError } from '../../../core/errors.js';
import { KEY_SIZE, readKlv, readMetadataKlv, SHORT_HEADER_SIZE, type Klv } from '../klv/klv.js';
import { decodePartitionPack, type PartitionPack } from '../klv/partition.js';
import type { BufferedReader } from './buffered-reader.js';
import { MAX_ELEMENT_SIZE } from './limits.js';

/** So many steps, one or two to a packet, keep the event loop waiting no longer than a few milliseconds. */
const MAX_STEPS = 2 ** 10;

/** A partition, as far as it has been walked. */
export interface Partition {
  offset: number;
  pack: PartitionPack;
  /** The offset after its pack. */
  packEnd: number;
  /** Where its part of the essence container begins. */
  essenceOffset?: number;
}

/** How a packet's value is wanted: not at all, in one piece, or as it comes. `stop` ends the walk before the packet. */
export type ReadMode = 'skip' | 'whole' | 'parts' | 'stop';

export interface KlvVisitor {
  readModeOf(klv: Klv): ReadMode;
  /** `value` lies at `offset` in the file, and is good until the walker next advances. It is empty after `skip`. */
  take(klv: Klv, value: Uint8Array, offset: number): void;
}

/** Steps through KLV packets, a window at a time, and keeps track of the partition that they are in. */
export class KlvReader {
  isDone = false;
  /** Where the packet begins that the source ends inside. */
  truncatedAt: number | undefined;
  /** Where no key was found though one was due. */
  damageAt: number | undefined;
  private current: { klv: Klv; mode: ReadMode } | undefined;
  private previous: Klv | undefined;
  private needed = KEY_SIZE + 1;

  constructor(
    readonly buffered: BufferedReader,
    private readonly reporter: Reporter,
    private readonly visitor: KlvVisitor,
    public offset: number,
    public partition?: Partition,
  ) {}

  /** The key of the packet that is being visited, unless it comes in parts. */
  keyOf({ offset }: Klv): string {
    return toHex(this.buffered.view(offset, KEY_SIZE));
  }

  /** Where an element lies in its essence container. */
  streamOffsetOf({ offset }: Klv): number {
    const { pack, essenceOffset = offset } = this.partition ?? {};
    return (pack?.bodyOffset ?? 0) + offset - essenceOffset;
  }

  /** Goes on from `offset`, which may be inside the value of `klv`. */
  moveTo(offset: number, klv?: Klv): void {
    this.offset = offset;
    this.current = klv && { klv, mode: 'parts' };
    this.needed = klv ? Math.min(1, klv.end - offset) : KEY_SIZE + 1;
    this.isDone = false;
    this.truncatedAt = this.damageAt = this.previous = undefined;
  }

  /** Reads once, and visits packets that are then in memory. */
  async advance(): Promise<void> {
    const { length } = await this.buffered.load(this.offset, this.needed);
    if (length < this.needed) return this.reachEnd(length);
    let steps = 0;
    do this.needed = this.step();
    while (this.needed === 0 && !this.isDone && ++steps < MAX_STEPS);
  }

  async run(): Promise<this> {
    while (!this.isDone) await this.advance();
    return this;
  }

  /** Returns how many bytes must be loaded at `offset` before the next step. */
  private step(): number {
    const { buffered, offset, visitor } = this;
    const available = buffered.available(offset);
    if (!this.current) {
      if (available <= KEY_SIZE) return KEY_SIZE + 1;
      // Avid gives some of its header metadata a UUID for a key.
      const pack = this.partition?.pack;
      const metadataEnd = pack?.headerByteCount
        ? this.partition!.packEnd + pack.headerByteCount + pack.kag + SHORT_HEADER_SIZE
        : 0;
      const read = offset < metadataEnd ? readMetadataKlv : readKlv;
      const klv = read(buffered.bytes, offset - buffered.start, buffered.end - buffered.start, offset);
      if (klv === 'short') return available + 1;
      if (klv === 'invalid' || (klv.kind === 'other' && offset < metadataEnd && klv.end > metadataEnd))
        return this.stop('damage');
      return this.open(klv);
    }
    const { klv, mode } = this.current;
    if (mode === 'parts') {
      const size = Math.min(available, klv.end - offset);
      if (size === 0 && offset < klv.end) return 1;
      visitor.take(klv, buffered.view(offset, size), offset);
      this.offset += size;
      if (this.offset < klv.end) return 1;
    } else {
      if (available < klv.end - offset) return klv.end - offset;
      const value = buffered.view(klv.valueOffset, klv.end - klv.valueOffset);
      if (klv.kind === 'partition' && !this.enter(klv, value)) return this.stop('damage');
      visitor.take(klv, value, klv.valueOffset);
    }
    return this.pass(klv);
  }

  private pass(klv: Klv): 0 {
    this.offset = klv.end;
    this.previous = klv;
    this.current = undefined;
    return 0;
  }

  private open(klv: Klv): number {
    const { partition } = this;
    const { size = Infinity, seekable } = this.buffered.source;
    if (partition && isEssence(klv) && klv.offset >= partition.packEnd) partition.essenceOffset ??= klv.offset;
    const wanted = this.visitor.readModeOf(klv);
    if (wanted === 'stop') return this.stop();
    const mode = klv.kind === 'partition' ? 'whole' : wanted;
    if (mode !== 'parts' && seekable && klv.end > size) return this.stop('cut');
    if (mode === 'whole' && klv.end - klv.valueOffset > MAX_ELEMENT_SIZE) throw tooLong(klv, this.reporter);
    if (mode === 'skip') {
      this.visitor.take(klv, NO_BYTES, klv.valueOffset);
      return this.pass(klv);
    }
    this.current = { klv, mode };
    if (mode === 'parts') this.offset = klv.valueOffset;
    return 0;
  }

  private enter(klv: Klv, value: Uint8Array): boolean {
    const pack = decodePartitionPack(klv.trackNumber, value);
    if (pack) this.partition = { offset: klv.offset, pack, packEnd: klv.end };
    return pack !== undefined;
  }

  private stop(why?: 'cut' | 'damage'): 0 {
    if (why === 'cut') this.truncatedAt = this.offset;
    if (why === 'damage') this.damageAt = this.offset;
    this.isDone = true;
    return 0;
  }

  private reachEnd(leftOver: number): void {
    const { current, previous, buffered, offset } = this;
    this.isDone = true;
    if (current || leftOver > 0) this.truncatedAt = current?.klv.offset ?? offset;
    else if (!buffered.source.seekable && buffered.end < offset) this.truncatedAt = previous?.offset;
  }
}

export function isEssence({ kind }: Klv): boolean {
  return kind === 'essence' || kind === 'system' || kind === 'encrypted';
}

export function damageError(offset: number, reporter: Reporter): MxfError {
  const remedy = 'mxfkit repair makes a new file of all that is whole';
  return reporter.error('damaged-input', 'there is no KLV packet where one is due', remedy, offset);
}

function tooLong({ offset, valueOffset, end }: Klv, reporter: Reporter): MxfError {
  const reason = `a packet claims ${end - valueOffset} bytes, and the limit is ${MAX_ELEMENT_SIZE}`;
  return reporter.error('limit-exceeded', reason, 'If the file is damaged, try mxfkit repair', offset);
}
