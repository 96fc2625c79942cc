import type { TrackType } from '../../../media/packet.js';
import type { PcmFormat } from '../../../media/pcm-format.js';
import type { BurstData } from '../../../media/track.js';
import { byteOf, CONTAINER_ITEM, itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { burstDataOf } from './burst-data.js';
import { isMpegMapping, isWholeMultiplex, MAPPING_BYTES, WRAPPING_BYTES, type Wrapping } from './mapping.js';
import { pcmWrappingOf } from './pcm.js';

/** What a track's labels say that its elements hold. */
export interface Essence {
  codec: string;
  wrapping: Wrapping;
  /** Byte 14 of the container label, or 0 where the label is not a generic container's. */
  mapping: number;
  /** For `pcm` and `alaw`. */
  pcm?: PcmFormat;
  /** For `pcm` that carries the data bursts of ST 337. */
  burstData?: BurstData;
}

const ENCRYPTED_MAPPING = 0x0b;
// The frames of immersive and of metadata-guided audio hold PCM among metadata, and a coding label may name that PCM.
const IAB_MAPPING = 0x1d;
const MGA_MAPPING = 0x25;

/** Coding labels, by how their last eight bytes begin. The first match counts. */
const CODINGS: [item: string, codec: string][] = [
  ['04010202010', 'mpeg2'],
  ['04010202011', 'mpeg1'],
  ['04010202012', 'mpeg4'],
  ['04010202013', 'avc'],
  ['04010202014', 'hevc'],
  // Canon's XF-HEVC has this private label for its container.
  ['0e15000402100001', 'hevc'],
  ['0401020202', 'dv'],
  ['040102020301', 'jpeg2000'],
  ['040102020303', 'vc2'],
  ['040102020306', 'prores'],
  ['040102020308', 'jpegxs'],
  ['040102020309', 'ffv1'],
  ['0401020204', 'vc1'],
  ['0401020271', 'dnx'],
  ['0e0402010204', 'dnx'],
  ['04010201', 'uncompressed'],
  ['040202017e', 'aiff'],
  ['04020201', 'pcm'],
  ['04020202030101', 'alaw'],
  ['04020202030201', 'ac3'],
  ['04020202030204', 'mp1'],
  ['04020202030205', 'mp2'],
  ['04020202030206', 'mp1'],
  ['0402020203021c', 'dolby-e'],
  ['040202020303', 'aac'],
  ['04020202040101', 'mp1'],
  ['04020202040102', 'mp2'],
  ['04020202040103', 'mp3'],
  ['04020202040201', 'mp1'],
  ['04020202040202', 'mp2'],
  ['04020202040203', 'mp3'],
  ['0402020204', 'aac'],
  ['0e090604', 'iab'],
];

interface ContainerMapping {
  /** Absent where the mapping carries several codecs. */
  codec?: string;
  /** Which byte of the label gives the wrapping. Absent where there is only frame wrapping. */
  wrappingByte?: 15 | 16;
}

/** By byte 14 of the container label. */
const CONTAINERS: Record<number, ContainerMapping | undefined> = {
  0x02: { codec: 'dv', wrappingByte: 16 },
  0x03: { codec: 'd11' },
  0x04: { wrappingByte: 16 },
  0x05: { codec: 'uncompressed', wrappingByte: 16 },
  0x06: { codec: 'pcm', wrappingByte: 15 },
  0x07: { wrappingByte: 16 },
  0x08: { codec: 'ps', wrappingByte: 16 },
  0x09: { codec: 'ts', wrappingByte: 16 },
  0x0a: { codec: 'alaw', wrappingByte: 15 },
  0x0b: { codec: 'encrypted' },
  0x0c: { codec: 'jpeg2000', wrappingByte: 15 },
  0x0d: { codec: 'st436-vbi' },
  0x0e: { codec: 'st436-anc' },
  0x0f: { codec: 'avc', wrappingByte: 16 },
  0x10: { codec: 'avc', wrappingByte: 16 },
  0x11: { codec: 'dnx', wrappingByte: 15 },
  0x12: { codec: 'vc1', wrappingByte: 15 },
  0x13: { codec: 'data' },
  0x14: { codec: 'tiff', wrappingByte: 15 },
  0x15: { codec: 'vc2', wrappingByte: 15 },
  0x16: { codec: 'aac', wrappingByte: 15 },
  0x17: { codec: 'aac', wrappingByte: 15 },
  0x18: { codec: 'aac', wrappingByte: 15 },
  0x19: { codec: 'aces', wrappingByte: 15 },
  0x1b: { codec: 'vc5', wrappingByte: 15 },
  0x1c: { codec: 'prores', wrappingByte: 15 },
  0x1d: { codec: 'iab' },
  0x1e: { codec: 'dnx-uncompressed', wrappingByte: 15 },
  0x1f: { codec: 'hevc', wrappingByte: 16 },
  0x20: { codec: 'hevc', wrappingByte: 16 },
  0x21: { codec: 'jpegxs', wrappingByte: 15 },
  0x23: { codec: 'ffv1', wrappingByte: 15 },
  0x25: { codec: 'mga', wrappingByte: 15 },
};

/** Byte 15 of the key of the timed text descriptor, which the metadata model lacks. */
const TIMED_TEXT_DESCRIPTOR = 0x64;
const CLIP_WRAPPED_CODECS = ['iab', 'timed-text'];
/** Byte 15 of the A-law container label. */
const ALAW_CUSTOM_WRAPPING = 0x07;
/** The codec that begins the name of a track of PES packets. */
const CODEC_IN_NAME = /^[a-z][a-z\d-]{1,30}(?= |$)/;

export const MAX_CHANNELS = 0xffff;
const MAX_D10_CHANNELS = 8;
const MAX_SAMPLE_BYTES = 4;

export function identifyEssence(type: TrackType, descriptor: MetadataSet | undefined, trackName = ''): Essence {
  if (!descriptor) return { codec: 'unknown', wrapping: 'frame', mapping: 0 };
  const container = descriptor.EssenceContainer ?? '';
  const mapping = mappingOfContainer(container);
  const isPcmContainer = mapping === MAPPING_BYTES.wave || mapping === MAPPING_BYTES.d10;
  const burstData = type === 'audio' && isPcmContainer ? burstDataOf(descriptor) : undefined;
  const bursts = burstData && pcmFormatOf(descriptor, 'pcm', mapping);
  if (bursts) return { codec: 'pcm', wrapping: wrappingOf(container, mapping), mapping, pcm: bursts, burstData };
  const codec = type === 'data' ? dataCodecOf(descriptor, mapping, trackName) : mediaCodecOf(type, descriptor, mapping);
  const wrapping = CLIP_WRAPPED_CODECS.includes(codec) ? 'clip' : wrappingOf(container, mapping);
  if (codec !== 'pcm' && codec !== 'alaw') return { codec, wrapping, mapping };
  const pcm = pcmFormatOf(descriptor, codec, mapping);
  return { codec: pcm ? codec : 'unknown', wrapping, mapping, pcm };
}

/** Byte 14 of a generic container's label, or 0 for any other label. */
export function mappingOfContainer(container: string): number {
  return itemOf(container).startsWith(CONTAINER_ITEM) ? byteOf(container, 14) : 0;
}

/** Whether a descriptor's labels say PCM, and its values give no format that samples could be read in. */
export function lacksPcmFormat(descriptor: MetadataSet): boolean {
  const { codec, mapping } = identifyEssence('audio', descriptor);
  return codec === 'unknown' && mapping === MAPPING_BYTES.wave;
}

/** These containers put a framing of their own around the essence, so they name it whatever its coding label says. */
function isOpaque(mapping: number): boolean {
  return [ENCRYPTED_MAPPING, IAB_MAPPING, MGA_MAPPING].includes(mapping) || isWholeMultiplex(mapping);
}

function dataCodecOf(descriptor: MetadataSet, mapping: number, trackName: string): string {
  const containerCodec = CONTAINERS[mapping]?.codec ?? 'unknown';
  if (isOpaque(mapping)) return containerCodec;
  if (descriptor.key && byteOf(descriptor.key, 15) === TIMED_TEXT_DESCRIPTOR) return 'timed-text';
  // Only the track's name can say what PES packets hold.
  if (mapping === MAPPING_BYTES.pes) return CODEC_IN_NAME.exec(trackName)?.[0] ?? 'pes';
  return containerCodec;
}

function mediaCodecOf(type: 'video' | 'audio', descriptor: MetadataSet, mapping: number): string {
  const containerCodec = CONTAINERS[mapping]?.codec;
  const isAudioInsideDv = type === 'audio' && containerCodec === 'dv';
  if (containerCodec && (isOpaque(mapping) || isAudioInsideDv)) return containerCodec;
  return codecOfCodingLabel(descriptor) ?? containerCodec ?? defaultCodecOf(type, descriptor, mapping);
}

/** The codec that a container label's byte 14 stands for. Undefined where the mapping carries several. */
export function codecOfMapping(mapping: number): string | undefined {
  return CONTAINERS[mapping]?.codec;
}

export function codecOfCodingLabel(descriptor: MetadataSet): string | undefined {
  // Resolve 10 puts the coding label where the container's belongs.
  const labels = [descriptor.PictureEssenceCoding, descriptor.SoundEssenceCoding, descriptor.EssenceContainer];
  for (const ul of labels) {
    const item = itemOf(ul);
    for (const [prefix, codec] of CODINGS) {
      if (item.startsWith(prefix)) return codec;
    }
  }
  return undefined;
}

/** The usual codec of a mapping or a kind of descriptor, for a track whose labels name none. */
function defaultCodecOf(type: 'video' | 'audio', { kind }: MetadataSet, mapping: number): string {
  if (mapping === MAPPING_BYTES.d10) return type === 'video' ? 'mpeg2' : 'pcm';
  if (mapping === MAPPING_BYTES.es || mapping === MAPPING_BYTES.pes) return type === 'video' ? 'mpeg2' : 'mp2';
  if (kind === 'MPEGVideoDescriptor') return 'mpeg2';
  if (kind === 'WaveAudioDescriptor' || kind === 'AES3AudioDescriptor') return 'pcm';
  return 'unknown';
}

function wrappingOf(container: string, mapping: number): Wrapping {
  const byteNumber = CONTAINERS[mapping]?.wrappingByte;
  if (byteNumber === undefined) return 'frame';
  const byte = byteOf(container, byteNumber);
  if (mapping === MAPPING_BYTES.wave) return pcmWrappingOf('label', byte) ?? 'frame';
  if (mapping === MAPPING_BYTES.alaw && byte === ALAW_CUSTOM_WRAPPING) return 'unconstrained';
  if (!isMpegMapping(mapping)) return byte === WRAPPING_BYTES.clip ? 'clip' : 'frame';
  const wrappings = Object.keys(WRAPPING_BYTES) as Wrapping[];
  return wrappings.find((wrapping) => WRAPPING_BYTES[wrapping] === byte) ?? 'frame';
}

/** Undefined where the descriptor gives no format that samples could be read in. */
function pcmFormatOf(descriptor: MetadataSet, codec: 'pcm' | 'alaw', mapping: number): PcmFormat | undefined {
  const { AudioSamplingRate: rate, ChannelCount: channels = 0, QuantizationBits: bits = 0 } = descriptor;
  const sampleRate = rate?.denominator ? Math.round(rate.numerator / rate.denominator) : 0;
  if (sampleRate <= 0 || channels === 0 || channels > MAX_CHANNELS) return undefined;
  if (codec === 'alaw') return { sampleRate, channels, bitDepth: 8 };
  if (mapping === MAPPING_BYTES.d10) {
    return { sampleRate, channels: Math.min(channels, MAX_D10_CHANNELS), bitDepth: bits > 16 ? 24 : 16 };
  }
  const sampleBytes = bytesPerSample(descriptor.BlockAlign ?? 0, channels, bits);
  if (sampleBytes < 1 || sampleBytes > MAX_SAMPLE_BYTES) return undefined;
  return { sampleRate, channels, bitDepth: 8 * sampleBytes };
}

/** A sample may be stored in more bytes than its bits need, so BlockAlign counts wherever it is plausible. */
function bytesPerSample(blockAlign: number, channels: number, bits: number): number {
  const statedBytes = blockAlign / channels;
  const isPlausible = Number.isInteger(statedBytes) && 8 * statedBytes >= bits && statedBytes <= MAX_SAMPLE_BYTES;
  return isPlausible ? statedBytes : Math.ceil(bits / 8);
}
