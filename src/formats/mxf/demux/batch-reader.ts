import { videoFillSize } from '../../fill-size.js';
import type { ElementChunk, EssenceReader } from './essence-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { EssenceTrack } from './packages.js';

/** A batch ends at this many chunks, however small they are. */
const MAX_CHUNKS_IN_BATCH = 2 ** 9;
/** Batches start small, since a join looks at the first pictures of every input. */
const FIRST_BATCH_SIZE = 2 ** 17;

/** Reads essence in batches of about what one write should take. */
export class BatchReader {
  /**
   * A batch may take several reads. Otherwise it is one, since the next read of a live input may wait, and many sound
   * tracks may each have a reader.
   */
  private readonly readsOn: boolean;
  private readonly maxSize: number;
  private bytesRead = 0;

  constructor(
    private readonly essence: EssenceReader,
    { isRandomAccess, context }: MxfFileReader,
    tracks: readonly EssenceTrack[],
  ) {
    this.maxSize = context.maxFillSize ?? Infinity;
    this.readsOn = isRandomAccess && tracks.some(({ type }) => type === 'video');
  }

  /** Reads at least once. It stops before a break, so that all before damage is written. */
  async *read(): AsyncGenerator<ElementChunk[], void> {
    const { essence } = this;
    const fillSize = Math.min(this.maxSize, videoFillSize(this.bytesRead));
    const size = this.readsOn ? Math.min(Math.max(FIRST_BATCH_SIZE, this.bytesRead), fillSize) : 0;
    const endOffset = essence.offset + size;
    this.bytesRead += size;
    let chunkCount = 0;
    for (;;) {
      const chunks = await essence.advance();
      yield chunks;
      chunkCount += chunks.length;
      const isFull = essence.offset >= endOffset || chunkCount >= MAX_CHUNKS_IN_BATCH;
      if (isFull || essence.isDone || essence.isAtBreak) return;
    }
  }
}
