import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { PesPacket } from '../../media/packet.js';
import { Parser, type PendingTimestamp } from '../parser.js';
import { setPesPacketSize, type PesHeader } from './header.js';

const BLOCK_SIZE = 2 ** 18;
/** A packet of unbounded length is ended at this size, so that one that never ends cannot fill memory. */
const MAX_PACKET_SIZE = 2 ** 25;

/** Collects a stream's PES packets, headers and all. */
export class PesParser extends Parser<PesPacket> {
  /** The stream_id of the first packet. */
  streamId: number | undefined;
  /** Where this is false, a packet may outrun its stated length, and only the next one ends it. */
  trustsLengths = true;
  /** The packet whose bytes are arriving. */
  private current: { start: PendingTimestamp; header: PesHeader } | undefined;
  private payloadBytes = 0;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  /** Ends the current packet. The bytes that are pushed next, header first, are a new one. */
  begin(start: Omit<PendingTimestamp, 'offset'>, header: PesHeader): void {
    this.parse(true);
    this.streamId ??= header.streamId;
    this.current = { start: { ...start, offset: this.buffer.length }, header };
  }

  protected keepFrom(): number {
    return this.current ? this.current.start.offset : this.buffer.length;
  }

  protected parse(isFinal: boolean): void {
    if (!this.current) return;
    const { start, header } = this.current;
    const { offset, sourceOffset, timestamp } = start;
    const size = this.buffer.length - offset;
    const fullSize = this.trustsLengths ? Math.min(header.packetSize, MAX_PACKET_SIZE) : MAX_PACKET_SIZE;
    if (!isFinal && size < fullSize) return;
    this.current = undefined;

    const address = this.buffer.addressOf(offset);
    // A packet that lost bytes, or outran its length, would hide the header of the next, so the length is corrected.
    if (header.packetSize !== Infinity) setPesPacketSize(this.kernel.heap.bytes, address, size);
    this.payloadBytes += size - header.size;
    this.handlePacket({
      address,
      size,
      offset,
      sourceOffset,
      timestamp,
      headerSize: header.size,
      payloadEnd: this.payloadBytes,
    });
  }

  /** Receives each complete packet. A subclass may convert it instead of emitting it. */
  protected handlePacket(packet: PesPacket): void {
    this.emit(packet);
  }
}
