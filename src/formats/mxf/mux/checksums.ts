import type { Hash, HashStarter } from '../../../io/checksum.js';
import { GatherWriter } from '../../../kernel/gather-writer.js';
import type { Region } from '../../../kernel/heap.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { SampleConverter } from '../../../kernel/sample-converter.js';
import { SILENCE } from '../../pcm-cursor.js';
import type { EditUnit, Element, ElementPart, HeapRange } from './element.js';
import { D10SoundElement } from './elements/d10-sound.js';

/** Silence, and a channel of interleaved PCM, are laid out in pieces of at most this size. */
const SCRATCH_SIZE = 2 ** 14;

/** The checksum of each track, over the values of the elements that are written. */
export class TrackChecksums {
  private readonly scratch: Region;
  private readonly converter: SampleConverter;
  private packer: GatherWriter | undefined;

  private constructor(
    private readonly hashes: readonly Hash[],
    private readonly kernel: Kernel,
  ) {
    this.scratch = kernel.heap.allocate(SCRATCH_SIZE);
    this.converter = new SampleConverter(kernel);
  }

  static async start(trackCount: number, startHash: HashStarter, kernel: Kernel): Promise<TrackChecksums> {
    return new TrackChecksums(await Promise.all(Array.from({ length: trackCount }, startHash)), kernel);
  }

  add({ elements }: EditUnit): void {
    for (const [track, element] of elements.entries()) {
      if (element instanceof D10SoundElement) this.addPacked(element, this.hashes[track]);
      else for (const part of element.parts) this.addPart(part, this.hashes[track]);
    }
  }

  /** By track. Call it once, when every edit unit has been added. */
  finish(): string[] {
    this.kernel.heap.free(this.scratch);
    this.converter.close();
    return this.hashes.map((hash) => hash.digest());
  }

  /** The bytes of such an element exist only once the kernel has packed them. */
  private addPacked(element: Element, hash: Hash): void {
    this.packer ??= new GatherWriter(this.kernel, { write: () => undefined });
    element.queueIn(this.packer);
    const { chunks, packed } = this.packer.takeBatch();
    for (const chunk of chunks) hash.update(chunk);
    this.kernel.heap.free(packed);
  }

  private addPart(part: ElementPart, hash: Hash): void {
    if (part instanceof Uint8Array) hash.update(part);
    else if (part.address === SILENCE) this.addZeros(part.size, hash);
    else if (part.channel) this.addChannel(part, part.channel, hash);
    else hash.update(this.kernel.heap.view(part.address, part.size));
  }

  private addZeros(size: number, hash: Hash): void {
    const zeros = this.kernel.heap.view(this.scratch.address, Math.min(size, SCRATCH_SIZE)).fill(0);
    for (let left = size; left > 0; left -= SCRATCH_SIZE) hash.update(zeros.subarray(0, left));
  }

  private addChannel(range: HeapRange, { sampleSize, stride }: NonNullable<HeapRange['channel']>, hash: Hash): void {
    const sampleCount = range.size / sampleSize;
    const pieceLength = Math.floor(SCRATCH_SIZE / sampleSize);
    const target = { address: this.scratch.address, stride: sampleSize, encoding: sampleSize };
    for (let first = 0; first < sampleCount; first += pieceLength) {
      const count = Math.min(pieceLength, sampleCount - first);
      this.converter.convert({ address: range.address + first * stride, stride, encoding: sampleSize }, target, count);
      hash.update(this.kernel.heap.view(target.address, count * sampleSize));
    }
  }
}
