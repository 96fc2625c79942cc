import { Queue } from '../../core/queue.js';
import type { Heap } from '../../kernel/heap.js';
import type { VideoPacket } from '../../media/packet.js';
import type { TimedPicture } from '../../media/timed.js';

/** No pre-charge that a trim or a split writes goes back further than this many pictures. */
const MAX_PICTURES = 2 ** 12;
/** Entropy-coded pictures of one size that agree in so many bytes, spread over their length, are the same picture. */
const SAMPLED_BYTES = 64;
const FNV_PRIME = 0x01000193;

interface Fingerprint {
  readonly size: number;
  readonly hash: number;
}

/** Remembers enough of a track's latest pictures to know them again, when their bytes are long gone. */
export class PictureHistory {
  private readonly byDts = new Map<number, Fingerprint>();
  private readonly decodeTimes = new Queue<number>();

  constructor(private readonly heap: Heap) {}

  add({ packet, dts }: TimedPicture): void {
    this.byDts.set(dts, { size: packet.size, hash: this.hashOfLast(packet.size, packet) });
    this.decodeTimes.push(dts);
    if (this.decodeTimes.length > MAX_PICTURES) this.byDts.delete(this.decodeTimes.shift()!);
  }

  /** Whether this is the picture that was decoded at `dts`. A file's first may have gained parameter sets before it. */
  has(dts: number, packet: VideoPacket, isFirstInFile: boolean): boolean {
    const known = this.byDts.get(dts);
    if (!known) return false;
    const hasRightSize = isFirstInFile ? packet.size >= known.size : packet.size === known.size;
    return hasRightSize && this.hashOfLast(known.size, packet) === known.hash;
  }

  private hashOfLast(size: number, packet: VideoPacket): number {
    const { bytes } = this.heap;
    const end = packet.address + packet.size;
    const step = Math.ceil(size / SAMPLED_BYTES);
    let hash = 0;
    for (let at = end - size; at < end; at += step) hash = Math.imul(hash ^ bytes[at], FNV_PRIME);
    return hash;
  }
}
