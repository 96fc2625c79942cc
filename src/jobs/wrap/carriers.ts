import type { Mpeg2Format } from '../../codecs/mpeg2/sequence.js';
import { findPrediction, findRows } from '../../codecs/mpeg2/slices.js';
import { encodePesHeader, MAX_PES_PAYLOAD, TICKS_PER_SECOND, TIMESTAMP_RANGE } from '../../codecs/pes/header.js';
import type { PesParser } from '../../codecs/pes/parser.js';
import type { Reporter } from '../../core/diagnostics.js';
import { rational, scale, type Rational } from '../../core/rational.js';
import { BACKWARD_PREDICTION, FORWARD_PREDICTION } from '../../formats/mxf/klv/index-segment.js';
import { Element } from '../../formats/mxf/mux/element.js';
import type { Heap } from '../../kernel/heap.js';
import type { AudioFrame, VideoPacket } from '../../media/packet.js';
import type { CodedPicture } from '../../media/video-format.js';
import type { Carrier } from '../../writer/feeds/feed.js';

/** In edit units. It keeps every DTS above zero, however deep the reordering. */
const STAMP_LEAD = 20;

/** Gives a stream that came with no PES headers its own, with time stamps. */
export function newPackets(streamId: number, editRate: Rational): Carrier {
  const ticksPerUnit = rational(TICKS_PER_SECOND * editRate.denominator, editRate.numerator);
  const stampAt = (position: number): number =>
    Math.round(scale(position + STAMP_LEAD, ticksPerUnit)) % TIMESTAMP_RANGE;
  return {
    carry(element, { shownAt, decodedAt }) {
      const { start, size } = element;
      const soundAt = start && (start.samples * start.perEditUnit.denominator) / start.perEditUnit.numerator;
      const stamps = soundAt === undefined ? [stampAt(shownAt), stampAt(decodedAt)] : [stampAt(soundAt)];
      element.cuts = Array.from(
        { length: Math.ceil(size / MAX_PES_PAYLOAD) - 1 },
        (_, index) => (index + 1) * MAX_PES_PAYLOAD,
      );
      const packed = new Element(element.buffer);
      for (const payload of size > 0 ? element.split() : []) {
        if (packed.size > 0) (packed.cuts ??= []).push(packed.size);
        packed.add(encodePesHeader(streamId, payload.size, ...(packed.size === 0 ? stamps : []))).append(payload);
      }
      packed.end = element.end;
      return packed;
    },
  };
}

/**
 * Swaps an element for the whole PES packets that carried it. A picture's element has those that end in the picture, so
 * that it holds the picture's start; a sound element those that begin in it, so that no sound comes late.
 */
export function keptPackets({ packets, buffer }: PesParser, hasEnded: () => boolean, isSound: boolean): Carrier {
  let payloadEnd = 0;
  let released = 0;
  const pass = (): void => {
    const { offset, size, payloadEnd: end } = packets.shift()!;
    [payloadEnd, released] = [end, offset + size];
  };
  const skip = (offset: number): void => {
    while (packets.length > 0 && packets.at(0)!.payloadEnd <= offset) pass();
  };
  let hasBegun = false;
  return {
    isReady: ({ size, end }) => size === 0 || (packets.last?.payloadEnd ?? payloadEnd) >= end || hasEnded(),
    skip(offset) {
      skip(offset);
      buffer.releasedEnd = released;
    },
    carry(element, { isLast }) {
      const { end, size } = element;
      if (!hasBegun) skip(end - size);
      hasBegun ||= size > 0;
      const packed = new Element(buffer);
      const from = payloadEnd;
      while (
        size > 0 &&
        packets.length > 0 &&
        (isSound || isLast ? payloadEnd < end : packets.at(0)!.payloadEnd <= end)
      ) {
        if (packed.size > 0) (packed.cuts ??= []).push(packed.size);
        packed.add(packets.at(0)!);
        pass();
      }
      packed.end = released;
      if (packed.size > 0) packed.start = startFrom(element, from);
      element.release();
      return packed;
    },
  };
}

/** The time of the first sound frame that begins at or after a stream offset. */
function startFrom({ start, pieces }: Element, offset: number): Element['start'] {
  const earlier = (pieces as AudioFrame[]).filter((frame) => frame.offset < offset);
  return start && { ...start, samples: earlier.reduce((sum, { samples }) => sum + samples, start.samples) };
}

/** Marks the rows of macroblocks, for stripe wrapping. */
export function stripes(heap: Heap, reporter: Reporter): Carrier {
  return {
    carry(element) {
      const picture = element.pieces.at(-1) as CodedPicture<Mpeg2Format> | undefined;
      if (!picture) return element;
      const rows = findRows(heap.view(picture.address, picture.size), picture.format);
      if (!rows) {
        const reason =
          'stripe wrapping needs every row of macroblocks to start a slice, and here one runs on into the next row';
        throw reporter.error('cannot-wrap', reason, 'Use frame wrapping', picture.sourceOffset);
      }
      element.cuts = rows.map((offset) => offset + element.size - picture.size);
      return element;
    },
  };
}

/** Sets flag bits 5 and 4 by what the macroblocks do (ST 381-2 11.1). A damaged picture keeps the naive ones. */
export function strictFlags(heap: Heap, reporter: Reporter): (picture: VideoPacket, flags: number) => number {
  return (picture, flags) => {
    if (picture.type === 'I') return flags;
    const ways = findPrediction(
      heap.view(picture.address, picture.size),
      (picture as CodedPicture<Mpeg2Format>).format,
    );
    if (ways !== undefined)
      return (
        (flags & ~(FORWARD_PREDICTION | BACKWARD_PREDICTION)) |
        (ways & 1 ? FORWARD_PREDICTION : 0) |
        (ways & 2 ? BACKWARD_PREDICTION : 0)
      );
    reporter.warn(
      'stream-damaged',
      "a picture's macroblocks cannot be read, so its prediction flags go by its type",
      picture.sourceOffset,
    );
    return flags;
  };
}
