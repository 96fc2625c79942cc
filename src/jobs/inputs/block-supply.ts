import type { PacketQueue, Parser } from '../../codecs/parser.js';
import type { Source } from '../../io/source.js';
import type { Heap } from '../../kernel/heap.js';
import type { Supply } from '../../writer/feeds/feed.js';
import { ENDLESS_PATIENCE, type InputSupply } from './input.js';

const MIN_READ_SIZE = 2 ** 15;
/** A read is parsed while it is still in the processor's cache. */
const MAX_READ_SIZE = 2 ** 18;
const MAX_UNITS_IN_PULL = 2 ** 10;

/** Reads a source straight into a framer's memory. */
export class BlockSupply implements InputSupply {
  bytesRead = 0;
  private readSize = 4 * MIN_READ_SIZE;

  constructor(
    private readonly source: Source,
    private readonly parser: Parser,
    private readonly heap: Heap,
    /** How much is read before the job writes. */
    private readonly pullSize: number,
    readonly patience: Supply['patience'] = ENDLESS_PATIENCE,
    private readonly streams: PacketQueue[] = [parser],
  ) {}

  get ended(): boolean {
    return this.parser.ended;
  }

  get isFinite(): boolean {
    return this.source.size !== undefined;
  }

  async pull(): Promise<void> {
    const { parser, source } = this;
    const before = this.unitCount();
    // What a live feed has brought is written before the next read, which may wait.
    const end = this.bytesRead > 0 && source.seekable ? this.bytesRead + this.pullSize : 0;
    do {
      const address = parser.reserve(this.readSize);
      const reading = source.read(this.heap.view(address, this.readSize), this.bytesRead);
      const count = typeof reading === 'number' ? reading : await reading;
      if (count === 0) return parser.end();
      this.bytesRead += count;
      parser.advance(count);
      // Reads start small, so that a small input needs little memory, and stay small where its units are tiny and many.
      const isCrowded = this.unitCount() - before > MAX_UNITS_IN_PULL;
      this.readSize = isCrowded
        ? Math.max(MIN_READ_SIZE, this.readSize / 2)
        : Math.min(MAX_READ_SIZE, 2 * this.readSize);
      if (isCrowded) return;
    } while (this.bytesRead < end);
  }

  private unitCount(): number {
    return this.streams.reduce((sum, { packets }) => sum + packets.length, 0);
  }
}
