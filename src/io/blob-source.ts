import { copyFrom, NO_BYTES } from '../core/bytes.js';
import { readFailure } from './failures.js';
import type { Source } from './source.js';

/** The part of a `Blob` or `File` that is used. */
export interface BlobLike {
  readonly size: number;
  readonly name?: string | undefined;
  slice(start: number, end: number): { arrayBuffer(): Promise<ArrayBuffer> };
}

/** Each read of a Blob crosses to another thread or process, so sequential reads take this much at a time. */
const BLOCK_SIZE = 2 ** 23;

/** Reads a Blob. While reads are sequential, the next block loads as the current one is used. */
export class BlobSource implements Source {
  readonly name: string | undefined;
  readonly size: number;
  readonly seekable = true;
  private block = NO_BYTES;
  private blockStart = 0;
  private prefetched: { position: number; bytes: Promise<ArrayBuffer> } | undefined;

  constructor(private readonly blob: BlobLike) {
    this.name = blob.name;
    this.size = blob.size;
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    const isInBlock = position >= this.blockStart && position < this.blockStart + this.block.length;
    if (!isInBlock) {
      const loading = this.startLoading(position, into.length);
      try {
        this.block = new Uint8Array(await loading);
      } catch (error) {
        throw readFailure(error, this.name, position);
      }
      this.blockStart = position;
    }
    return copyFrom(this.block, position - this.blockStart, into);
  }

  private startLoading(position: number, readSize: number): Promise<ArrayBuffer> {
    const isSequential = position > 0 && position === this.blockStart + this.block.length;
    const size = isSequential ? BLOCK_SIZE : readSize;
    const bytes = this.prefetched?.position === position ? this.prefetched.bytes : this.load(position, size);
    this.prefetched = undefined;
    if (isSequential) this.prefetch(position + BLOCK_SIZE);
    return bytes;
  }

  private prefetch(position: number): void {
    if (position >= this.size) return;
    const bytes = this.load(position, BLOCK_SIZE);
    // A failure matters only to a read that comes to need this block.
    bytes.catch(() => undefined);
    this.prefetched = { position, bytes };
  }

  private load(position: number, size: number): Promise<ArrayBuffer> {
    return this.blob.slice(position, position + size).arrayBuffer();
  }
}
