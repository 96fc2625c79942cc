import { copyFrom, enlarged, NO_BYTES } from '../core/bytes.js';
import type { Source } from './source.js';

const READ_SIZE = 2 ** 16;

/** Lets the start of any source, even a forward-only one, be looked at before it is read. */
export class PeekableSource implements Source {
  private store = NO_BYTES;
  private length = 0;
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

  /** The first `size` bytes, or all of a shorter source. */
  async peek(size: number): Promise<Uint8Array> {
    while (this.length < size && !this.hasEnded) await this.readMore(size - this.length);
    return this.store.subarray(0, Math.min(size, this.length));
  }

  /** What has come from `position` on, as soon as there is any. It is empty at the end. */
  async peekFrom(position: number): Promise<Uint8Array> {
    if (position >= this.length && !this.hasEnded) await this.readMore(READ_SIZE);
    return this.store.subarray(position, this.length);
  }

  read(into: Uint8Array, position: number): number | Promise<number> {
    if (position >= this.length) {
      if (!this.seekable && this.store.length > 0) this.store = NO_BYTES;
      return this.hasEnded && !this.seekable ? 0 : this.source.read(into, position);
    }
    return copyFrom(this.store.subarray(0, this.length), position, into);
  }

  expect(from: number, to: number): void {
    this.source.expect?.(from, to);
  }

  close(): void | Promise<void> {
    return this.source.close?.();
  }

  private async readMore(size: number): Promise<void> {
    if (this.length + size > this.store.length) this.store = enlarged(this.store, this.length + size);
    const count = await this.source.read(this.store.subarray(this.length, this.length + size), this.length);
    this.length += count;
    this.hasEnded = count === 0;
  }
}
