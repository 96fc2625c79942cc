import type { Reporter } from '../core/diagnostics.js';
import type { Kernel } from '../kernel/kernel.js';
import type { BlockSlice } from '../kernel/shared-block.js';
import { INDEPENDENT_PICTURE, type Timestamp, type VideoPacket } from '../media/packet.js';
import { Parser } from './parser.js';

const BLOCK_SIZE = 2 ** 20;

/** Makes a packet of each push, unread: a run of PCM, or an element of a codec whose frames each stand alone. */
export class PassthroughParser<Format = undefined> extends Parser<VideoPacket> {
  constructor(
    kernel: Kernel,
    reporter: Reporter,
    public format: Format | undefined = undefined,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  override pushSlice(slice: BlockSlice): void {
    this.borrow(slice);
  }

  protected keepFrom(): number {
    return this.buffer.parsedEnd;
  }

  protected parse(): void {
    const { buffer } = this;
    const { parsedEnd: offset, length } = buffer;
    const pending = this.passContainerPacket(offset);
    if (!pending || length === offset) return;
    this.emit({
      address: buffer.addressInPlace(offset, length) ?? buffer.sliceOf(offset, length).address,
      size: length - offset,
      offset,
      sourceOffset: pending.sourceOffset,
      timestamp: pending.timestamp,
      followsLoss: false,
      ...INDEPENDENT_PICTURE,
    });
  }
}

/** Gives a parser the bytes of one packet, with its time. */
export function pushPacket(
  parser: Parser,
  bytes: Uint8Array,
  sourceOffset: number,
  timestamp: Timestamp | undefined,
): void {
  parser.beginContainerPacket(sourceOffset, timestamp);
  parser.push(bytes);
}
