import type { Region } from './heap.js';
import type { Kernel } from './kernel.js';
import { SAMPLE_RUN_ADDRESS, SAMPLE_RUN_ENCODING, SAMPLE_RUN_STRIDE, SAMPLE_RUN_WORDS, WORD_SIZE } from './tables.js';

/** Evenly spaced samples in the heap: one channel of interleaved PCM, or all of them. */
export interface StridedSamples {
  readonly address: number;
  /** The distance in bytes from one sample to the next. */
  readonly stride: number;
  /** One of the `SAMPLE_` encodings of tables.ts. A signed little-endian integer's is its size in bytes. */
  readonly encoding: number;
}

const RUN_SIZE = SAMPLE_RUN_WORDS * WORD_SIZE;

/** Has the kernel move PCM from one layout and encoding to another. */
export class SampleConverter {
  /** How many samples so far were beyond full scale, and were clipped. */
  clippedCount = 0;
  private readonly table: Region;

  constructor(private readonly kernel: Kernel) {
    this.table = kernel.heap.allocate(2 * RUN_SIZE);
  }

  /** The target is little-endian: 16, 24 or 32-bit integers, or 32-bit floats. It allocates nothing. */
  convert(source: StridedSamples, target: StridedSamples, count: number): void {
    const table = this.table.address;
    this.writeRun(table, source);
    this.writeRun(table + RUN_SIZE, target);
    this.clippedCount += this.kernel.convertSamples(table, table + RUN_SIZE, count);
  }

  /** Only a converter that ends long before its kernel does needs this. */
  close(): void {
    this.kernel.heap.free(this.table);
  }

  private writeRun(at: number, { address, stride, encoding }: StridedSamples): void {
    const { words } = this.kernel.heap;
    const first = at >> 2;
    words[first + SAMPLE_RUN_ADDRESS] = address;
    words[first + SAMPLE_RUN_STRIDE] = stride;
    words[first + SAMPLE_RUN_ENCODING] = encoding;
  }
}
