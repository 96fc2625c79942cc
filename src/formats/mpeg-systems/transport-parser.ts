import { Parser } from '../../codecs/parser.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { PID_COUNT, TS_HEADER_SIZE, TS_PACKET_SIZE, TS_SYNC_BYTE, WORD_SIZE } from '../../kernel/tables.js';
import { isPlausibleHeaderAt, pidAt, TransportHeader } from './transport-header.js';
import { isCountingRun, isSyncRun, M2TS_STRIDE, MAX_STRIDE } from './transport-sniffer.js';

const BLOCK_SIZE = 2 ** 19;
/** How many sync bytes in a row put the parser in sync. */
const SYNC_RUN_TO_RESYNC = 4;
/** The two high bytes of an arrival time change slowly. They lie this far before the sync byte. */
const SLOW_ARRIVAL_TIME_BYTES = [4, 3];
/** How many parsed bytes stay in the buffer, so that a duplicate packet can be compared with its original. */
export const LOOK_BACK = 256 * MAX_STRIDE;

/**
 * Finds the packets of a transport stream (ISO/IEC 13818-1 2.4.3), and finds them again after damage. The kernel deals
 * with the ordinary packets as the route table says, and the subclass gets the rest.
 */
export abstract class TransportParser extends Parser {
  /** The address of the route table, which kernel/tables.ts lays out. */
  private readonly routes: number;
  private readonly header = new TransportHeader();
  private position = 0;
  private isInSync = false;
  /** The stream offset at which the last whole packet ended. */
  private lastPacketEnd = 0;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    protected readonly stride: number,
    defaultRoute: number,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
    this.routes = kernel.heap.allocate(PID_COUNT * WORD_SIZE).address;
    const firstWord = this.routes >> 2;
    kernel.heap.words.fill(defaultRoute, firstWord, firstWord + PID_COUNT);
  }

  /** Takes a packet that the kernel left to its caller. `header` is overwritten by the next packet. */
  protected abstract takePacket(header: TransportHeader, offset: number): void;

  /** Whether packets of this PID are known to be in the stream, so that one can be believed without a sync run. */
  protected abstract expectsPid(pid: number): boolean;

  protected setRoute(pid: number, route: number): void {
    this.kernel.heap.words[(this.routes >> 2) + pid] = route;
  }

  protected get unparsedSize(): number {
    return Math.max(0, this.buffer.length - this.position);
  }

  protected keepFrom(): number {
    const parsedEnd = Math.min(this.position, this.buffer.length);
    return Math.max(0, parsedEnd - LOOK_BACK);
  }

  protected parse(isFinal: boolean): void {
    const { buffer, stride } = this;
    const end = buffer.addressOf(buffer.length);
    // Until the stream ends, a packet waits for the sync byte after it, and a search waits for a whole sync run.
    const sizeNeeded = isFinal ? TS_PACKET_SIZE : stride + 1;
    const searchEnd = isFinal ? end : end - SYNC_RUN_TO_RESYNC * stride - TS_HEADER_SIZE;

    let at = buffer.addressOf(this.position);
    while (at + TS_PACKET_SIZE <= end) {
      if (this.isInSync) {
        at = this.stripOrdinaryPackets(at, end);
        if (at + sizeNeeded > end) break;
        const staysInSync = at + stride >= end || this.kernel.heap.bytes[at + stride] === TS_SYNC_BYTE;
        if (staysInSync) {
          this.takeWholePacket(at);
          at += stride;
          continue;
        }
        if (at + TS_PACKET_SIZE > searchEnd) break;
      }
      at = this.resync(at, searchEnd, end);
      if (!this.isInSync) break;
    }
    this.position = buffer.offsetOf(at);
    if (isFinal) this.reportTruncation();
  }

  /** Returns the address of the first packet that the kernel did not deal with. */
  private stripOrdinaryPackets(at: number, end: number): number {
    const next = this.kernel.stripPackets(at, end - this.stride, this.stride, this.routes);
    if (next > at) this.lastPacketEnd = this.buffer.offsetOf(next);
    return next;
  }

  private takeWholePacket(at: number): void {
    const offset = this.buffer.offsetOf(at);
    this.header.read(this.kernel.heap.bytes, at);
    this.takePacket(this.header, offset);
    this.lastPacketEnd = offset + this.stride;
  }

  /** Looks for the next packet, sets `isInSync`, and returns the address from which parsing goes on. */
  private resync(at: number, searchEnd: number, end: number): number {
    const isAtPacket = this.isInSync;
    const next = this.findPacket(isAtPacket ? at + 1 : at, searchEnd, end);
    // A packet with no sync byte after it is whole, unless the next packet starts inside it.
    if (isAtPacket && next >= at + TS_PACKET_SIZE) this.takeWholePacket(at);
    this.isInSync = next < searchEnd;
    if (this.isInSync) this.reportSkippedBytes(this.buffer.offsetOf(next));
    return Math.max(at, next);
  }

  /** Returns `searchEnd` where no packet starts before it. */
  private findPacket(from: number, searchEnd: number, end: number): number {
    const { bytes } = this.kernel.heap;
    for (let at = from; at < searchEnd && at + TS_PACKET_SIZE <= end; at++) {
      if (bytes[at] !== TS_SYNC_BYTE) continue;
      // Where stray bytes come every few packets, there is never a sync run.
      const isExpected = isPlausibleHeaderAt(bytes, at) && this.expectsPid(pidAt(bytes, at));
      if (isExpected || (this.startsSyncRun(at, end) && !this.isFalseSync(at, end))) return at;
    }
    return searchEnd;
  }

  private startsSyncRun(at: number, end: number): boolean {
    const runEnd = Math.min(at + SYNC_RUN_TO_RESYNC * this.stride, end);
    return isSyncRun(this.kernel.heap.bytes, at, runEnd, this.stride);
  }

  /** A byte of a PID, of an arrival time or of the payload may be 47h in packet after packet, as the sync byte is. */
  private isFalseSync(at: number, end: number): boolean {
    const { stride } = this;
    if (at + SYNC_RUN_TO_RESYNC * stride > end || this.startsCountingRun(at, end)) return false;
    const liesInArrivalTime = SLOW_ARRIVAL_TIME_BYTES.some((before) => this.startsSyncRun(at + before, end));
    if (stride === M2TS_STRIDE && liesInArrivalTime) return true;
    for (let other = at + 1; other < at + stride; other++) {
      if (this.startsSyncRun(other, end) && this.startsCountingRun(other, end)) return true;
    }
    return false;
  }

  private startsCountingRun(at: number, end: number): boolean {
    const runEnd = Math.min(at + SYNC_RUN_TO_RESYNC * this.stride, end - TS_HEADER_SIZE);
    return isCountingRun(this.kernel.heap.bytes, at, runEnd, this.stride);
  }

  private reportSkippedBytes(packetOffset: number): void {
    const skippedFrom = this.lastPacketEnd;
    this.lastPacketEnd = packetOffset;
    const isFirstPacket = skippedFrom === 0;
    // The bytes that lie between packets, such as an arrival time, may come before the first one too.
    if (isFirstPacket && packetOffset <= this.stride - TS_PACKET_SIZE) return;
    const skipped = counted(Math.max(0, packetOffset - skippedFrom), 'byte');
    const code = isFirstPacket ? 'bytes-skipped' : 'sync-lost';
    this.warn(code, `left out ${skipped} to find the next transport packet`, skippedFrom);
  }

  private reportTruncation(): void {
    const excess = this.buffer.length - this.lastPacketEnd;
    if (excess <= 0) return;
    const text = `left out ${counted(excess, 'byte')} after the last whole packet`;
    this.warn('input-truncated', text, this.lastPacketEnd);
  }
}
