import type { BlockSlice } from '../../../kernel/shared-block.js';
import type { Sample } from './samples.js';

/** Takes the samples of one track, in order, as they are read. */
export interface SampleSink {
  /** It holds as much as it should before its consumer takes some. */
  readonly isFull: boolean;
  /** The size of what it holds. */
  readonly bufferedBytes: number;
  /** Whether this sample, and all after it, are not wanted. */
  endsBefore(sample: Sample): boolean;
  /** How many bytes it would write just before a sample, if the reader left room there. None, by default. */
  headroomFor?(sample: Sample): number;
  /** The sink may change the bytes, and `headroom` bytes before them. They last only through the call unless borrowed. */
  push(sample: Sample, bytes: BlockSlice, headroom: number): void;
  /** Takes the part of a sample that came before the end of the file. */
  pushTruncated?(sample: Sample, bytes: BlockSlice): void;
  /** Gives back the blocks that it has finished with. */
  returnBlocks(): void;
  /** `isTruncated` says that the file ends before the track does. */
  end(isTruncated: boolean): void;
}
