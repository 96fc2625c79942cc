import { invalidArgument } from '../../core/errors.js';
import { isCount } from '../../core/rational.js';
import type { AudioRules } from '../../media/audio-rules.js';
import type { SoundDecoderClass } from '../../transforms/audio/decoders/decoder.js';
import { parseAudioMap } from '../../transforms/pcm/audio-map.js';
import type { AudioRequest } from '../../transforms/pcm/track-plan.js';

/** What becomes of the sound. */
export interface AudioOptions {
  /**
   * `pcm` decodes compressed sound to 24 bits, as editors and play-out want it, and `copy` keeps it. The default is `copy`,
   * unless a delivery profile or another of these options needs PCM.
   */
  audio?: 'copy' | 'pcm';
  /** A class like WebCodecs' `AudioDecoder`. It decodes whatever sound it says it supports, in place of our choice. */
  audioDecoder?: SoundDecoderClass;
  /**
   * The output's sound tracks, made of the inputs' channels, which count from 1: `'1+2,3-8,s'`, where `s` is silent.
   * `'mono'` gives each channel a track, and `'merge'` gives them all one.
   */
  audioMap?: string;
  /** The bit depth of PCM. */
  audioBits?: 16 | 24;
  /** The sample rate of PCM, in Hz. */
  audioRate?: number;
}

const BIT_DEPTHS = [16, 24];
const MIN_SAMPLE_RATE = 8000;
const MAX_SAMPLE_RATE = 384000;

/** Checks the options, and joins them to the rules of the profile that the caller named. */
export function audioSettingsOf(
  options: AudioOptions,
  rules: AudioRules | undefined,
): { audio: 'copy' | 'pcm'; audioRequest: AudioRequest } {
  const { audioMap, audioBits, audioRate } = options;
  checkDecoder(options.audioDecoder);
  const needsPcm = [audioMap, audioBits, audioRate, rules].some((setting) => setting !== undefined);
  // With `audio: 'copy'`, sound that does not fit the profile is refused, and not converted.
  const audioRequest = audioRequestOf(options, options.audio === 'copy' ? undefined : rules);
  return { audio: options.audio ?? (needsPcm ? 'pcm' : 'copy'), audioRequest };
}

function checkDecoder(decoder: SoundDecoderClass | undefined): void {
  const isDecoderClass = typeof decoder === 'function' && typeof decoder.isConfigSupported === 'function';
  if (decoder === undefined || isDecoderClass) return;
  throw invalidArgument("`audioDecoder` is a class like WebCodecs' AudioDecoder, with a static isConfigSupported.");
}

function audioRequestOf({ audioMap, audioBits, audioRate }: AudioOptions, rules: AudioRules | undefined): AudioRequest {
  if (audioBits !== undefined && !BIT_DEPTHS.includes(audioBits)) throw invalidArgument('`audioBits` is 16 or 24.');
  if (audioRate !== undefined && !isCount(audioRate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE)) {
    throw invalidArgument(
      `\`audioRate\` is a whole number of Hz from ${MIN_SAMPLE_RATE} to ${MAX_SAMPLE_RATE}, such as 48000.`,
    );
  }
  if (rules && audioRate !== undefined && audioRate !== rules.sampleRate) {
    throw invalidArgument(
      `\`audioRate: ${audioRate}\` cannot go with ${rules.title}, which has ${rules.sampleRate} Hz.`,
    );
  }
  if (rules && audioBits !== undefined && !rules.bitDepths.includes(audioBits)) {
    const depths = rules.bitDepths.join(' or ');
    throw invalidArgument(`\`audioBits: ${audioBits}\` cannot go with ${rules.title}, which has ${depths} bits.`);
  }
  const map = audioMap === undefined ? undefined : parseAudioMap(audioMap);
  return { map, bitDepth: audioBits, sampleRate: audioRate, rules };
}
