import { WavParser } from '../../formats/raw/wav-parser.js';
import type { Source } from '../../io/source.js';
import type { Job } from '../../media/job.js';
import { BlockSupply } from './block-supply.js';
import type { Format } from './identify.js';
import { createStream, type CodecStream, type InputTrack, type OpenInput } from './input.js';

const VIDEO_PULL_SIZE = 2 ** 21;
const SOUND_PULL_SIZE = 2 ** 20;

/** A file of one stream: video, compressed sound or WAV. */
export function openElementary(source: Source, format: Format, { kernel, reporter }: Job): OpenInput {
  const pullSize = format.kind === 'video' ? VIDEO_PULL_SIZE : SOUND_PULL_SIZE;
  const codec = format.kind === 'video' ? format.codec : format.kind === 'wav' ? 'pcm' : 'mp2';
  const track: CodecStream =
    codec === 'pcm'
      ? { kind: 'pcm', stream: new WavParser(kernel, reporter, source.size) }
      : createStream(codec, kernel, reporter)!;
  const supplied: InputTrack = {
    ...track,
    codec,
    supply: new BlockSupply(source, track.stream, kernel.heap, pullSize),
  };
  return { kind: 'elementary', reporter, tracks: [supplied] };
}
