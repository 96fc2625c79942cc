import { NO_BYTES } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { Heap } from '../../../kernel/heap.js';
import type { PacketOwner } from '../../../media/stream.js';
import type { TimedPicture } from '../../../media/timed.js';
import { SILENCE } from '../../pcm-cursor.js';
import { RANDOM_ACCESS } from '../klv/index-segment.js';

/** Bytes in the heap. */
export interface HeapRange {
  readonly address: number;
  readonly size: number;
  /** Set where the bytes are one channel of interleaved PCM. `size` then counts that channel's bytes alone. */
  readonly channel?: { readonly sampleSize: number; readonly stride: number };
}

export type ElementPart = HeapRange | Uint8Array;

/** When an element's first audio frame starts. */
export interface AudioStart {
  /** Counts from frame 0 of the timeline. */
  samples: number;
  samplesPerFrame: Rational;
  /** The frame of the timeline that the file begins with. */
  firstFrame: number;
  /** The samples of the frames that start before this one in the PES packet that carried it. */
  samplesIntoPes?: number;
}

/** What one track puts into one edit unit or content package. It points at its bytes and holds none. */
export class Element {
  readonly parts: ElementPart[] = [];
  size = 0;
  /** The offsets inside it at which a PES packet or a row of macroblocks begins. */
  cuts: number[] | undefined = undefined;
  picture: TimedPicture | undefined = undefined;
  start: AudioStart | undefined = undefined;
  /** In fixed audio size wrapping, where it begins a content package: the bytes in a block of its samples. */
  blockSize: number | undefined = undefined;

  /** Once the element is queued for writing, `owner` is released up to `end`. */
  constructor(
    readonly owner?: PacketOwner,
    public end = 0,
  ) {}

  add(part: ElementPart): this {
    this.parts.push(part);
    this.size += sizeOf(part);
    return this;
  }

  /** Marks a cut where the next part will begin, unless that is the element's start. */
  cutHere(): void {
    if (this.size === 0) return;
    this.cuts ??= [];
    this.cuts.push(this.size);
  }

  append(other: Element): void {
    for (const part of other.parts) this.add(part);
    this.start ??= other.start;
    this.end = other.end;
  }

  /** The elements between its cuts. Only the last one releases the bytes. */
  split(): Element[] {
    const ends = [...(this.cuts ?? []), this.size];
    const elements = ends.map((_, index) => new Element(index === ends.length - 1 ? this.owner : undefined, this.end));
    elements[0].start = this.start;
    let current = 0;
    let offset = 0;
    for (const part of this.parts) {
      const partStart = offset;
      const partEnd = offset + sizeOf(part);
      while (ends[current] < partEnd) {
        elements[current].add(slice(part, offset - partStart, ends[current] - partStart));
        offset = ends[current];
        current++;
      }
      elements[current].add(offset === partStart ? part : slice(part, offset - partStart, partEnd - partStart));
      offset = partEnd;
    }
    return elements;
  }

  /** Queues its bytes, and releases them. */
  writeTo(output: GatherWriter): void {
    this.queueIn(output);
    this.release();
  }

  queueIn(output: GatherWriter): void {
    for (const part of this.parts) {
      if (part instanceof Uint8Array) output.literal(part);
      else if (part.address === SILENCE) output.zeros(part.size);
      else if (part.channel) output.channel(part.address, part.size, part.channel.sampleSize, part.channel.stride);
      else output.range(part.address, part.size);
    }
  }

  release(): void {
    this.owner?.release(this.end);
  }
}

/** How the first picture track is indexed at one edit unit (ST 377-1 11.2.3). */
export interface IndexInfo {
  temporalOffset: number;
  keyFrameOffset: number;
  flags: number;
  /** Decoding can start here. */
  isKeyFrame: boolean;
  /** Nothing from here on needs anything before. */
  isClosed: boolean;
}

/** In a file with no picture, every edit unit stands alone. */
export const INDEX_WITHOUT_VIDEO: IndexInfo = {
  temporalOffset: 0,
  keyFrameOffset: 0,
  flags: RANDOM_ACCESS,
  isKeyFrame: true,
  isClosed: true,
};

/** The elements of every track for one frame. */
export interface EditUnit {
  /** Counts from the first that is stored. */
  position: number;
  elements: Element[];
  index: IndexInfo;
  isLast: boolean;
}

/** A part's bytes where they lie. It has none if it is silence, or one channel among others. */
export function contiguousBytesOf(part: ElementPart, heap: Heap): Uint8Array {
  if (part instanceof Uint8Array) return part;
  return part.address === SILENCE || part.channel ? NO_BYTES : heap.view(part.address, part.size);
}

function sizeOf(part: ElementPart): number {
  return part instanceof Uint8Array ? part.length : part.size;
}

function slice(part: ElementPart, from: number, to: number): ElementPart {
  return part instanceof Uint8Array ? part.subarray(from, to) : { address: part.address + from, size: to - from };
}
