import type { PacketQueue, Parser } from '../codecs/parser.js';
import type { Source } from '../io/source.js';
import type { Heap } from '../kernel/heap.js';
import type { InterleaveDelay, Reader } from '../media/stream.js';

const MIN_READ_SIZE = 2 ** 15;
/** Reads start small, so that a small input needs little memory. */
const FIRST_READ_SIZE = 2 ** 17;
/** A read of this size is parsed while it is still in the processor's cache. */
const MAX_READ_SIZE = 2 ** 18;
/** Where packets are tiny and many, a fill stops at this many, so that their objects do not pile up. */
const MAX_PACKETS_IN_FILL = 2 ** 10;

export interface ByteStreamOptions {
  /** How many bytes of a file to read before the job writes, given how many have been read. */
  readonly fillSize: (bytesRead: number) => number;
  readonly maxInterleaveDelay: InterleaveDelay;
  /** The queues that the parser's packets arrive in. */
  readonly queues: readonly PacketQueue[];
}

/** Reads a source from its start, straight into a parser's memory. */
export class ByteStreamReader implements Reader {
  bytesRead = 0;
  readonly maxInterleaveDelay: InterleaveDelay;
  private readSize = FIRST_READ_SIZE;

  constructor(
    private readonly source: Source,
    private readonly parser: Parser,
    private readonly heap: Heap,
    private readonly options: ByteStreamOptions,
  ) {
    this.maxInterleaveDelay = options.maxInterleaveDelay;
  }

  get ended(): boolean {
    return this.parser.ended;
  }

  get isFinite(): boolean {
    return this.source.size !== undefined;
  }

  async fill(): Promise<void> {
    const { parser, source } = this;
    const packetsBefore = this.packetCount();
    // What a live input has brought is written before the next read, which may wait.
    const readsOnce = this.bytesRead === 0 || !source.seekable;
    const end = readsOnce ? 0 : this.bytesRead + this.options.fillSize(this.bytesRead);
    do {
      const address = parser.reserve(this.readSize);
      const reading = source.read(this.heap.view(address, this.readSize), this.bytesRead);
      const count = typeof reading === 'number' ? reading : await reading;
      if (count === 0) {
        parser.end();
        return;
      }
      this.bytesRead += count;
      parser.advance(count);
      if (this.packetCount() - packetsBefore > MAX_PACKETS_IN_FILL) {
        this.readSize = Math.max(MIN_READ_SIZE, this.readSize / 2);
        return;
      }
      this.readSize = Math.min(MAX_READ_SIZE, 2 * this.readSize);
    } while (this.bytesRead < end);
  }

  private packetCount(): number {
    return this.options.queues.reduce((sum, { packets }) => sum + packets.length, 0);
  }
}
