import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { PesPacket } from '../../media/packet.js';
import { Parser, type PendingTimestamp } from '../parser.js';
import type { PesHeader } from './header.js';

const BLOCK_SIZE = 2 ** 18;
/** A packet of open length is cut here, so that one that never ends cannot fill memory. */
const MAX_PACKET_SIZE = 2 ** 25;

/** Collects a stream's PES packets, headers and all. */
export class PesParser extends Parser<PesPacket> {
  /** The stream_id of the first packet. */
  streamId: number | undefined;
  private open: { mark: PendingTimestamp; header: PesHeader } | undefined;
  private payloadBytes = 0;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  /** The bytes pushed from now on, header first, are one packet. */
  begin(mark: Omit<PendingTimestamp, 'offset'>, header: PesHeader): void {
    this.parse(true);
    this.streamId ??= header.streamId;
    this.open = { mark: { ...mark, offset: this.buffer.length }, header };
  }

  protected keepFrom(): number {
    return this.open ? this.open.mark.offset : this.buffer.length;
  }

  protected parse(isFinal: boolean): void {
    if (!this.open) return;
    const { mark, header } = this.open;
    const size = this.buffer.length - mark.offset;
    if (!isFinal && size < Math.min(header.packetSize, MAX_PACKET_SIZE)) return;
    this.open = undefined;
    const address = this.buffer.addressOf(mark.offset);
    if (size < header.packetSize && header.packetSize !== Infinity) {
      // A packet that lost bytes would swallow the header of the next, so its length is made true.
      this.kernel.heap.bytes.set([(size - 6) >> 8, size - 6], address + 4);
    }
    this.payloadBytes += size - header.size;
    const { offset, sourceOffset, timestamp } = mark;
    this.take({
      address,
      size,
      offset,
      sourceOffset,
      timestamp,
      headerSize: header.size,
      payloadEnd: this.payloadBytes,
    });
  }

  protected take(packet: PesPacket): void {
    this.emit(packet);
  }
}
