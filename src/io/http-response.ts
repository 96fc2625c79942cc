import { copyFrom, NO_BYTES } from '../core/bytes.js';

const STALL_MS = 30_000;

/** One request, which ends when its job is cancelled or its server stalls. */
export class Connection {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;

  constructor(private readonly job: AbortSignal | undefined) {}

  cancel(): void {
    this.controller.abort();
  }

  async await<T>(work: Promise<T>): Promise<T> {
    const cancel = (): void => this.cancel();
    const timer = setTimeout(() => this.controller.abort(new Error('the server has stalled')), STALL_MS);
    this.job?.addEventListener('abort', cancel);
    try {
      return await work;
    } finally {
      clearTimeout(timer);
      this.job?.removeEventListener('abort', cancel);
    }
  }
}

/** A response that is being read. */
export class ResponseBody {
  /** The offset of the first byte not yet taken. */
  position: number;
  private chunk: Uint8Array = NO_BYTES;

  constructor(
    private readonly connection: Connection,
    private readonly reader: { read(): Promise<{ value?: Uint8Array }> },
    readonly start: number,
    readonly end: number,
  ) {
    this.position = start;
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    while (this.position + this.chunk.length <= position) {
      const { value } = await this.connection.await(this.reader.read());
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
    const bytes = new Uint8Array(this.end - this.start);
    while (this.position < this.end) await this.read(bytes.subarray(this.position - this.start), this.position);
    return bytes;
  }

  /** One that was read to its end is left alone, so that its connection can be used again. */
  cancel(): void {
    if (this.position < this.end) this.connection.cancel();
  }
}
