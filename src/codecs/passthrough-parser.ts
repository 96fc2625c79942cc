import type { Reporter } from '../core/diagnostics.js';
import type { Kernel } from '../kernel/kernel.js';
import { INDEPENDENT_PICTURE, type Timestamp, type VideoPacket } from '../media/packet.js';
import { Parser } from './parser.js';

const BLOCK_SIZE = 2 ** 20;

/** A stream whose units come already cut: runs of PCM, or elements that are copied unread and each stand alone. */
export class PassthroughParser<Format = undefined> extends Parser<VideoPacket> {
  constructor(
    kernel: Kernel,
    reporter: Reporter,
    public format: Format | undefined = undefined,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  protected keepFrom(): number {
    return this.buffer.parsedEnd;
  }

  protected parse(): void {
    const { parsedEnd: offset, length } = this.buffer;
    const mark = this.passMark(offset);
    if (!mark || length === offset) return;
    this.emit({
      ...INDEPENDENT_PICTURE,
      address: this.buffer.addressOf(offset),
      size: length - offset,
      offset,
      sourceOffset: mark.sourceOffset,
      timestamp: mark.timestamp,
      followsLoss: false,
    });
  }
}

/** Gives a framer the bytes of one unit, with its time. */
export function pushPacket(
  parser: Parser,
  bytes: Uint8Array,
  sourceOffset: number,
  timestamp: Timestamp | undefined,
): void {
  parser.pendingTimestamps.push({ offset: parser.buffer.length, sourceOffset, timestamp, followsLoss: false });
  parser.push(bytes);
}
