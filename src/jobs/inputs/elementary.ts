import type { Source } from '../../io/source.js';
import { WavFramer } from '../../pcm/wav-framer.js';
import type { Job } from '../job.js';
import { BlockSupply } from './block-supply.js';
import type { Format } from './identify.js';
import { createStream, type CodecStream, type InputTrack, type OpenInput } from './input.js';

const VIDEO_BLOCK_SIZE = 2 ** 21;
const SOUND_BLOCK_SIZE = 2 ** 19;

/** A file of one stream: video, compressed sound or WAV. */
export function openElementary(source: Source, format: Format, { kernel, reporter }: Job): OpenInput {
  const blockSize = format.kind === 'video' ? VIDEO_BLOCK_SIZE : SOUND_BLOCK_SIZE;
  const codec = format.kind === 'video' ? format.codec : format.kind === 'wav' ? 'pcm' : 'mp2';
  const track: CodecStream =
    codec === 'pcm'
      ? { kind: 'pcm', stream: new WavFramer(kernel, reporter, source.size) }
      : createStream(codec, kernel, reporter)!;
  const supplied: InputTrack = {
    ...track,
    codec,
    supply: new BlockSupply(source, track.stream, kernel.heap, blockSize),
  };
  return { kind: 'elementary', reporter, tracks: [supplied] };
}
