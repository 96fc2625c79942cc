import type { Rational } from '../../../core/rational.js';
import type { StreamBuffer } from '../../../kernel/stream-buffer.js';

/** The address of a span of zeros. */
export const SILENCE = -1;

/** Bytes in kernel memory. With a `form` they are one channel of interleaved sound, as PACK_CHANNEL reads it. */
export interface HeapRange {
  readonly address: number;
  readonly size: number;
  readonly form?: number;
}

export type ElementPart = HeapRange | Uint8Array;

/** When an element's first sound frame starts: `samples` along a timeline whose edit unit `firstStored` begins the file. */
export interface SoundStart {
  samples: number;
  perEditUnit: Rational;
  firstStored: number;
}

/** What one track puts into one edit unit or content package. It points at its bytes and holds none. */
export class Element {
  readonly pieces: ElementPart[] = [];
  size = 0;
  /** Where inside it a PES packet or a row of macroblocks begins. */
  cuts: number[] | undefined = undefined;
  start: SoundStart | undefined = undefined;
  /** In fixed audio size wrapping, where it begins a content package: the bytes in a block of its samples. */
  blockSize: number | undefined = undefined;

  /** Once the element is written, `buffer` is finished with up to `end`. */
  constructor(
    readonly buffer?: StreamBuffer,
    public end = 0,
  ) {}

  add(piece: ElementPart): this {
    this.pieces.push(piece);
    this.size += sizeOf(piece);
    return this;
  }

  append(other: Element): void {
    for (const piece of other.pieces) this.add(piece);
    this.start ??= other.start;
    this.end = other.end;
  }

  /** The parts between its cuts. Only the last one frees the bytes. */
  split(): Element[] {
    const parts = [new Element()];
    const cuts = [...(this.cuts ?? [])].reverse();
    let passed = 0;
    for (let piece of this.pieces) {
      while (cuts.length > 0 && cuts.at(-1)! < passed + sizeOf(piece)) {
        const head = cuts.pop()! - passed;
        parts.at(-1)!.add(slice(piece, 0, head));
        parts.push(new Element());
        piece = slice(piece, head, sizeOf(piece));
        passed += head;
      }
      parts.at(-1)!.add(piece);
      passed += sizeOf(piece);
    }
    const last = new Element(this.buffer);
    last.append(parts.pop()!);
    last.end = this.end;
    parts.push(last);
    parts[0].start = this.start;
    return parts;
  }

  release(): void {
    if (this.buffer && this.end > this.buffer.releasedEnd) this.buffer.releasedEnd = this.end;
  }
}

/** The elements of every track for one position of the timeline, and how the first picture track is indexed there. */
export interface EditUnit {
  /** Counts from the first that is stored. */
  position: number;
  elements: Element[];
  temporalOffset: number;
  keyFrameOffset: number;
  flags: number;
  /** Decoding can start here, and, if closed, nothing after needs anything before. */
  isKeyFrame: boolean;
  isClosed: boolean;
  isLast: boolean;
}

function sizeOf(piece: ElementPart): number {
  return piece instanceof Uint8Array ? piece.length : piece.size;
}

function slice(piece: ElementPart, from: number, to: number): ElementPart {
  return piece instanceof Uint8Array ? piece.subarray(from, to) : { address: piece.address + from, size: to - from };
}
