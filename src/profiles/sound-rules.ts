import { fromHex, toHex } from '../core/bytes.js';
import { counted } from '../core/diagnostics.js';
import { anyOf } from '../core/lists.js';
import type { EssenceTrack } from '../formats/mxf/demux/packages.js';
import { burstDataOf, repeatedBatch } from '../formats/mxf/mappings/burst-data.js';
import { itemOf } from '../formats/mxf/metadata/labels.js';
import type { Properties, PropertyName } from '../formats/mxf/metadata/model.js';
import type { PcmRules } from '../formats/mxf/profile.js';
import type { AudioRules } from '../media/audio-rules.js';
import type { PcmFormat } from '../media/pcm-format.js';

// What a profile asks of sound, as values, and what is wrong with sound that departs from them.

export const SAMPLE_RATE = 48000;
const CHANNEL_STATUS_SIZE = 24;

export interface SoundRules extends Pick<AudioRules, 'bitDepths' | 'channelCounts'> {
  /** A file with no sound is only warned of. Otherwise it is given silence. */
  readonly mayBeAbsent?: boolean;
  readonly pcm: PcmRules;
}

export type SoundSummary = Partial<PcmFormat> & { codec: string };

/** What is wrong with the samples and their count, in words. Having no sound at all is left to the caller. */
export function soundFaults({ bitDepths, channelCounts }: SoundRules, tracks: readonly SoundSummary[]): string[] {
  const faults = new Set<string>();
  for (const { codec, sampleRate, bitDepth } of tracks) {
    if (codec !== 'pcm') {
      faults.add(`the sound is ${codec}, not PCM`);
      continue;
    }
    if (sampleRate !== SAMPLE_RATE) faults.add(`the sound is at ${sampleRate} Hz, not ${SAMPLE_RATE}`);
    if (!bitDepths.includes(bitDepth!)) faults.add(`the sound has ${bitDepth} bits, not ${anyOf(bitDepths)}`);
    if (bitDepth !== tracks[0].bitDepth) faults.add('the sound tracks differ in their bit depth');
  }
  const channels = tracks.reduce((sum, track) => sum + (track.channels ?? 0), 0);
  if (channels > 0 && !channelCounts.includes(channels)) {
    faults.add(`the sound has ${counted(channels, 'channel')}, not ${anyOf(channelCounts)}`);
  }
  return [...faults];
}

/** What is wrong with the sound tracks of a file, and with how it stores and describes them, in words. */
export function storedSoundFaults(rules: SoundRules, sounds: readonly EssenceTrack[]): string[] {
  if (sounds.length === 0) return rules.mayBeAbsent ? [] : ['there is no sound'];
  const { hasMonoTracks, mapping, required = {} } = rules.pcm;
  const summaries = sounds.map(({ codec, pcm }) => ({ codec, ...pcm }));
  const faults = soundFaults(rules, summaries);
  const pcmTracks = sounds.filter(({ pcm }) => pcm);
  if (hasMonoTracks && pcmTracks.some(({ pcm }) => pcm!.channels > 1)) {
    faults.push('a sound track has more than one channel');
  }
  if (mapping === 'aes3' && pcmTracks.some(({ descriptor }) => descriptor?.kind !== 'AES3AudioDescriptor')) {
    faults.push('the sound is not mapped as AES3');
  }
  // A track of data bursts says so in its coding and its channel status.
  const descriptors = pcmTracks.flatMap(({ descriptor }) => descriptor ?? []).filter((set) => !burstDataOf(set));
  for (const name of Object.keys(required) as PropertyName[]) {
    const differs = descriptors.some((set) => comparableValue(set[name]) !== comparableValue(required[name]));
    if (differs) faults.push(`a sound descriptor's ${name} is missing or has another value`);
  }
  return faults;
}

/** The version byte of a label does not count. */
function comparableValue(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return toHex(value);
  return typeof value === 'string' ? itemOf(value) : JSON.stringify(value);
}

/** The AES3 channel status of a mono track. `firstBytes` is hex, and zeros follow it up to the byte of the CRC. */
export function channelStatus(mode: number, firstBytes: string, crc = 0): Properties {
  const status = new Uint8Array(CHANNEL_STATUS_SIZE);
  status.set(fromHex(firstBytes));
  status[CHANNEL_STATUS_SIZE - 1] = crc;
  return { ChannelStatusMode: repeatedBatch(Uint8Array.of(mode), 1), FixedChannelStatusData: repeatedBatch(status, 1) };
}
