import { canonicalCodecName } from '../../codecs/codecs.js';
import { invalidArgument } from '../../core/errors.js';
import { isCount } from '../../core/rational.js';
import { isPcmDepth, MAX_SAMPLE_RATE, type PcmFormat } from '../../media/pcm-format.js';
import type { Bytes } from './chunks.js';

export interface VideoTrackOptions {
  /** `avc`, `hevc`, `mpeg2`, `mpeg1` or `mpeg4`, or a WebCodecs name such as `avc1.640028`. */
  codec: string;
  name?: string;
  /** For length-prefixed AVC or HEVC, or raw AAC, where no chunk's metadata gives it. */
  description?: Bytes;
}

/** `pcm` needs its format. Its packets are interleaved little-endian samples. */
export interface AudioTrackOptions extends VideoTrackOptions, Partial<PcmFormat> {
  /** `aac`, `mp1`, `mp2`, `mp3`, `ac3`, `eac3` or `pcm`, or a WebCodecs name such as `mp4a.40.2`. With `audio: 'pcm'`, `alaw` too. */
  codec: string;
  /** An ISO 639 code. */
  language?: string;
  /** WebCodecs' name for `channels`. */
  numberOfChannels?: number;
}

/** WebCodecs' names for the PCM that is taken. */
const PCM_ALIASES = /^pcm-s(?<bitDepth>16|24|32)$/i;
const MAX_CHANNELS = 2 ** 12;
const A_LAW_BIT_DEPTH = 8;

/** The codec under its own name, where a caller may have given that of WebCodecs. */
export function codecOfTrack({ codec }: VideoTrackOptions): string {
  return PCM_ALIASES.test(codec) ? 'pcm' : canonicalCodecName(codec.toLowerCase());
}

/** Undefined for a codec whose frames say their own format. */
export function sampleFormatOf(codec: string, options: AudioTrackOptions): PcmFormat | undefined {
  if (codec !== 'pcm' && codec !== 'alaw') return undefined;
  const sampleRate = options.sampleRate ?? 0;
  const channels = options.channels ?? options.numberOfChannels ?? 0;
  const hasRateAndChannels = isCount(sampleRate, 1, MAX_SAMPLE_RATE) && isCount(channels, 1, MAX_CHANNELS);
  if (codec === 'alaw') {
    if (hasRateAndChannels) return { sampleRate, channels, bitDepth: A_LAW_BIT_DEPTH };
    throw invalidArgument('An A-law track needs sampleRate and channels.');
  }
  const bitDepth = options.bitDepth ?? Number(PCM_ALIASES.exec(options.codec)?.groups?.bitDepth);
  if (hasRateAndChannels && isPcmDepth(bitDepth)) return { sampleRate, channels, bitDepth };
  throw invalidArgument('A PCM track needs sampleRate, channels, and a bitDepth of 16, 24 or 32.');
}
