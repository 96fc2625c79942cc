import { Framer } from '../../kernel/framer.js';
import type { Picture, Stamp } from '../../core/units.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { PcmFormat } from '../../pcm/format.js';

const BLOCK_SIZE = 2 ** 20;
const NO_HEADERS = /* @__PURE__ */ new Uint8Array(0);

/** A stream whose units come already cut: runs of PCM, or elements that are copied unread and each stand alone. */
export class PushedStream extends Framer<Picture> {
  constructor(
    kernel: Kernel,
    reporter: Reporter,
    readonly format: PcmFormat | undefined = undefined,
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
      address: this.buffer.addressOf(offset),
      size: length - offset,
      offset,
      sourceOffset: mark.sourceOffset,
      stamp: mark.stamp,
      followsLoss: false,
      type: 'I',
      hasHeaders: false,
      headers: NO_HEADERS,
      isEntry: true,
      isClosed: true,
      order: 0,
      reorderDepth: 0,
      fields: 2,
      scan: 'progressive',
      timecode: undefined,
    });
  }
}

/** Gives a framer the bytes of one unit, with its time. */
export function pushUnit(framer: Framer, bytes: Uint8Array, sourceOffset: number, stamp: Stamp | undefined): void {
  framer.marks.push({ offset: framer.buffer.length, sourceOffset, stamp, followsLoss: false });
  framer.push(bytes);
}
