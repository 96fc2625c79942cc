import { concat } from '../../../core/bytes.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { OutputQueue } from '../../../kernel/output-queue.js';
import { encodeFileType } from '../boxes/movie.js';
import type { MovieContext, OutputTrack } from './output-track.js';

/** Decides where the samples of the tracks go in the file, and writes the boxes that say so. */
export interface MovieLayout {
  /** The tracks that the file has. It is final once `finish` has been called. */
  readonly tracks: readonly OutputTrack[];
  /** Writes what comes before the samples. */
  begin(): Promise<void>;
  /** Called before the tracks take a frame, and so may queue what they have taken of earlier ones. */
  beforeFrame(frame: number): void;
  /** Queues all that the tracks have taken. `nextFrame` is the first frame that they have not been given. */
  queueAll(nextFrame: number): void;
  /** Completes the file, once all is queued, and returns its size. */
  finish(ending: MovieEnding): Promise<number>;
}

export interface MovieEnding {
  /** The frame after the last one presented. */
  readonly presentedEnd: number;
  /** The job failed, and the file is to say so. */
  readonly isUnfinished: boolean;
}

/** Where a layout writes. */
export interface MovieOutput {
  readonly writer: GatherWriter;
  readonly outputs: OutputQueue;
}

export const UNFINISHED_COMMENT = 'Unfinished: the job that wrote this file failed before its end';

/** `iso5` says that a fragment's offsets count from its own start, and `iso6` that it states its decode time. */
export function fileTypeOf({ isQuickTime, isFragmented }: MovieContext): Uint8Array {
  if (isQuickTime) return concat(encodeFileType(['qt  ']));
  return concat(encodeFileType(isFragmented ? ['iso6', 'iso5', 'mp41'] : ['mp42', 'isom', 'iso4']));
}
