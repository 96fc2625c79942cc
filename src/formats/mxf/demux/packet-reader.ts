import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import type { Kernel } from '../../../kernel/kernel.js';
import { Arena } from '../../../kernel/shared-block.js';
import type { ElementChunk, EssenceReader } from './essence-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { Composition, EssenceTrack } from './packages.js';
import { CodedAudioPacketizer } from './packetizers/coded-audio.js';
import {
  ElementPacketizer,
  type Packetizer,
  type PacketizerContext,
  type StoredPacketSink,
} from './packetizers/packetizer.js';
import { PcmPacketizer } from './packetizers/pcm.js';
import { VideoPacketizer } from './packetizers/video.js';
import { isReframed, openEssence, type OpenEssence, type ReadRange } from './seek.js';

/** A fill ends once it has read this much video, or this many chunks, which is about what one write should take. */
const FILL_SIZE = 2 ** 21;
const MAX_CHUNKS_IN_FILL = 2 ** 9;

/** Gives one group of tracks to a sink as packets, from some position on. */
export class PacketReader {
  readonly essence: EssenceReader;
  private readonly packetizers = new Map<EssenceTrack, Packetizer>();
  private readonly arena: Arena;
  private readonly fillSize: number;

  private constructor(
    fileReader: MxfFileReader,
    readonly opened: OpenEssence,
    sink: StoredPacketSink,
    kernel: Kernel,
  ) {
    this.essence = opened.essence;
    this.arena = new Arena(kernel.heap);
    this.fillSize = fillSizeOf(fileReader, opened.tracks);
    for (const track of opened.tracks) {
      const reporter = fileReader.context.reporter.about(`track ${track.number}`);
      const context = { track, sink, firstPosition: opened.positionOf(track), kernel, arena: this.arena, reporter };
      this.packetizers.set(track, createPacketizer(context, fileReader.composition));
    }
  }

  /** The payloads will lie in the heap of `kernel`. */
  static async open(
    fileReader: MxfFileReader,
    ranges: ReadonlyMap<EssenceTrack, ReadRange>,
    sink: StoredPacketSink,
    kernel = fileReader.context.newKernel(),
  ): Promise<PacketReader> {
    return new PacketReader(fileReader, await openEssence(fileReader, ranges, kernel.heap), sink, kernel);
  }

  /** Reads once. */
  async advance(): Promise<void> {
    this.packetize(await this.essence.advance());
  }

  /** Reads about enough for one write, or less once `isSatisfied`. */
  async fill(isSatisfied?: () => boolean): Promise<void> {
    for await (const chunks of readBatch(this.essence, this.fillSize)) {
      this.packetize(chunks);
      if (isSatisfied?.()) return;
    }
  }

  close(): void {
    this.essence.close();
    this.arena.close();
  }

  private packetize(chunks: readonly ElementChunk[]): void {
    const { essence, packetizers } = this;
    for (const chunk of chunks) packetizers.get(chunk.track)!.push(chunk);
    if (!essence.isDone) return;
    for (const [track, packetizer] of packetizers) packetizer.end(track === essence.truncatedTrack);
  }
}

/**
 * How many bytes to read before the job writes. With 0, each read is followed by a write: the next read of a live input
 * may wait, and many tracks of sound may each have a reader.
 */
export function fillSizeOf({ isRandomAccess }: MxfFileReader, tracks: readonly EssenceTrack[]): number {
  return isRandomAccess && tracks.some(({ type }) => type === 'video') ? FILL_SIZE : 0;
}

/** Reads at least once, and goes on for `size` bytes. It stops before a break, so that all before damage is written. */
export async function* readBatch(essence: EssenceReader, size: number): AsyncGenerator<ElementChunk[], void> {
  const endOffset = essence.offset + size;
  let chunkCount = 0;
  for (;;) {
    const chunks = await essence.advance();
    yield chunks;
    chunkCount += chunks.length;
    const isFull = essence.offset >= endOffset || chunkCount >= MAX_CHUNKS_IN_FILL;
    if (isFull || essence.isDone || essence.isAtBreak) return;
  }
}

function createPacketizer(context: PacketizerContext, { tracks }: Composition): Packetizer {
  const { track } = context;
  if (track.pcm) return new PcmPacketizer(context, track.pcm);
  if (isAudioCodec(track.codec)) return new CodedAudioPacketizer(context);
  if (!isVideoCodec(track.codec) || !isReframed(track)) return new ElementPacketizer(context);
  const indexedTrack = tracks.find(({ type, bodySid }) => type === 'video' && bodySid === track.bodySid);
  return new VideoPacketizer(context, track.codec, track === indexedTrack);
}
