import type { Source } from '../../io/source.js';
import { AudioFramer } from '../../mpeg/audio/framer.js';
import { createVideoFramer } from '../../mpeg/video/framers.js';
import { WavFramer } from '../../pcm/wav-framer.js';
import type { Job } from '../job.js';
import type { Format } from './identify.js';
import { BlockSupply, type InputTrack, type OpenInput } from './input.js';

const VIDEO_BLOCK_SIZE = 2 ** 21;
const SOUND_BLOCK_SIZE = 2 ** 19;

/** A file of one stream: video, compressed sound or WAV. */
export function openElementary(source: Source, format: Format, { kernel, reporter }: Job): OpenInput {
  const blockSize = format.kind === 'video' ? VIDEO_BLOCK_SIZE : SOUND_BLOCK_SIZE;
  const track =
    format.kind === 'video'
      ? ({ kind: 'video', codec: format.codec, stream: createVideoFramer(format.codec, kernel, reporter) } as const)
      : format.kind === 'wav'
        ? ({ kind: 'pcm', codec: 'pcm', stream: new WavFramer(kernel, reporter, source.size) } as const)
        : ({ kind: 'sound', codec: 'mp2', stream: new AudioFramer(kernel, reporter) } as const);
  const supplied: InputTrack = { ...track, supply: new BlockSupply(source, track.stream, kernel.heap, blockSize) };
  return { kind: 'elementary', reporter, tracks: [supplied] };
}
