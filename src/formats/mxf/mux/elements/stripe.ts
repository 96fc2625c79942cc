import type { Mpeg2Format } from '../../../../codecs/mpeg2/sequence.js';
import { findRows } from '../../../../codecs/mpeg2/slices.js';
import type { Reporter } from '../../../../core/diagnostics.js';
import type { Heap } from '../../../../kernel/heap.js';
import type { CodedPicture } from '../../../../media/video-format.js';
import type { Element } from '../element.js';
import type { ElementPacketizer } from './element-builder.js';

/** Marks the rows of macroblocks in each picture, for stripe wrapping (ST 381-1 Table 1). */
export class StripePacketizer implements ElementPacketizer {
  constructor(
    private readonly heap: Heap,
    private readonly reporter: Reporter,
  ) {}

  packetize(element: Element): Element {
    if (!element.picture) return element;
    const { address, size, format, sourceOffset } = element.picture.packet as CodedPicture<Mpeg2Format>;
    const rows = findRows(this.heap.view(address, size), format);
    if (!rows) {
      const reason =
        'stripe wrapping needs every row of macroblocks to start a slice, and here one runs on into the next row';
      throw this.reporter.error('cannot-wrap', reason, 'Use frame wrapping', sourceOffset);
    }
    const addedHeaderSize = element.size - size;
    element.cuts = rows.map((offset) => addedHeaderSize + offset);
    return element;
  }
}
