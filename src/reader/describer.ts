import type { Reporter } from '../core/diagnostics.js';
import { LONE_PICTURE, type PictureFacts } from '../core/units.js';
import type { Kernel } from '../kernel/kernel.js';
import type { CodedFacts } from '../mpeg/video/format.js';
import { createVideoFramer, type VideoCodec } from '../mpeg/video/framers.js';
import type { VideoFramer } from '../mpeg/video/video-framer.js';
import type { EssenceTrack } from './packages.js';

/** A framer that says what an element holds. It has seen the track's first headers, since they may never repeat. */
export function createDescriber(
  track: EssenceTrack,
  kernel: Kernel,
  reporter: Reporter,
): { framer: VideoFramer; first: CodedFacts | undefined } {
  const framer = createVideoFramer(track.codec as VideoCodec, kernel, reporter);
  return { framer, first: track.head && framer.describe(track.head)[0] };
}

/** Stands for an element in which no picture is found: it is shown where it is stored, and nothing starts from it. */
export function unreadablePicture(previous: PictureFacts | undefined): PictureFacts {
  const reorderDepth = previous?.reorderDepth ?? 0;
  return { ...LONE_PICTURE, type: 'P', isEntry: false, isClosed: false, order: -Infinity, reorderDepth };
}
