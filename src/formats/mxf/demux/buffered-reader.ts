import { NO_BYTES } from '../../../core/bytes.js';
import type { Scheduler } from '../../../io/scheduler.js';
import type { Source } from '../../../io/source.js';

const MIN_READ = 2 ** 12;
const MAX_READ = 2 ** 21;

/** The stretch of a source that is in memory. It grows only as bytes arrive, never on a length's say-so. */
export class BufferedReader {
  bytes = new Uint8Array(MIN_READ);
  /** The offsets in the source of its first byte, and after its last. */
  start = 0;
  end = 0;
  /** Bytes from here on are kept, so that a forward-only source can be gone back to. */
  mark = Infinity;
  /** What it holds stays unchanged through this many more loads, so that it can be written meanwhile. */
  keptLoads = 0;
  private readonly kept: Uint8Array<ArrayBuffer>[] = [];
  private readSize = MIN_READ;

  constructor(
    readonly source: Source,
    private readonly scheduler: Scheduler,
  ) {}

  /** How many bytes it holds from `offset` on. */
  available(offset: number): number {
    return offset < this.start ? 0 : Math.max(0, this.end - offset);
  }

  /** Good until the next load. */
  view(offset: number, size: number): Uint8Array {
    const at = offset - this.start;
    return this.bytes.subarray(at, at + Math.min(size, this.available(offset)));
  }

  /** The `size` bytes at `offset`, or fewer at the source's end. Good until the next load. */
  async load(offset: number, size: number): Promise<Uint8Array> {
    const { source } = this;
    const limit = source.seekable ? (source.size ?? Number.MAX_SAFE_INTEGER) : Infinity;
    await this.scheduler.yieldIfDue();
    if (this.available(offset) >= size || offset >= limit) return this.view(offset, size);
    const isNear = offset >= this.start && offset <= this.end + this.readSize;
    this.readSize = isNear || !source.seekable ? Math.min(MAX_READ, 2 * this.readSize) : MIN_READ;
    if (source.seekable && (offset < this.start || offset > this.end)) this.start = this.end = offset;
    const before = this.bytes;
    while (this.end < Math.min(offset + size, limit)) {
      await this.scheduler.yieldIfDue();
      const wanted = Math.min(Math.max(this.readSize, offset + size - this.end), MAX_READ, limit - this.end);
      this.makeRoom(
        Math.max(this.start, Math.min(offset, this.mark, this.end)),
        wanted,
        this.keptLoads > 0 && this.bytes === before,
      );
      const at = this.end - this.start;
      const count = await source.read(this.bytes.subarray(at, at + wanted), this.end);
      if (count === 0) break;
      this.end += count;
    }
    return this.view(offset, size);
  }

  private makeRoom(keepFrom: number, room: number, isKept: boolean): void {
    const { bytes, start, end, kept } = this;
    // Taking turns at once keeps what is in use small enough for the cache.
    const appends = keepFrom < end && !(isKept && end - keepFrom < room / 4);
    if (appends && end - start + room <= bytes.length) return;
    const needed = end - keepFrom + room;
    if (isKept) this.bytes = kept.push(bytes) > this.keptLoads ? kept.shift()! : NO_BYTES;
    if (needed > this.bytes.length) this.bytes = new Uint8Array(2 * needed);
    this.bytes.set(bytes.subarray(keepFrom - start, end - start));
    this.start = keepFrom;
  }
}
