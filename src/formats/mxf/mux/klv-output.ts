import { fromHex } from '../../../core/bytes.js';
import type { Target } from '../../../io/target.js';
import type { Region } from '../../../kernel/heap.js';
import type { Kernel } from '../../../kernel/kernel.js';
import {
  PACK_CHANNEL,
  PACK_COPY,
  PACK_FILL,
  PACK_KEY_AND_LENGTH,
  PACK_STEP_WORDS,
  PACK_ZEROS,
} from '../../../kernel/tables.js';
import { FILL_KEY, KEY_SIZE } from '../klv/klv.js';
import { SILENCE, type Element } from './element.js';

/** From this size on, a payload is written from where it lies; a smaller one costs less to copy than to gather. */
const GATHER_SIZE = 2 ** 13;
/** Batches of many sizes then share a few regions. */
const MIN_PACKED_SIZE = 2 ** 16;
const STEP_SIZE = 4 * PACK_STEP_WORDS;

/** Queues a file's bytes as packing steps. A flush has the kernel carry them out, and writes the result. */
export class KlvOutput {
  /** How many bytes have been queued since the file began. */
  position = 0;
  /** How many of them the target has. */
  written = 0;
  private kernel!: Kernel;
  private steps!: Region;
  private stepCount = 0;
  private packedSize = 0;
  /** Triples: the packed size at which a payload goes in, its address and its size. */
  private readonly gathered: number[] = [];
  private readonly literals: [at: number, bytes: Uint8Array][] = [];
  private fillKey = 0;

  constructor(
    kernel: Kernel,
    readonly target: Target,
  ) {
    this.useKernel(kernel);
  }

  /** Call it only when nothing is pending. Keys must be stored again. */
  useKernel(kernel: Kernel): void {
    this.kernel = kernel;
    this.steps = kernel.heap.allocate(2 ** 12 * STEP_SIZE);
    this.fillKey = this.storeKey(FILL_KEY);
  }

  get pending(): number {
    return this.position - this.written;
  }

  /** The address by which `keyAndLength` knows a key. */
  storeKey(key: string): number {
    return this.kernel.heap.store(fromHex(key));
  }

  keyAndLength(key: number, length: number, lengthSize: 4 | 8): void {
    const form = lengthSize | (Math.floor(length / 2 ** 32) << 8);
    this.step(PACK_KEY_AND_LENGTH, key, length, form, KEY_SIZE + lengthSize);
  }

  /** A fill item of `size` bytes in all, or nothing for 0. */
  fill(size: number): void {
    if (size > 0) this.step(PACK_FILL, this.fillKey, size, 0, size);
  }

  /** The bytes must not change before the next flush. */
  literal(bytes: Uint8Array): void {
    this.literals.push([this.packedSize, bytes]);
    this.step(PACK_ZEROS, 0, bytes.length, 0, bytes.length);
  }

  value(element: Element): void {
    for (const piece of element.pieces) {
      if (piece instanceof Uint8Array) {
        this.literal(piece);
        continue;
      }
      const { address, size, form } = piece;
      if (address === SILENCE) this.step(PACK_ZEROS, 0, size, 0, size);
      else if (form) this.step(PACK_CHANNEL, address, size, form, size);
      else if (size < GATHER_SIZE) this.step(PACK_COPY, address, size, 0, size);
      else this.gather(address, size);
    }
    element.release();
  }

  /** Until this is done, no stream may reuse the memory that the steps point at. */
  async flush(): Promise<void> {
    if (this.pending === 0) return;
    const { kernel, gathered } = this;
    const { heap } = kernel;
    const packed = heap.allocate(Math.max(this.packedSize, MIN_PACKED_SIZE));
    const { address } = packed;
    kernel.packKlv(this.steps.address, this.stepCount, address);
    for (const [at, bytes] of this.literals) heap.bytes.set(bytes, address + at);

    const chunks: Uint8Array[] = [];
    let from = 0;
    for (let index = 0; index < gathered.length; index += 3) {
      if (gathered[index] > from) chunks.push(heap.view(address + from, gathered[index] - from));
      chunks.push(heap.view(gathered[index + 1], gathered[index + 2]));
      from = gathered[index];
    }
    if (this.packedSize > from) chunks.push(heap.view(address + from, this.packedSize - from));
    this.stepCount = this.packedSize = gathered.length = this.literals.length = 0;
    this.written = this.position;
    await this.target.write(chunks);
    heap.free(packed);
  }

  private gather(address: number, size: number): void {
    this.gathered.push(this.packedSize, address, size);
    this.position += size;
  }

  private step(operation: number, address: number, length: number, form: number, size: number): void {
    const { heap } = this.kernel;
    if (this.stepCount * STEP_SIZE === this.steps.size) {
      const full = this.steps;
      this.steps = heap.allocate(2 * full.size);
      heap.bytes.copyWithin(this.steps.address, full.address, full.address + full.size);
      heap.free(full);
    }
    const { words } = heap;
    const row = (this.steps.address >> 2) + PACK_STEP_WORDS * this.stepCount++;
    words[row] = operation;
    words[row + 1] = address;
    words[row + 2] = length;
    words[row + 3] = form;
    this.packedSize += size;
    this.position += size;
  }
}
