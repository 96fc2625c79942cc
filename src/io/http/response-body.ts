import { concat, copyFrom, NO_BYTES } from '../../core/bytes.js';
import { onAbort, unlessAborted } from '../scheduler.js';

const STALL_TIMEOUT_MS = 30_000;

/** One request, which is aborted when its job ends or its server stalls. */
export class Connection {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  /** Lets go of a request that has ended by itself. */
  readonly release: () => void;

  constructor(jobSignal: AbortSignal) {
    this.release = onAbort(jobSignal, () => this.controller.abort(jobSignal.reason));
  }

  cancel(): void {
    this.release();
    this.controller.abort();
  }

  /** Waits for one step of the request. The timeout runs only meanwhile, so a slow reader is not taken for a stall. */
  async waitFor<T>(step: Promise<T>): Promise<T> {
    const timer = setTimeout(() => this.controller.abort(new Error('the server has stalled')), STALL_TIMEOUT_MS);
    try {
      // A caller's `fetch` may not heed the signal.
      return await unlessAborted(step, this.signal);
    } catch (error) {
      this.cancel();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** A response that is being read. Its offsets count from the start of the file. */
export class ResponseBody {
  /** The offset of the first byte not yet taken. */
  position: number;
  /** The bytes from `position` on that have arrived. */
  private chunk: Uint8Array = NO_BYTES;
  private readonly reader: ReadableStreamDefaultReader<Uint8Array>;

  constructor(
    private readonly connection: Connection,
    stream: ReadableStream<Uint8Array>,
    readonly start: number,
    /** Infinity where the server sends the whole file and does not say how long it is. */
    readonly end: number,
  ) {
    this.position = start;
    this.reader = stream.getReader();
    onAbort(connection.signal, () => {
      this.reader.cancel().catch(() => undefined);
    });
  }

  get length(): number {
    return this.end - this.start;
  }

  /** Reads forward only. Any bytes before `position` are discarded. */
  async read(into: Uint8Array, position: number): Promise<number> {
    while (this.position + this.chunk.length <= position) {
      const chunk = await this.nextChunk();
      if (!chunk) return 0;
      this.position += this.chunk.length;
      this.chunk = chunk;
    }
    const from = position - this.position;
    const count = copyFrom(this.chunk, from, into);
    this.chunk = this.chunk.subarray(from + count);
    this.position = position + count;
    return count;
  }

  /** The next `size` bytes, or as many as there are. They are still there to be read afterwards. */
  async peek(size: number): Promise<Uint8Array> {
    while (this.chunk.length < size) {
      const chunk = await this.nextChunk();
      if (!chunk) break;
      this.chunk = concat([this.chunk, chunk]);
    }
    return this.chunk.subarray(0, size);
  }

  async readAll(): Promise<Uint8Array> {
    const bytes = new Uint8Array(this.length);
    while (this.position < this.end) await this.read(bytes.subarray(this.position - this.start), this.position);
    return bytes;
  }

  /** A response that was read to its end is not aborted, so that its connection can be used again. */
  cancel(): void {
    if (this.position < this.end) this.connection.cancel();
    else this.connection.release();
  }

  /** Undefined at the proper end of the response. */
  private async nextChunk(): Promise<Uint8Array | undefined> {
    if (this.position + this.chunk.length >= this.end) return undefined;
    const { value } = await this.connection.waitFor(this.reader.read());
    if (value || this.end === Infinity) return value;
    this.connection.cancel();
    throw new Error('the response ended early');
  }
}

/** Lets go of a response whose body is not wanted. */
export function discard(response: Response | undefined): void {
  response?.body?.cancel().catch(() => undefined);
}
