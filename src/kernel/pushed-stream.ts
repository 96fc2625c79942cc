import type { Reporter } from '../core/diagnostics.js';
import { LONE_PICTURE, type Picture, type Stamp } from '../core/units.js';
import { Framer } from './framer.js';
import type { Kernel } from './kernel.js';

const BLOCK_SIZE = 2 ** 20;

/** A stream whose units come already cut: runs of PCM, or elements that are copied unread and each stand alone. */
export class PushedStream<Format = undefined> extends Framer<Picture> {
  constructor(
    kernel: Kernel,
    reporter: Reporter,
    public format: Format | undefined = undefined,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  protected keepFrom(): number {
    return this.buffer.claimed;
  }

  protected parse(): void {
    const { claimed: offset, length } = this.buffer;
    const mark = this.passMark(offset);
    if (!mark || length === offset) return;
    this.emit({
      ...LONE_PICTURE,
      address: this.buffer.addressOf(offset),
      size: length - offset,
      offset,
      sourceOffset: mark.sourceOffset,
      stamp: mark.stamp,
      followsLoss: false,
    });
  }
}

/** Gives a framer the bytes of one unit, with its time. */
export function pushUnit(framer: Framer, bytes: Uint8Array, sourceOffset: number, stamp: Stamp | undefined): void {
  framer.marks.push({ offset: framer.buffer.length, sourceOffset, stamp, followsLoss: false });
  framer.push(bytes);
}
