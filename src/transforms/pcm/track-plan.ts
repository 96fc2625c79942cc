import { invalidArgument } from '../../core/errors.js';
import type { AudioRules } from '../../media/audio-rules.js';
import type { PcmFormat } from '../../media/pcm-format.js';
import { applyAudioMap, type AudioMap } from './audio-map.js';
import type { BurstFinder, InputChannel } from './burst-finder.js';
import type { PcmSource } from './pcm-source.js';

/** What the options and the profile ask of the sound. */
export interface AudioRequest {
  readonly map?: AudioMap;
  readonly bitDepth?: number;
  readonly sampleRate?: number;
  readonly rules?: AudioRules;
}

/** One output track: its format, and where each of its channels comes from. An undefined channel is silent. */
export interface TrackPlan {
  readonly format: PcmFormat;
  readonly channels: readonly (InputChannel | undefined)[];
}

/** The format of silence where there is no other sound to go by. */
const USUAL_FORMAT = { sampleRate: 48000, bitDepth: 24 };

/** Works out the output's PCM tracks. With nothing asked, they are the input's. */
export function planTracks(sources: readonly PcmSource[], request: AudioRequest, bursts: BurstFinder): TrackPlan[] {
  const { map, rules } = request;
  const all = bursts.channels;
  let tracks: TrackPlan['channels'][] = sources.map(({ channels }) => channels);
  if (map) tracks = applyAudioMap(map, all, () => describeChannels(sources));
  if (rules) tracks = fitToRules(tracks, rules, bursts);

  const kept = tracks.flatMap(sourcesOf);
  const sampleRate = request.sampleRate ?? rules?.sampleRate;
  const bitDepth = request.bitDepth ?? (rules && allowedDepth(kept, rules));
  return tracks.map((channels) => {
    const isSilent = sourcesOf(channels).length === 0;
    // A silent track takes the format of the first other sound.
    const models = isSilent ? [...kept, ...sources].slice(0, 1) : sourcesOf(channels);
    const format = {
      sampleRate: sampleRate ?? commonRate(models),
      channels: channels.length,
      bitDepth: bitDepth ?? widestDepth(models),
    };
    return { format, channels };
  });
}

export function sourcesOf(channels: TrackPlan['channels']): PcmSource[] {
  return [...new Set(channels.flatMap((channel) => channel?.source ?? []))];
}

/** The source whose channels a track has, all of them and in order. */
export function wholeSourceOf({ channels }: TrackPlan): PcmSource | undefined {
  const source = channels[0]?.source;
  const isWhole =
    source?.channels.length === channels.length && source.channels.every((each, index) => each === channels[index]);
  return isWhole ? source : undefined;
}

/** Pads the channels to the next count allowed. Too many are left for the profile to refuse. */
function fitToRules(tracks: TrackPlan['channels'][], rules: AudioRules, bursts: BurstFinder): TrackPlan['channels'][] {
  const count = tracks.flat().length;
  const staysWithoutSound = count === 0 && !rules.needsSound;
  const allowedCount = rules.channelCounts.find((allowed) => allowed >= count) ?? count;
  const paddedCount = staysWithoutSound ? 0 : allowedCount;
  const silence = Array.from({ length: paddedCount - count }, () => [undefined]);
  // The muxer splits a track into mono ones without a copy, but gives them all the same coding label.
  const splitIfMixed = (channels: TrackPlan['channels']): TrackPlan['channels'][] => {
    const kinds = new Set(channels.map((channel) => bursts.carrierOf(channel)?.data));
    return rules.hasMonoTracks && kinds.size > 1 ? channels.map((channel) => [channel]) : [channels];
  };
  return [...tracks.flatMap(splitIfMixed), ...silence];
}

/** The least depth allowed that loses nothing, or else the greatest. */
function allowedDepth(sources: readonly PcmSource[], { bitDepths }: AudioRules): number {
  const widest = widestDepth(sources);
  return bitDepths.find((depth) => depth >= widest) ?? bitDepths.at(-1)!;
}

function widestDepth(sources: readonly PcmSource[]): number {
  if (sources.length === 0) return USUAL_FORMAT.bitDepth;
  return Math.max(...sources.map(({ track }) => track.format.bitDepth));
}

function commonRate(sources: readonly PcmSource[]): number {
  const rates = [...new Set(sources.map(({ sampleRate }) => sampleRate))];
  if (rates.length <= 1) return rates.at(0) ?? USUAL_FORMAT.sampleRate;
  throw invalidArgument(
    `\`audioMap\` puts channels of ${rates.join(' and ')} Hz into one track. ` +
      `Give them one rate with \`audioRate: ${Math.max(...rates)}\`.`,
  );
}

/** Such as `The channels are 1-2 (a.wav), 3 (b.ts, stream 257)`. */
function describeChannels(sources: readonly PcmSource[]): string {
  if (sources.length === 0) return 'The inputs have no sound';
  let count = 0;
  const descriptions = sources.map(({ channels, stream }) => {
    const numbers = channels.length === 1 ? `${count + 1}` : `${count + 1}-${count + channels.length}`;
    count += channels.length;
    return `${numbers} (${stream.reporter.subject})`;
  });
  return `The channels are ${descriptions.join(', ')}`;
}
