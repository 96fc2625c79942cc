import type { Source } from '../../io/source.js';
import type { Framer, UnitStream } from '../../kernel/framer.js';
import type { Heap } from '../../kernel/heap.js';
import type { Supply } from '../../writer/feeds/feed.js';
import { type InputSupply, ENDLESS_PATIENCE } from './input.js';

const MIN_READ_SIZE = 2 ** 15;
const MAX_UNITS_IN_READ = 2 ** 10;

/** Reads a source straight into a framer's memory. */
export class BlockSupply implements InputSupply {
  bytesRead = 0;
  private readSize = 4 * MIN_READ_SIZE;

  constructor(
    private readonly source: Source,
    private readonly framer: Framer,
    private readonly heap: Heap,
    private readonly blockSize: number,
    readonly patience: Supply['patience'] = ENDLESS_PATIENCE,
    private readonly streams: UnitStream[] = [framer],
  ) {}

  get ended(): boolean {
    return this.framer.ended;
  }

  get isFinite(): boolean {
    return this.source.size !== undefined;
  }

  async pull(): Promise<void> {
    const { framer, source } = this;
    const blockSize = this.readSize;
    const address = framer.reserve(blockSize);
    const count = await source.read(this.heap.view(address, blockSize), this.bytesRead);
    this.bytesRead += count;
    if (count === 0) return framer.end();
    const before = this.unitCount();
    framer.advance(count);
    // Reads start small, so that a small input needs little memory, and stay small where its units are tiny and many.
    const isCrowded = this.unitCount() - before > MAX_UNITS_IN_READ;
    this.readSize = isCrowded ? Math.max(MIN_READ_SIZE, blockSize / 2) : Math.min(this.blockSize, 2 * blockSize);
  }

  private unitCount(): number {
    return this.streams.reduce((sum, { units }) => sum + units.length, 0);
  }
}
