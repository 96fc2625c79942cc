import type { TrackType } from '../../../media/packet.js';
import type { PcmFormat } from '../../../media/pcm-format.js';
import { byteOf, CONTAINER_ITEM, itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { isMpegMapping, isWholeMultiplex, MAPPING_BYTES, WRAPPING_BYTES, type Wrapping } from './mapping.js';

/** What a track's labels say that its elements hold. */
export interface Essence {
  codec: string;
  wrapping: Wrapping;
  /** Byte 14 of the container label, or 0 where the label is not a generic container's. */
  mapping: number;
  /** For `pcm` and `alaw`. */
  pcm?: PcmFormat;
}

const ENCRYPTED = 0x0b;

/** Coding labels, by how their last eight bytes begin. The first match counts. */
// prettier-ignore
const CODINGS: [item: string, codec: string][] = [
  ['04010202010', 'mpeg2'], ['04010202011', 'mpeg1'], ['04010202012', 'mpeg4'], ['04010202013', 'avc'],
  ['04010202014', 'hevc'], ['0401020202', 'dv'], ['040102020301', 'jpeg2000'], ['040102020303', 'vc2'],
  ['040102020306', 'prores'], ['040102020308', 'jpegxs'], ['040102020309', 'ffv1'], ['0401020204', 'vc1'],
  ['0401020271', 'dnx'], ['0e0402010204', 'dnx'], ['04010201', 'uncompressed'],
  ['040202017e', 'aiff'], ['04020201', 'pcm'], ['04020202030101', 'alaw'], ['04020202030201', 'ac3'],
  ['04020202030204', 'mp1'], ['04020202030205', 'mp2'], ['04020202030206', 'mp1'], ['0402020203021c', 'dolby-e'],
  ['040202020303', 'aac'], ['0402020204', 'aac'], ['0e090604', 'iab'],
];

/** By byte 14 of the container label: the codec, and which byte of the label gives the wrapping. */
// prettier-ignore
const CONTAINERS: Record<number, [codec: string | undefined, wrappingByte?: number] | undefined> = {
  0x01: [undefined], 0x02: ['dv', 16], 0x03: ['d11'], 0x04: [undefined, 16], 0x05: ['uncompressed', 16],
  0x06: ['pcm', 15], 0x07: [undefined, 16], 0x08: ['ps', 16], 0x09: ['ts', 16], 0x0a: ['alaw', 15], 0x0b: ['encrypted'],
  0x0c: ['jpeg2000', 15], 0x0d: ['st436-vbi'], 0x0e: ['st436-anc'], 0x0f: ['avc', 16], 0x10: ['avc', 16],
  0x11: ['dnx', 15], 0x12: ['vc1', 15], 0x13: ['data'], 0x14: ['tiff', 15], 0x15: ['vc2', 15], 0x16: ['aac', 15],
  0x17: ['aac', 15], 0x18: ['aac', 15], 0x19: ['aces', 15], 0x1b: ['vc5', 15], 0x1c: ['prores', 15], 0x1d: ['iab'],
  0x1e: ['dnx-uncompressed', 15], 0x1f: ['hevc', 16], 0x20: ['hevc', 16], 0x21: ['jpegxs', 15], 0x23: ['ffv1', 15],
  0x25: ['mga', 15],
};
const TIMED_TEXT_DESCRIPTOR = 0x64;
const CLIP_ONLY = ['iab', 'timed-text'];
/** ST 382 Table 6. */
const WAVE_WRAPPINGS: Record<number, Wrapping | undefined> = {
  2: 'clip',
  4: 'clip',
  8: 'unconstrained',
  9: 'unconstrained',
};
const MAX_CHANNELS = 0xffff;

export function identifyEssence(type: TrackType, descriptor: MetadataSet | undefined, name = ''): Essence {
  const container = descriptor?.EssenceContainer ?? '';
  const mapping = itemOf(container).startsWith(CONTAINER_ITEM) ? byteOf(container, 14) : 0;
  const codec = descriptor ? codecOf(type, descriptor, mapping, name) : 'unknown';
  const wrapping = CLIP_ONLY.includes(codec) ? 'clip' : wrappingOf(container, mapping);
  if (codec !== 'pcm' && codec !== 'alaw') return { codec, wrapping, mapping };
  const pcm = pcmOf(descriptor!, codec, mapping);
  return { codec: pcm ? codec : 'unknown', wrapping, mapping, pcm };
}

function codecOf(type: TrackType, descriptor: MetadataSet, mapping: number, name: string): string {
  const [contained] = CONTAINERS[mapping] ?? [];
  if (mapping === ENCRYPTED || isWholeMultiplex(mapping)) return contained!;
  if (type === 'data') {
    if (descriptor.key && byteOf(descriptor.key, 15) === TIMED_TEXT_DESCRIPTOR) return 'timed-text';
    // Only the track's name can say what PES packets hold.
    if (mapping === MAPPING_BYTES.pes) return /^[a-z][a-z\d-]{1,30}(?= |$)/.exec(name)?.[0] ?? 'pes';
    return contained ?? 'unknown';
  }
  if (type === 'audio' && contained === 'dv') return contained;
  // Resolve 10 puts the coding label where the container's belongs.
  const labels = [descriptor.PictureEssenceCoding, descriptor.SoundEssenceCoding, descriptor.EssenceContainer];
  const coded = labels.map((ul) => CODINGS.find(([item]) => itemOf(ul).startsWith(item))?.[1]).find(Boolean);
  if (coded ?? contained) return (coded ?? contained)!;
  if (mapping === MAPPING_BYTES.d10) return type === 'video' ? 'mpeg2' : 'pcm';
  if (mapping === MAPPING_BYTES.es || mapping === MAPPING_BYTES.pes) return type === 'video' ? 'mpeg2' : 'mp2';
  if (descriptor.kind === 'MPEGVideoDescriptor') return 'mpeg2';
  return descriptor.kind === 'WaveAudioDescriptor' || descriptor.kind === 'AES3AudioDescriptor' ? 'pcm' : 'unknown';
}

function wrappingOf(container: string, mapping: number): Wrapping {
  const at = CONTAINERS[mapping]?.[1];
  if (!at) return 'frame';
  const byte = byteOf(container, at);
  if (mapping === MAPPING_BYTES.wave) return WAVE_WRAPPINGS[byte] ?? 'frame';
  if (mapping === MAPPING_BYTES.alaw && byte === 7) return 'unconstrained';

  if (!isMpegMapping(mapping)) return byte === WRAPPING_BYTES.clip ? 'clip' : 'frame';
  return (Object.keys(WRAPPING_BYTES) as Wrapping[]).find((name) => WRAPPING_BYTES[name] === byte) ?? 'frame';
}

function pcmOf(descriptor: MetadataSet, codec: string, mapping: number): PcmFormat | undefined {
  const {
    AudioSamplingRate: rate,
    ChannelCount: channels = 0,
    QuantizationBits: bits = 0,
    BlockAlign = 0,
  } = descriptor;
  const sampleRate = rate?.denominator ? Math.round(rate.numerator / rate.denominator) : 0;
  if (sampleRate <= 0 || channels === 0 || channels > MAX_CHANNELS) return undefined;
  if (codec === 'alaw') return { sampleRate, channels, bitDepth: 8 };
  if (mapping === MAPPING_BYTES.d10)
    return { sampleRate, channels: Math.min(channels, 8), bitDepth: bits > 16 ? 24 : 16 };
  const stored = BlockAlign / channels;
  const width = Number.isInteger(stored) && 8 * stored >= bits && stored <= 4 ? stored : Math.ceil(bits / 8);
  return width >= 1 && width <= 4 ? { sampleRate, channels, bitDepth: 8 * width } : undefined;
}
