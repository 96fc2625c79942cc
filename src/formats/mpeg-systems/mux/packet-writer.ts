import { wrapTimestamp } from '../../../codecs/pes/header.js';
import { roundUp } from '../../../core/bytes.js';
import { Queue } from '../../../core/queue.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { Heap, Region } from '../../../kernel/heap.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { Arena, type SharedBlock } from '../../../kernel/shared-block.js';
import {
  PART_IS_RANDOM_ACCESS,
  PART_STARTS_PES,
  PES_PART_ADDRESS,
  PES_PART_FLAGS,
  PES_PART_NEXT,
  PES_PART_SIZE,
  PES_PART_WORDS,
  RANDOM_ACCESS_FIELD_SIZE,
  SENDER_PART,
  SENDER_PID,
  SENDER_QUOTA,
  SENDER_WORDS,
  TS_HEADER_SIZE,
  TS_PACKET_SIZE,
  TS_SYNC_BYTE,
  WORD_SIZE,
} from '../../../kernel/tables.js';
import {
  CONTINUITY_COUNTER,
  HAS_ADAPTATION_FIELD,
  HAS_PAYLOAD,
  NULL_PID,
  PAYLOAD_UNIT_START_INDICATOR,
  PCR_FLAG,
  PCR_TICKS_PER_TICK,
} from '../transport-header.js';
import { bytesPerTick, TS_PAYLOAD_SIZE } from './buffer-limits.js';
import type { PesContent } from './pes-stream.js';
import { FIRST_STREAM_PID, PCR_PID, type TablePacket } from './program-tables.js';
import type { IntervalPlan, TransportScheduler } from './scheduler.js';

/** The packets of one write lie in a region of this size. */
const BATCH_SIZE = 2 ** 22;
/** A batch is written once this much of it is used, so that the next interval seldom needs another region. */
const FULL_BATCH_SIZE = (7 / 8) * BATCH_SIZE;
const PART_SIZE = PES_PART_WORDS * WORD_SIZE;
const STUFFING_BYTE = 0xff;

const PCR_RESERVED_BITS = 0x7e00;
/** A PCR gives the time of the byte that ends its base, which is this many bytes into its packet. */
const PCR_BYTE = 10;

/** A PES packet that the kernel has yet to finish. */
interface QueuedPes {
  readonly content: PesContent;
  /** The block that holds the records of its parts. */
  readonly block: SharedBlock;
  readonly lastPart: number;
}

/** Builds the transport packets that a scheduler plans. The kernel packs those of the streams, an interval at a time. */
export class PacketWriter {
  private readonly heap: Heap;
  private readonly arena: Arena;
  private readonly queues: Queue<QueuedPes>[];
  /** The address of a record for each stream, and then one for null packets. */
  private readonly senders: number;
  private readonly tableCounters = new Map<number, number>();
  private batch: Region | undefined;
  private batchSize = 0;
  /** The regions that were queued for writing, which are free once that write has begun. */
  private readonly queuedRegions: Region[] = [];
  private hasBegun = false;

  constructor(
    private readonly kernel: Kernel,
    private readonly writer: GatherWriter,
    private readonly tables: readonly TablePacket[],
    private readonly scheduler: TransportScheduler,
  ) {
    const pids = [...scheduler.streams.map((_, stream) => FIRST_STREAM_PID + stream), NULL_PID];
    this.heap = kernel.heap;
    this.arena = new Arena(this.heap);
    this.queues = scheduler.streams.map(() => new Queue());
    this.senders = this.heap.store(new Uint8Array(pids.length * SENDER_WORDS * WORD_SIZE)).address;
    for (const [stream, pid] of pids.entries()) this.heap.words[this.senderOf(stream) + SENDER_PID] = pid;
  }

  /** Enough is packed for one write. */
  get isFull(): boolean {
    return this.queuedRegions.length > 0 || this.batchSize > FULL_BATCH_SIZE;
  }

  /** The head is copied, with enough of the range to fill its last transport packet. The rest is sent from where it lies. */
  add(stream: number, content: PesContent): void {
    const { head, address, size, isRandomAccess } = content;
    const fieldSize = isRandomAccess ? RANDOM_ACCESS_FIELD_SIZE : 0;
    const roomAfterHead = roundUp(fieldSize + head.length, TS_PAYLOAD_SIZE) - fieldSize - head.length;
    const copiedSize = Math.min(size, roomAfterHead);
    const firstSize = head.length + copiedSize;
    const { block, address: firstPart } = this.arena.allocate(2 * PART_SIZE + roundUp(firstSize, WORD_SIZE));
    const secondPart = firstPart + PART_SIZE;
    const copy = secondPart + PART_SIZE;
    const hasRest = size > copiedSize;
    const flags = PART_STARTS_PES | (isRandomAccess ? PART_IS_RANDOM_ACCESS : 0);

    const { bytes, words } = this.heap;
    bytes.set(head, copy);
    bytes.copyWithin(copy + head.length, address, address + copiedSize);
    this.setPart(firstPart, { address: copy, size: firstSize }, flags, hasRest ? secondPart : 0);
    this.setPart(secondPart, { address: address + copiedSize, size: size - copiedSize }, 0, 0);

    const queue = this.queues[stream];
    const link = queue.last ? (queue.last.lastPart >> 2) + PES_PART_NEXT : this.senderOf(stream) + SENDER_PART;
    words[link] = firstPart;
    block.retain();
    queue.push({ content, block, lastPart: hasRest ? secondPart : firstPart });
  }

  writeInterval({ start, hasPcr, tablePacket, nullCount }: IntervalPlan): void {
    if (!this.hasBegun) this.writeOpeningTables();
    const { streams } = this.scheduler;
    const slotCount = streams.reduce((sum, { quota }) => sum + quota, nullCount);
    if (hasPcr) this.writePcr(start);
    if (tablePacket !== undefined) this.writeTable(this.tables[tablePacket]);

    const output = this.reserve(slotCount);
    const { words } = this.heap;
    for (const [stream, { quota }] of streams.entries()) words[this.senderOf(stream) + SENDER_QUOTA] = quota;
    words[this.senderOf(streams.length) + SENDER_QUOTA] = nullCount;
    this.kernel.packTransport(this.senders, streams.length + 1, slotCount, output);
    for (const queue of this.queues) this.releaseSent(queue);
  }

  /** A last PCR gives the last packets their times. */
  writeEnd(): void {
    this.writePcr(this.scheduler.time);
  }

  /** Call it before anything is packed for the next write. */
  beginBatch(): void {
    for (const region of this.queuedRegions.splice(0)) this.heap.free(region);
  }

  /** Queues what is packed for writing. */
  endBatch(): void {
    if (!this.batch) return;
    this.writer.range(this.batch.address, this.batchSize);
    this.queuedRegions.push(this.batch);
    this.batch = undefined;
    this.batchSize = 0;
  }

  /** The index in `heap.words` of a stream's sender record. */
  private senderOf(stream: number): number {
    return (this.senders >> 2) + stream * SENDER_WORDS;
  }

  private setPart(part: number, { address, size }: Region, flags: number, next: number): void {
    const { words } = this.heap;
    const record = part >> 2;
    words[record + PES_PART_ADDRESS] = address;
    words[record + PES_PART_SIZE] = size;
    words[record + PES_PART_FLAGS] = flags;
    words[record + PES_PART_NEXT] = next;
  }

  private releaseSent(queue: Queue<QueuedPes>): void {
    const { words } = this.heap;
    for (let pes = queue.at(0); pes && words[(pes.lastPart >> 2) + PES_PART_SIZE] === 0; pes = queue.at(0)) {
      pes.content.release();
      pes.block.release();
      queue.shift();
    }
  }

  /** The stream opens with its tables, before the clock, so that a reader knows every packet that follows. */
  private writeOpeningTables(): void {
    for (const table of this.tables) this.writeTable(table);
    this.hasBegun = true;
  }

  private writeTable({ pid, isFirst, payload }: TablePacket): void {
    const counter = this.tableCounters.get(pid) ?? 0;
    this.tableCounters.set(pid, (counter + 1) & CONTINUITY_COUNTER);
    const at = this.writeHeader(pid, HAS_PAYLOAD | counter);
    const { bytes } = this.heap;
    if (isFirst) bytes[at + 1] |= PAYLOAD_UNIT_START_INDICATOR;
    bytes.set(payload, at + TS_HEADER_SIZE);
  }

  /** `time` is when the packet starts. The clock's byte comes later by a time that is only known at a constant rate. */
  private writePcr(time: number): void {
    const { muxRate } = this.scheduler;
    const clock = Math.round(PCR_TICKS_PER_TICK * (time + PCR_BYTE / bytesPerTick(muxRate ?? Infinity)));
    const extension = clock % PCR_TICKS_PER_TICK;
    const base = wrapTimestamp((clock - extension) / PCR_TICKS_PER_TICK);
    const field = this.writeHeader(PCR_PID, HAS_ADAPTATION_FIELD) + TS_HEADER_SIZE;
    const high = Math.floor(base / 2);
    const low = ((base % 2) << 15) | PCR_RESERVED_BITS | extension;
    this.heap.bytes.set(
      [TS_PAYLOAD_SIZE - 1, PCR_FLAG, high >>> 24, high >> 16, high >> 8, high, low >> 8, low],
      field,
    );
  }

  /** Adds a packet that is all stuffing after its header, and returns its address. */
  private writeHeader(pid: number, control: number): number {
    const at = this.reserve(1);
    const { bytes } = this.heap;
    bytes.fill(STUFFING_BYTE, at, at + TS_PACKET_SIZE);
    bytes[at] = TS_SYNC_BYTE;
    bytes[at + 1] = pid >> 8;
    bytes[at + 2] = pid;
    bytes[at + 3] = control;
    return at;
  }

  private reserve(packetCount: number): number {
    const size = packetCount * TS_PACKET_SIZE;
    if (this.batch && this.batchSize + size > this.batch.size) this.endBatch();
    this.batch ??= this.heap.allocate(Math.max(size, BATCH_SIZE));
    this.batchSize += size;
    return this.batch.address + this.batchSize - size;
  }
}
