import { createVideoParser } from '../../../codecs/codecs.js';
import type { VideoParser } from '../../../codecs/video-parser.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { CodedPictureInfo, VideoCodec } from '../../../media/video-format.js';
import type { EssenceTrack } from './packages.js';

/** A parser that says what an element holds. It has seen the track's first headers, since they may never repeat. */
export function createHeaderParser(
  track: EssenceTrack,
  kernel: Kernel,
  reporter: Reporter,
): { parser: VideoParser; first: CodedPictureInfo | undefined } {
  const parser = createVideoParser(track.codec as VideoCodec, kernel, reporter);
  parser.hasFieldElements = track.hasFieldUnits === true;
  return { parser, first: track.head && parser.parseHeaders(track.head)[0] };
}
