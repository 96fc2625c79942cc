import { copyFrom, enlarged, NO_BYTES } from '../core/bytes.js';
import type { Place } from '../core/errors.js';
import { ConcatenatedSource } from './concatenated.js';
import type { Source } from './source.js';

const READ_SIZE = 2 ** 16;

/** Lets the start of any source, even a forward-only one, be looked at before it is read. */
export class PeekableSource implements Source {
  /** Holds the first `bufferedLength` bytes of the source. */
  private buffer = NO_BYTES;
  private bufferedLength = 0;
  private hasEnded = false;

  constructor(
    private readonly source: Source,
    readonly name = source.name,
  ) {}

  get size(): number | undefined {
    return this.source.size;
  }

  get seekable(): boolean {
    return this.source.seekable;
  }

  /** Where the bytes are those of several inputs, the index of the one that a byte lies in. */
  partAt(position: number): number {
    return this.source instanceof ConcatenatedSource ? this.source.partAt(position) : 0;
  }

  /** The input that a byte lies in, and its offset there. */
  placeOf(position: number | undefined): Place {
    return this.source instanceof ConcatenatedSource
      ? this.source.placeOf(position)
      : { file: this.name, offset: position };
  }

  /** The first `size` bytes, or all of a shorter source. */
  async peek(size: number): Promise<Uint8Array> {
    while (this.bufferedLength < size && !this.hasEnded) await this.readMore(size - this.bufferedLength);
    return this.buffer.subarray(0, Math.min(size, this.bufferedLength));
  }

  /** The bytes that have arrived from `position` on, as soon as there are any. The result is empty at the end. */
  async peekFrom(position: number): Promise<Uint8Array> {
    if (position >= this.bufferedLength && !this.hasEnded) await this.readMore(READ_SIZE);
    return this.buffer.subarray(position, this.bufferedLength);
  }

  read(into: Uint8Array, position: number): number | Promise<number> {
    if (position < this.bufferedLength) return copyFrom(this.buffer.subarray(0, this.bufferedLength), position, into);
    if (this.seekable) return this.source.read(into, position);
    // A forward-only source is never read at an earlier position, so the buffer can go.
    this.buffer = NO_BYTES;
    return this.hasEnded ? 0 : this.source.read(into, position);
  }

  expect(from: number, to: number): void {
    this.source.expect?.(from, to);
  }

  private async readMore(size: number): Promise<void> {
    const start = this.bufferedLength;
    const end = start + size;
    if (end > this.buffer.length) this.buffer = enlarged(this.buffer, end);
    const count = await this.source.read(this.buffer.subarray(start, end), start);
    this.bufferedLength += count;
    this.hasEnded = count === 0;
  }
}
