import { readFully, type Source } from './source.js';

/** Lets the start of any source, even a forward-only one, be looked at before it is read. */
export class PeekableSource implements Source {
  private head = new Uint8Array(0);
  private headIsAll = false;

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
    if (size > this.head.length && !this.headIsAll) {
      const longer = new Uint8Array(size);
      longer.set(this.head);
      const known = this.head.length;
      this.head = longer.subarray(0, known + (await readFully(this.source, longer.subarray(known), known)));
      this.headIsAll = this.head.length < size;
    }
    return this.head.subarray(0, size);
  }

  read(into: Uint8Array, position: number): number | Promise<number> {
    if (position >= this.head.length) return this.source.read(into, position);
    const part = this.head.subarray(position, position + into.length);
    into.set(part);
    return part.length;
  }

  close(): void | Promise<void> {
    return this.source.close?.();
  }
}
