import { fromHex } from '../core/bytes.js';
import type { Target } from '../io/target.js';
import type { Region } from './heap.js';
import type { Kernel } from './kernel.js';
import type { StridedSamples } from './sample-converter.js';
import {
  PACK_CHANNEL,
  PACK_COPY,
  PACK_FILL,
  PACK_INTO_SUBFRAMES,
  PACK_KEY_AND_LENGTH,
  PACK_SILENT_SUBFRAMES,
  PACK_STEP_ADDRESS,
  PACK_STEP_LENGTH,
  PACK_STEP_OPERATION,
  PACK_STEP_PARAMS,
  PACK_STEP_WORDS,
  PACK_ZEROS,
  SUBFRAME_SIZE,
  SUBFRAME_STRIDE,
  WORD_SIZE,
} from './tables.js';

/** From this size on, a payload is written from where it lies. A smaller one costs less to copy than to gather. */
export const GATHER_SIZE = 2 ** 13;
/** Packed regions are at least this large, so that batches of many sizes share a few regions. */
const MIN_PACKED_SIZE = 2 ** 16;
const STEP_SIZE = PACK_STEP_WORDS * WORD_SIZE;
const FIRST_STEP_CAPACITY = 2 ** 12;
const KLV_KEY_SIZE = 16;

/** A payload that is written from where it lies, after `packedBefore` bytes of the packed region. */
interface GatheredRange {
  packedBefore: number;
  address: number;
  size: number;
}

/** One write's worth of bytes. The chunks are views of the heap, and `packed` is freed once they are written. */
export interface Batch {
  chunks: Uint8Array[];
  packed: Region;
}

/**
 * Queues an output's bytes as small packing steps and as references to payloads in the heap. The kernel packs the steps
 * of a whole batch in one call, and large payloads are never copied. `OutputQueue` writes the batches.
 */
export class GatherWriter {
  /** How many bytes have been queued since the output began. */
  position = 0;
  /** How many of them have been taken for writing. */
  written = 0;
  private steps: Region;
  private stepCount = 0;
  private packedSize = 0;
  private gathered: GatheredRange[] = [];
  private literals: { packedBefore: number; bytes: Uint8Array }[] = [];
  private readonly keys = new Map<string, Region>();

  constructor(
    private kernel: Kernel,
    readonly target: Target,
  ) {
    this.steps = kernel.heap.allocate(FIRST_STEP_CAPACITY * STEP_SIZE);
  }

  get pending(): number {
    return this.position - this.written;
  }

  /** Moves to the kernel of a further pass. Nothing may be pending. */
  useKernel(kernel: Kernel): void {
    this.kernel = kernel;
    this.steps = kernel.heap.allocate(FIRST_STEP_CAPACITY * STEP_SIZE);
    this.keys.clear();
  }

  /** Queues bytes from outside the heap. They must not change before the next flush. */
  literal(bytes: Uint8Array): void {
    this.literals.push({ packedBefore: this.packedSize, bytes });
    this.zeros(bytes.length);
  }

  /** Queues bytes of the heap. They must not be overwritten before the next flush. */
  range(address: number, size: number): void {
    if (size < GATHER_SIZE) {
      this.addStep(PACK_COPY, address, size, 0);
      this.countPacked(size);
      return;
    }
    this.gathered.push({ packedBefore: this.packedSize, address, size });
    this.position += size;
  }

  zeros(size: number): void {
    this.addStep(PACK_ZEROS, 0, size, 0);
    this.countPacked(size);
  }

  /** Queues `size` bytes of one channel of interleaved PCM, whose samples lie `stride` bytes apart. */
  channel(address: number, size: number, sampleSize: number, stride: number): void {
    this.addStep(PACK_CHANNEL, address, size, sampleSize | (stride << 8));
    this.countPacked(size);
  }

  /** Queues `count` samples of silence in eight channels of AES3 subframes, for `intoSubframes` to fill. */
  silentSubframes(count: number): void {
    this.addStep(PACK_SILENT_SUBFRAMES, 0, count * SUBFRAME_STRIDE, 0);
    this.countPacked(count * SUBFRAME_STRIDE);
  }

  /** Puts `count` integer samples into one channel of the subframes just queued, from `samplesBack` before their end. */
  intoSubframes(
    { address, stride, encoding }: StridedSamples,
    count: number,
    channel: number,
    samplesBack: number,
  ): void {
    const distance = samplesBack * SUBFRAME_STRIDE - channel * SUBFRAME_SIZE;
    this.addStep(PACK_INTO_SUBFRAMES, address, distance, encoding | (stride << 8) | (count << 16));
  }

  /** Queues a 16-byte key, given in hex, and a BER length of `lengthSize` bytes (ST 336). */
  keyAndLength(key: string, length: number, lengthSize: 4 | 8): void {
    const highBits = Math.floor(length / 2 ** 32);
    this.addStep(PACK_KEY_AND_LENGTH, this.addressOfKey(key), length, lengthSize | (highBits << 8));
    this.countPacked(KLV_KEY_SIZE + lengthSize);
  }

  /** Queues a KLV packet of zeros that has `size` bytes in all, or nothing where `size` is 0. */
  fillItem(key: string, size: number): void {
    if (size === 0) return;
    this.addStep(PACK_FILL, this.addressOfKey(key), size, 0);
    this.countPacked(size);
  }

  /** Packs what is queued, and empties the queue. */
  takeBatch(): Batch {
    const { heap } = this.kernel;
    const packed = heap.allocate(Math.max(this.packedSize, MIN_PACKED_SIZE));
    this.kernel.packKlv(this.steps.address, this.stepCount, packed.address);
    for (const { packedBefore, bytes } of this.literals) heap.bytes.set(bytes, packed.address + packedBefore);

    const chunks: Uint8Array[] = [];
    let packedTaken = 0;
    for (const { packedBefore, address, size } of this.gathered) {
      if (packedBefore > packedTaken) chunks.push(heap.view(packed.address + packedTaken, packedBefore - packedTaken));
      chunks.push(heap.view(address, size));
      packedTaken = packedBefore;
    }
    const packedLeft = this.packedSize - packedTaken;
    if (packedLeft > 0) chunks.push(heap.view(packed.address + packedTaken, packedLeft));

    this.stepCount = 0;
    this.packedSize = 0;
    this.gathered = [];
    this.literals = [];
    this.written = this.position;
    return { chunks, packed };
  }

  /** Gives its memory back to the heap, once all is written. */
  free(): void {
    for (const region of [this.steps, ...this.keys.values()]) this.kernel.heap.free(region);
  }

  private addressOfKey(key: string): number {
    let region = this.keys.get(key);
    if (!region) {
      region = this.kernel.heap.store(fromHex(key));
      this.keys.set(key, region);
    }
    return region.address;
  }

  private countPacked(size: number): void {
    this.packedSize += size;
    this.position += size;
  }

  private addStep(operation: number, address: number, length: number, params: number): void {
    const { heap } = this.kernel;
    if (this.stepCount * STEP_SIZE === this.steps.size) {
      const full = this.steps;
      this.steps = heap.allocate(2 * full.size);
      heap.bytes.copyWithin(this.steps.address, full.address, full.address + full.size);
      heap.free(full);
    }
    const { words } = heap;
    const record = (this.steps.address >> 2) + PACK_STEP_WORDS * this.stepCount;
    words[record + PACK_STEP_OPERATION] = operation;
    words[record + PACK_STEP_ADDRESS] = address;
    words[record + PACK_STEP_LENGTH] = length;
    words[record + PACK_STEP_PARAMS] = params;
    this.stepCount++;
  }
}
