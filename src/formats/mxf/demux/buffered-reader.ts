import type { Scheduler } from '../../../io/scheduler.js';
import type { Source } from '../../../io/source.js';
import { MIN_READ_SIZE, readLimitOf, type ReadBuffer } from './read-buffer.js';

const MAX_READ_SIZE = 2 ** 21;

/**
 * A read buffer of its own memory, for keys, metadata and indexes. It grows only as bytes arrive, whatever a length
 * claims. Essence that is handed on is read by `BlockReader`.
 */
export class BufferedReader implements ReadBuffer {
  end = 0;
  /** Bytes from this offset on are kept, so that a forward-only source can be read again from there. */
  mark = Infinity;
  private bytes = new Uint8Array(MIN_READ_SIZE);
  /** The offset of the first byte in memory. */
  private start = 0;
  private readSize = MIN_READ_SIZE;

  constructor(
    readonly source: Source,
    private readonly scheduler: Scheduler,
  ) {}

  available(offset: number): number {
    return offset < this.start ? 0 : Math.max(0, this.end - offset);
  }

  view(offset: number, size: number): Uint8Array {
    const at = offset - this.start;
    return this.bytes.subarray(at, at + Math.min(size, this.available(offset)));
  }

  async load(offset: number, size: number): Promise<Uint8Array> {
    const { source } = this;
    const limit = readLimitOf(source);
    await this.scheduler.yieldIfDue();
    if (this.available(offset) >= size || offset >= limit) return this.view(offset, size);

    const isNear = offset >= this.start && offset <= this.end + this.readSize;
    this.readSize = isNear || !source.seekable ? Math.min(MAX_READ_SIZE, 2 * this.readSize) : MIN_READ_SIZE;
    const isOutside = offset < this.start || offset > this.end;
    if (source.seekable && isOutside) {
      this.start = offset;
      this.end = offset;
    }

    while (this.end < Math.min(offset + size, limit)) {
      await this.scheduler.yieldIfDue();
      const missingSize = offset + size - this.end;
      const wanted = Math.min(Math.max(this.readSize, missingSize), MAX_READ_SIZE, limit - this.end);
      const keepFrom = Math.max(this.start, Math.min(offset, this.mark, this.end));
      this.makeRoom(keepFrom, wanted);
      const at = this.end - this.start;
      const count = await source.read(this.bytes.subarray(at, at + wanted), this.end);
      if (count === 0) break;
      this.end += count;
    }
    return this.view(offset, size);
  }

  private makeRoom(keepFrom: number, room: number): void {
    const { bytes, start, end } = this;
    const keptSize = end - keepFrom;
    // With nothing to keep, starting at the front again reuses memory that is in the processor's cache.
    const canAppend = keptSize > 0 && end - start + room <= bytes.length;
    if (canAppend) return;
    if (keptSize + room > bytes.length) this.bytes = new Uint8Array(2 * (keptSize + room));
    this.bytes.set(bytes.subarray(keepFrom - start, end - start));
    this.start = keepFrom;
  }
}
