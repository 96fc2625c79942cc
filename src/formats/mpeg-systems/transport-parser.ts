import { Parser } from '../../codecs/parser.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';

export const PACKET_SIZE = 188;
const PID_COUNT = 8192;
/** Plain, with a 4-byte arrival time (M2TS), and with 16 bytes of error correction. */
const STRIDES = [188, 192, 204];
const SYNC = 0x47;
const BLOCK_SIZE = 2 ** 19;
const SYNCS_TO_LOCK = 4;
/** How far back the packet before a duplicate is looked for. */
export const LOOK_BACK = 256 * 204;

function hasSyncs(bytes: Uint8Array, at: number, stride: number, count: number, end: number): boolean {
  for (let index = 0; index < count && at < end; index++, at += stride) if (bytes[at] !== SYNC) return false;
  return true;
}

/** The packet size of the transport stream in `bytes`, if there is one. */
export function detectTransport(bytes: Uint8Array, isWhole: boolean): number | undefined {
  for (let at = bytes.indexOf(SYNC); at !== -1; at = bytes.indexOf(SYNC, at + 1)) {
    const count = isWhole && at <= 4 ? Math.max(2, Math.min(8, Math.floor(bytes.length / 204))) : 8;
    const fits = (stride: number): boolean => at + (count - 1) * stride < bytes.length;
    // A run of one byte value has a sync byte everywhere, and a packet never has this reserved adaptation control.
    const stride = STRIDES.find((size) => fits(size) && hasSyncs(bytes, at, size, count, bytes.length));
    if (stride && (bytes[at + 3] & 0x30) !== 0 && bytes[at + 1] < 0x80) return stride;
  }
  return undefined;
}

/** Finds the packets of a transport stream (ISO/IEC 13818-1 2.4.3), and finds them again after damage. */
export abstract class TransportParser extends Parser {
  /** The address of the route table. */
  protected readonly routes: number;
  private position = 0;
  private isLocked = false;
  /** Where the last whole packet ended. */
  private packetEnd = 0;

  constructor(
    kernel: Kernel,
    reporter: Reporter,
    protected readonly stride: number,
    defaultRoute: number,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
    this.routes = kernel.heap.allocate(4 * PID_COUNT).address;
    kernel.heap.words.fill(defaultRoute, this.routes >> 2, (this.routes >> 2) + PID_COUNT);
  }

  /** A packet that the kernel left to the host. */
  protected abstract takePacket(address: number, offset: number): void;

  protected route(pid: number, route: number): void {
    this.kernel.heap.words[(this.routes >> 2) + pid] = route;
  }

  /** How many bytes have come that are not yet parsed. */
  protected get backlog(): number {
    return Math.max(0, this.buffer.length - this.position);
  }

  protected keepFrom(): number {
    return Math.max(0, Math.min(this.position, this.buffer.length) - LOOK_BACK);
  }

  protected parse(isFinal: boolean): void {
    const { buffer, kernel, stride } = this;
    const end = buffer.addressOf(buffer.length);
    let at = buffer.addressOf(this.position);
    while (at + PACKET_SIZE <= end) {
      if (this.isLocked) {
        const stop = kernel.stripPackets(at, end - stride, stride, this.routes);
        if (stop > at) this.packetEnd = buffer.offsetOf((at = stop));
        if (at + (isFinal ? PACKET_SIZE : stride + 1) > end) break;
        if (at + stride >= end || kernel.heap.bytes[at + stride] === SYNC) {
          at = this.takeWhole(at);
          continue;
        }
      }
      const reach = isFinal ? end : end - SYNCS_TO_LOCK * stride;
      if (this.isLocked && at + PACKET_SIZE > reach) break;
      const next = this.findLock(this.isLocked ? at + 1 : at, reach, end);
      // A packet with no sync byte after it is whole, unless the next ones start inside it.
      if (this.isLocked && next >= at + PACKET_SIZE) this.takeWhole(at);
      this.isLocked = next < reach;
      at = Math.max(at, next);
      if (!this.isLocked) break;
      this.reportSkipped(buffer.offsetOf(at));
    }
    this.position = buffer.offsetOf(at);
    if (isFinal && buffer.length > this.packetEnd) {
      const text = `left out ${counted(buffer.length - this.packetEnd, 'byte')} after the last whole packet`;
      this.warn('input-truncated', text, this.packetEnd);
    }
  }

  private takeWhole(at: number): number {
    const offset = this.buffer.offsetOf(at);
    this.takePacket(at, offset);
    this.packetEnd = offset + this.stride;
    return at + this.stride;
  }

  private findLock(from: number, reach: number, end: number): number {
    const { bytes } = this.kernel.heap;
    for (let at = from; at < reach && at + PACKET_SIZE <= end; at++) {
      if (hasSyncs(bytes, at, this.stride, SYNCS_TO_LOCK, end)) return at;
    }
    return reach;
  }

  private reportSkipped(offset: number): void {
    const { packetEnd } = this;
    this.packetEnd = offset;
    if (packetEnd === 0 && offset <= this.stride - PACKET_SIZE) return;
    const text = `left out ${counted(Math.max(0, offset - packetEnd), 'byte')} to find the next transport packet`;
    this.warn(packetEnd === 0 ? 'bytes-skipped' : 'sync-lost', text, packetEnd);
  }
}

/** The header of the transport packet at `at`. `payload` is an address, and `at + PACKET_SIZE` where there is none. */
export interface PacketHeader {
  pid: number;
  hasError: boolean;
  isStart: boolean;
  isScrambled: boolean;
  hasPayload: boolean;
  isDiscontinuous: boolean;
  counter: number;
  payload: number;
}

/** Fills `into`, so that no object is made for each packet. */
export function readPacketHeader(bytes: Uint8Array, at: number, into: PacketHeader): PacketHeader {
  const flags = bytes[at + 3];
  const adaptation = flags & 0x20 ? 1 + bytes[at + 4] : 0;
  into.pid = ((bytes[at + 1] & 0x1f) << 8) | bytes[at + 2];
  into.hasError = bytes[at + 1] >= 0x80;
  into.isStart = (bytes[at + 1] & 0x40) !== 0;
  into.isScrambled = flags >= 0x40;
  into.hasPayload = (flags & 0x10) !== 0;
  into.isDiscontinuous = adaptation > 1 && bytes[at + 5] >= 0x80;
  into.counter = flags & 0x0f;
  into.payload = at + (into.hasPayload ? Math.min(PACKET_SIZE, 4 + adaptation) : PACKET_SIZE);
  return into;
}
