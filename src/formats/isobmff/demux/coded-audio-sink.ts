import { AdtsFramer } from '../../../codecs/aac/adts-framer.js';
import { hasAdtsSyncWord } from '../../../codecs/aac/adts.js';
import { encodeLowComplexityConfig } from '../../../codecs/aac/config.js';
import { AUDIO_CODECS } from '../../../codecs/codecs.js';
import { NO_BYTES, sameBytes } from '../../../core/bytes.js';
import type { Heap } from '../../../kernel/heap.js';
import type { BlockSlice } from '../../../kernel/shared-block.js';
import type { AudioCodec } from '../../../media/audio-format.js';
import type { Job } from '../../../media/job.js';
import { DECODE_SOUND_IN_MOV } from '../../conversion.js';
import { createTrackParser } from '../../parser-stream.js';
import type { SoundEntry } from '../boxes/sound-entry.js';
import type { CarriedSound } from './carried-tracks.js';
import { ParserSink } from './parser-sink.js';
import type { Sample } from './samples.js';

/** No encoder's delay is longer than this many frames. */
const MAX_DELAY_FRAMES = 3;

/** Hands the frames of compressed sound to their parser. Raw AAC gets an ADTS header. */
export class CodedAudioSink extends ParserSink<CarriedSound> {
  /** For each sample entry. Undefined where its frames describe themselves. */
  private readonly framers: (AdtsFramer | undefined)[];
  private readonly heap: Heap;
  private entryIndex: number | undefined;

  constructor(track: CarriedSound, job: Job) {
    super(track, createTrackParser(track.codec, job)!);
    this.heap = job.kernel.heap;
    this.framers = track.entries.map(createFramer);
  }

  push(sample: Sample, bytes: BlockSlice): void {
    if (this.isHidden(sample) || this.isConfiguration(sample, bytes)) return;
    const { parser } = this;
    // Some network cameras leave the ADTS headers on. No raw frame with sound in it begins as one does.
    const header = hasAdtsSyncWord(bytes.bytes, 0) ? NO_BYTES : this.headerFor(sample);
    this.beginSample(sample);
    const address = parser.reserve(header.length + bytes.size);
    this.heap.bytes.set(header, address);
    bytes.copyTo(address + header.length);
    parser.advance(header.length + bytes.size);
  }

  /** Android programs often store the encoder's first buffer, which is its configuration, as a sample. */
  private isConfiguration({ entryIndex, size }: Sample, bytes: BlockSlice): boolean {
    const { configuration } = this.track.entries[entryIndex];
    return configuration?.length === size && sameBytes(configuration, bytes.bytes);
  }

  private headerFor({ entryIndex, size, offset }: Sample): Uint8Array {
    const framer = this.framers[entryIndex];
    const header = framer ? framer.headerFor(size, entryIndex !== this.entryIndex) : NO_BYTES;
    this.entryIndex = entryIndex;
    if (header) return header;
    const reason = `an AAC frame has ${size} bytes, which is more than ADTS can hold`;
    throw this.parser.reporter.error('unsupported-format', reason, DECODE_SOUND_IN_MOV, offset);
  }

  /**
   * What an edit hides after an empty one would be heard, as no origin hides it. So it is left out, but for the frames
   * that a decoder needs first, and for an encoder's delay, which is silent.
   */
  private isHidden({ compositionTime, duration }: Sample): boolean {
    const { edit, codec } = this.track;
    if (edit.delay === 0 || edit.unappliedCount > 0 || edit.mediaStart <= MAX_DELAY_FRAMES * duration) return false;
    const { preRollFrames } = AUDIO_CODECS[codec as AudioCodec];
    return compositionTime + (1 + preRollFrames) * duration <= edit.mediaStart;
  }
}

/** AAC that has no configuration is taken to be AAC-LC, at the rate and with the channels of its entry. */
function createFramer({ codec, configuration, sampleRate, channels }: SoundEntry): AdtsFramer | undefined {
  if (codec !== 'aac') return undefined;
  const audioSpecificConfig = configuration ?? encodeLowComplexityConfig(sampleRate, channels);
  return audioSpecificConfig && new AdtsFramer(audioSpecificConfig);
}
