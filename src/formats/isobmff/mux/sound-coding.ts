import { LOW_COMPLEXITY_TYPE, PLAIN_AAC_TYPES, SBR } from '../../../codecs/aac/config.js';
import { rawBlocksOfLatm } from '../../../codecs/aac/latm-payload.js';
import { audioSpecificConfigOf, rawBlocksOfAdts } from '../../../codecs/aac/raw-blocks.js';
import { endsInSbr, MAX_SBR_CORE_RATE } from '../../../codecs/aac/sbr.js';
import { encodeAc3Configuration, encodeEac3Configuration } from '../../../codecs/ac3/configuration.js';
import { MIN_MPEG1_SAMPLE_RATE } from '../../../codecs/mpeg-audio/syntax.js';
import { hexByte } from '../../../core/bytes.js';
import type { Heap } from '../../../kernel/heap.js';
import type { AudioFormat, CodedAudioFrame } from '../../../media/audio-format.js';
import type { TimedStream } from '../../../media/timed.js';
import type { CodedAudioTrack, Track } from '../../../media/track.js';
import { encodeBox, type EncodedBox } from '../boxes/box.js';
import { encodeEsDescriptor, ObjectType } from '../boxes/es-descriptor.js';
import type { CodedSoundDescription } from '../boxes/sound-entry-encoder.js';

/** The sample entry of compressed sound. */
export interface SoundCoding extends CodedSoundDescription {
  /** Its name by RFC 6381. */
  readonly codecString: string;
}

/** What an entry is made from. */
export interface SoundTraits {
  readonly format: AudioFormat;
  /** The first frame, or no bytes where the stream has yet to start. */
  readonly frame: Uint8Array;
  /** The rate that a decoder gives out, which spectral band replication doubles. */
  readonly sampleRate: number;
  /** How many of those samples one sample of the track has. */
  readonly frameSamples: number;
}

export function soundCodingOf(traits: SoundTraits, isQuickTime: boolean): SoundCoding {
  const { format, frame, sampleRate, frameSamples } = traits;
  const { codec, channels, bitRate } = format;
  const common = { sampleRate, channels, frameSamples };
  const withDescriptor = (objectType: number, codecString: string, decoderSpecificInfo?: Uint8Array): SoundCoding => {
    const configuration = encodeEsDescriptor({ objectType, isVisual: false, bitRate, decoderSpecificInfo });
    return { ...common, type: 'mp4a', codecString, configuration };
  };
  const ofType = (type: string, configuration?: EncodedBox): SoundCoding => {
    return { ...common, type, codecString: type.replace(/^\./, ''), configuration };
  };
  switch (codec) {
    case 'aac': {
      const stated = format.aac?.objectType ?? LOW_COMPLEXITY_TYPE;
      const hasUnstatedSbr = sampleRate > format.sampleRate && PLAIN_AAC_TYPES.includes(stated);
      return withDescriptor(ObjectType.aac, `mp4a.40.${hasUnstatedSbr ? SBR : stated}`, audioSpecificConfigOf(format));
    }
    case 'ac3':
      return ofType('ac-3', encodeBox('dac3', encodeAc3Configuration(format, frame)));
    case 'eac3':
      return ofType('ec-3', encodeBox('dec3', encodeEac3Configuration(format, frame)));
    default: {
      if (isQuickTime) return ofType(`.${codec}`);
      const objectType = sampleRate < MIN_MPEG1_SAMPLE_RATE ? ObjectType.mpeg2Audio : ObjectType.mpeg1Audio;
      return withDescriptor(objectType, `mp4a.${hexByte(objectType).toUpperCase()}`);
    }
  }
}

/** Whether a track is AAC whose headers leave it open if it has spectral band replication. */
export function mayHaveUnstatedSbr(track: Track): boolean {
  if (track.kind !== 'coded-audio') return false;
  const { aac, sampleRate } = track.format;
  return aac !== undefined && aac.outputRate === undefined && sampleRate <= MAX_SBR_CORE_RATE;
}

/** The rate that a decoder gives out. Players count the samples that an edit hides at that rate. */
export function outputRateOf({ packets }: TimedStream, track: CodedAudioTrack, heap: Heap): number {
  const { aac, sampleRate } = track.format;
  if (!mayHaveUnstatedSbr(track)) return aac?.outputRate ?? sampleRate;
  const blocks = packets.toArray().flatMap(({ packet }) => rawBlocksOf(packet as CodedAudioFrame, heap) ?? []);
  // A block without SBR may look like one that has it by chance, so the majority decides.
  const hasSbr = 2 * blocks.filter(endsInSbr).length > blocks.length;
  return hasSbr ? 2 * sampleRate : sampleRate;
}

/** The raw data blocks of a frame of AAC. Those of ADTS are views of the heap. */
export function rawBlocksOf({ address, size, format }: CodedAudioFrame, heap: Heap): Uint8Array[] | undefined {
  const frame = heap.view(address, size);
  return format.aac?.isLatm ? rawBlocksOfLatm(frame, format.aac) : rawBlocksOfAdts(frame);
}
