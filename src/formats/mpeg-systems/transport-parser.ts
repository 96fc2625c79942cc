import { Parser } from '../../codecs/parser.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { PID_COUNT, TS_PACKET_SIZE, TS_SYNC_BYTE, WORD_SIZE } from '../../kernel/tables.js';
import { isPlausibleHeaderAt, TransportHeader } from './transport-header.js';

const BLOCK_SIZE = 2 ** 19;
/** M2TS puts an arrival time of this size before each packet. */
const ARRIVAL_TIME_SIZE = 4;
/** DVB may put this much error correction after each packet. */
const ERROR_CORRECTION_SIZE = 16;
const MAX_STRIDE = TS_PACKET_SIZE + ERROR_CORRECTION_SIZE;
/** The distances from one packet to the next that are in use. */
const STRIDES = [TS_PACKET_SIZE, TS_PACKET_SIZE + ARRIVAL_TIME_SIZE, MAX_STRIDE];
/** How many sync bytes in a row identify a transport stream, and how many will do for a file that is too short. */
const SYNC_RUN_TO_DETECT = 8;
const MIN_SYNC_RUN_TO_DETECT = 2;
/** How many sync bytes in a row put the parser in sync. */
const SYNC_RUN_TO_RESYNC = 4;
/** How many parsed bytes stay in the buffer, so that a duplicate packet can be compared with its original. */
export const LOOK_BACK = 256 * MAX_STRIDE;

/** Whether a sync byte lies at `from` and at every `stride` bytes after it, up to `to`. */
function isSyncRun(bytes: Uint8Array, from: number, to: number, stride: number): boolean {
  for (let at = from; at < to; at += stride) {
    if (bytes[at] !== TS_SYNC_BYTE) return false;
  }
  return true;
}

/** The distance between the packets of the transport stream in `bytes`, if there is one. */
export function detectTransport(bytes: Uint8Array, isWhole: boolean): number | undefined {
  const packetCount = Math.floor(bytes.length / MAX_STRIDE);
  const runOfWholeFile = Math.max(MIN_SYNC_RUN_TO_DETECT, Math.min(SYNC_RUN_TO_DETECT, packetCount));
  for (let at = bytes.indexOf(TS_SYNC_BYTE); at !== -1; at = bytes.indexOf(TS_SYNC_BYTE, at + 1)) {
    // A run of one byte value would have a sync byte at every stride, so the header must make sense too.
    if (!isPlausibleHeaderAt(bytes, at)) continue;
    const startsWholeFile = isWhole && at <= ARRIVAL_TIME_SIZE;
    const runLength = startsWholeFile ? runOfWholeFile : SYNC_RUN_TO_DETECT;
    for (const stride of STRIDES) {
      const lastSync = at + (runLength - 1) * stride;
      if (lastSync < bytes.length && isSyncRun(bytes, at, lastSync + 1, stride)) return stride;
    }
  }
  return undefined;
}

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
    private readonly stride: number,
    defaultRoute: number,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
    this.routes = kernel.heap.allocate(PID_COUNT * WORD_SIZE).address;
    const firstWord = this.routes >> 2;
    kernel.heap.words.fill(defaultRoute, firstWord, firstWord + PID_COUNT);
  }

  /** Takes a packet that the kernel left to its caller. `header` is overwritten by the next packet. */
  protected abstract takePacket(header: TransportHeader, offset: number): void;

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
    const searchEnd = isFinal ? end : end - SYNC_RUN_TO_RESYNC * stride;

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

  /** Looks for the next sync run, sets `isInSync`, and returns the address from which parsing goes on. */
  private resync(at: number, searchEnd: number, end: number): number {
    const isAtPacket = this.isInSync;
    const next = this.findSyncRun(isAtPacket ? at + 1 : at, searchEnd, end);
    // A packet with no sync byte after it is whole, unless the next packet starts inside it.
    if (isAtPacket && next >= at + TS_PACKET_SIZE) this.takeWholePacket(at);
    this.isInSync = next < searchEnd;
    if (this.isInSync) this.reportSkippedBytes(this.buffer.offsetOf(next));
    return Math.max(at, next);
  }

  /** Returns `searchEnd` where no sync run starts before it. */
  private findSyncRun(from: number, searchEnd: number, end: number): number {
    const { bytes } = this.kernel.heap;
    const { stride } = this;
    for (let at = from; at < searchEnd && at + TS_PACKET_SIZE <= end; at++) {
      const runEnd = Math.min(at + SYNC_RUN_TO_RESYNC * stride, end);
      if (isSyncRun(bytes, at, runEnd, stride)) return at;
    }
    return searchEnd;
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
