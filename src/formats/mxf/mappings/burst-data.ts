import { burstChannelStatus, NON_AUDIO } from '../../../codecs/pcm/channel-status.js';
import { ByteWriter } from '../../../core/byte-writer.js';
import { NO_BYTES } from '../../../core/bytes.js';
import type { PcmFormat } from '../../../media/pcm-format.js';
import type { BurstData } from '../../../media/track.js';
import { batchItems } from '../klv/local-set.js';
import { itemOf, label } from '../metadata/labels.js';
import type { MetadataSet, Properties } from '../metadata/model.js';

// How a descriptor says that PCM carries the data bursts of ST 337, and not sound.

/** The sound essence coding labels, from byte 8 on. */
const CODINGS = { 'dolby-e': '010402020203021c', ac3: '0104020202030201' };

/** The ChannelStatusMode that says that the descriptor has all 24 bytes. */
const FIXED_STATUS = 3;

/** What the descriptor of a track in a PCM container says that it carries in place of sound. */
export function burstDataOf(descriptor: MetadataSet): BurstData | undefined {
  const coding = itemOf(descriptor.SoundEssenceCoding);
  const kinds = Object.keys(CODINGS) as (keyof typeof CODINGS)[];
  const labelled = kinds.find((kind) => coding === itemOf(label(CODINGS[kind])));
  if (labelled) return labelled;
  const statuses = batchItems(descriptor.FixedChannelStatusData ?? NO_BYTES);
  // Where only some channels carry bursts, their samples have to show which.
  return statuses.length > 0 && statuses.every((status) => status[0] & NON_AUDIO) ? 'other' : undefined;
}

/** The properties of an AES3 descriptor whose channels all carry bursts. */
export function burstProperties(burstData: BurstData, { channels, sampleRate }: PcmFormat): Properties {
  const status = burstChannelStatus(sampleRate);
  return {
    // Under the label of AC-3, FFmpeg would take the samples for a bare stream, and no longer give them as PCM.
    SoundEssenceCoding: burstData === 'dolby-e' ? label(CODINGS[burstData]) : undefined,
    ChannelStatusMode: repeatedBatch(Uint8Array.of(FIXED_STATUS), channels),
    FixedChannelStatusData: repeatedBatch(status, channels),
  };
}

/** An array that has the same item for each channel. */
export function repeatedBatch(item: Uint8Array, count: number): Uint8Array {
  const writer = new ByteWriter().u32(count).u32(item.length);
  for (let index = 0; index < count; index++) writer.bytes(item);
  return writer.written;
}
