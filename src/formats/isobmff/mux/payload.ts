import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { PacketOwner } from '../../../media/stream.js';
import { SILENCE, type SampleRange } from '../../pcm-cursor.js';

/** The bytes of some samples, which stay where they lie until they are queued for writing. */
export class Payload {
  size = 0;
  /** The offset in the stream up to which its packets are finished with, once these bytes are queued. */
  takenOffset = 0;
  private readonly parts: (SampleRange | Uint8Array)[] = [];

  constructor(private readonly owner?: PacketOwner) {}

  /** Adds bytes of the heap, or zeros where the address is `SILENCE`. */
  addRange(address: number, size: number): void {
    this.parts.push({ address, size });
    this.size += size;
  }

  /** The bytes must not be a view of the heap. */
  addBytes(bytes: Uint8Array): void {
    this.parts.push(bytes);
    this.size += bytes.length;
  }

  queue(writer: GatherWriter): void {
    for (const part of this.parts) {
      if (part instanceof Uint8Array) writer.literal(part);
      else if (part.address === SILENCE) writer.zeros(part.size);
      else writer.range(part.address, part.size);
    }
    if (this.takenOffset > 0) this.owner?.release(this.takenOffset);
  }
}
