import { copyFrom, NO_BYTES } from '../core/bytes.js';

const STALL_TIMEOUT_MS = 30_000;

/** One request, which is aborted when its job is cancelled or its server stalls. */
export class Connection {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;

  constructor(private readonly jobSignal: AbortSignal | undefined) {}

  cancel(): void {
    this.controller.abort();
  }

  /** Waits for one step of the request. The timeout runs only meanwhile, so a slow reader is not taken for a stall. */
  async waitFor<T>(step: Promise<T>): Promise<T> {
    const cancel = (): void => this.cancel();
    const timer = setTimeout(() => this.controller.abort(new Error('the server has stalled')), STALL_TIMEOUT_MS);
    this.jobSignal?.addEventListener('abort', cancel);
    try {
      return await step;
    } finally {
      clearTimeout(timer);
      this.jobSignal?.removeEventListener('abort', cancel);
    }
  }
}

/** A response that is being read. Its offsets count from the start of the file. */
export class ResponseBody {
  /** The offset of the first byte not yet taken. */
  position: number;
  /** The bytes from `position` on that have arrived. */
  private chunk: Uint8Array = NO_BYTES;

  constructor(
    private readonly connection: Connection,
    private readonly reader: { read(): Promise<{ value?: Uint8Array }> },
    readonly start: number,
    /** Infinity where the server ignored the range and sends the whole file. */
    readonly end: number,
  ) {
    this.position = start;
  }

  get length(): number {
    return this.end - this.start;
  }

  /** Reads forward only. Any bytes before `position` are discarded. */
  async read(into: Uint8Array, position: number): Promise<number> {
    while (this.position + this.chunk.length <= position) {
      const { value } = await this.connection.waitFor(this.reader.read());
      if (!value && this.end === Infinity) return 0;
      if (!value) throw new Error('the response ended early');
      this.position += this.chunk.length;
      this.chunk = value;
    }
    const from = position - this.position;
    const count = copyFrom(this.chunk, from, into);
    this.chunk = this.chunk.subarray(from + count);
    this.position = position + count;
    return count;
  }

  async readAll(): Promise<Uint8Array> {
    const bytes = new Uint8Array(this.length);
    while (this.position < this.end) await this.read(bytes.subarray(this.position - this.start), this.position);
    return bytes;
  }

  /** A response that was read to its end is left alone, so that its connection can be used again. */
  cancel(): void {
    if (this.position < this.end) this.connection.cancel();
  }
}
