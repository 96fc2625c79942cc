import { readFully } from '../../../io/source.js';
import type { Klv } from '../klv/klv.js';
import type { GenericPartition, GenericStreams } from '../metadata/source.js';
import { BufferedReader } from './buffered-reader.js';
import type { MxfFileReader } from './file-reader.js';
import { KlvIterator } from './klv-iterator.js';
import type { KlvReader, Partition, ReadMode } from './klv-reader.js';
import { MAX_HELD_STREAM_SIZE } from './limits.js';
import type { ReadContext } from './read-context.js';

// The generic streams of ST 410, such as the XML of RP 2057, for a rewrap to copy.

const COPY_SIZE = 2 ** 20;
/** What holding one packet or partition costs beyond its bytes, so that tiny ones cannot fill the memory. */
const HOLDING_OVERHEAD = 2 ** 8;

class PartitionList implements GenericStreams {
  readonly bodySids = new Set<number>();
  protected readonly lostSids = new Set<number>();
  private readonly all: { partition: GenericPartition; isLeading: boolean }[] = [];
  private takenCount = 0;

  constructor(private readonly passedOver: Set<string>) {}

  add(partition: GenericPartition, isLeading: boolean): void {
    if (this.lostSids.has(partition.bodySid)) return;
    this.bodySids.add(partition.bodySid);
    this.all.push({ partition, isLeading });
  }

  /** Part of a stream is of no use, so all of it goes. */
  lose(bodySid: number, why: string): void {
    if (this.lostSids.has(bodySid)) return;
    this.lostSids.add(bodySid);
    this.bodySids.delete(bodySid);
    this.passedOver.add(`generic stream ${bodySid}, ${why}`);
  }

  take(which: 'leading' | 'all'): GenericPartition[] {
    const taken = this.all.slice(this.takenCount).filter(({ isLeading }) => isLeading || which === 'all');
    this.takenCount += taken.length;
    return taken.map(({ partition }) => partition).filter(({ bodySid }) => this.bodySids.has(bodySid));
  }

  rewind(): void {
    this.takenCount = 0;
  }
}

/** Finds the generic streams of a file with random access. Their bytes are read only as they are copied. */
export async function locateGenericStreams(file: MxfFileReader, passedOver: Set<string>): Promise<GenericStreams> {
  const { context } = file;
  const streams = new PartitionList(passedOver);
  const buffered = new BufferedReader(context.source, context.scheduler);
  const essenceSids = new Set(file.composition.tracks.map(({ bodySid }) => bodySid));
  let isLeading = true;
  for (const { bodySid, offset } of (await file.partitions()).partitions) {
    if (bodySid === 0) continue;
    const found = essenceSids.has(bodySid) ? undefined : await measurePartition(buffered, context, offset);
    if (!found) {
      // A header partition may name a container of which it holds nothing.
      if (offset > file.layout.runIn) isLeading = false;
      essenceSids.add(bodySid);
      continue;
    }
    const { partition, range } = found;
    const { bodyOffset } = partition.pack;
    if (range) streams.add({ bodySid, bodyOffset, read: () => readRange(context, range) }, isLeading);
    else streams.lose(bodySid, 'which is cut off or damaged');
  }
  return streams;
}

interface ByteRange {
  start: number;
  end: number;
}

/** Where the data of a generic stream partition lies, unless it is damaged. Undefined for any other partition. */
async function measurePartition(
  buffered: BufferedReader,
  { reporter }: ReadContext,
  offset: number,
): Promise<{ partition: Partition; range: ByteRange | undefined } | undefined> {
  const packets = new KlvIterator(buffered, reporter, offset);
  let range: ByteRange | undefined;
  for await (const klv of packets) {
    if (klv.offset === offset) {
      if (klv.kind === 'partition') await packets.readValue(klv);
      if (!packets.partition?.pack.isGenericStream) return undefined;
    } else if (klv.kind === 'partition' || klv.kind === 'rip') {
      break;
    } else if (klv.kind !== 'fill') {
      range = { start: range?.start ?? klv.offset, end: klv.end };
    }
  }
  const { partition, truncatedAt, damageAt } = packets;
  const isWhole = truncatedAt === undefined && damageAt === undefined;
  return partition && { partition, range: isWhole ? (range ?? { start: 0, end: 0 }) : undefined };
}

/** Each piece is good until the next is asked for. */
async function* readRange({ source, reporter, scheduler }: ReadContext, range: ByteRange): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(Math.min(COPY_SIZE, range.end - range.start));
  source.expect?.(range.start, range.end);
  for (let offset = range.start; offset < range.end; offset += buffer.length) {
    const piece = buffer.subarray(0, range.end - offset);
    if ((await readFully(source, piece, offset)) < piece.length) {
      throw reporter.error('read-failed', 'it changed while it was being read', 'Wrap it when it is complete', offset);
    }
    yield piece;
    await scheduler.yieldIfDue();
  }
}

/** The generic streams of a file that can be read only once. They are held in memory, up to a limit. */
export class HeldStreams extends PartitionList {
  private heldSize = 0;
  /** The partition that is being read. Only the next partition pack shows that it is whole. */
  private current: { partition: Partition; packets: Uint8Array[] } | undefined;

  readModeOf(klv: Klv, { pack }: Partition): ReadMode | undefined {
    if (!this.current || klv.kind === 'fill' || klv.kind === 'partition') return undefined;
    return this.makeRoom(pack.bodySid, klv.end - klv.offset) ? 'whole' : undefined;
  }

  /** Takes each packet that is no track's element. */
  visit(klv: Klv, { partition, buffered }: KlvReader): void {
    if (klv.kind === 'partition') this.beginPartition(partition!);
    else if (klv.kind !== 'fill') this.current?.packets.push(buffered.view(klv.offset, klv.end - klv.offset).slice());
  }

  private beginPartition(partition: Partition): void {
    const { current } = this;
    if (current) {
      const { bodySid, bodyOffset } = current.partition.pack;
      // Whatever has been read when the header is written may as well follow it.
      this.add({ bodySid, bodyOffset, read: () => current.packets }, true);
    }
    const { isGenericStream, bodySid } = partition.pack;
    this.current = isGenericStream && this.makeRoom(bodySid, 0) ? { partition, packets: [] } : undefined;
  }

  private makeRoom(bodySid: number, size: number): boolean {
    const heldSize = this.heldSize + size + HOLDING_OVERHEAD;
    if (heldSize <= MAX_HELD_STREAM_SIZE && !this.lostSids.has(bodySid)) {
      this.heldSize = heldSize;
      return true;
    }
    this.current = undefined;
    this.lose(bodySid, 'which is too large to hold from an input that can be read only once');
    return false;
  }
}
