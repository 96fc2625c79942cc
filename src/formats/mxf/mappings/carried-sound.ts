import { NO_BYTES, toHex } from '../../../core/bytes.js';
import type { PcmFormat } from '../../../media/pcm-format.js';
import { batchItems } from '../klv/local-set.js';
import { byteOf, itemOf } from '../metadata/labels.js';
import type { MetadataSet, PropertyName } from '../metadata/model.js';
import { repeatedBatch } from './burst-data.js';
import { identifyEssence } from './essence.js';
import { MAPPING_BYTES } from './mapping.js';
import { isMultiplexProperty } from './multiplex-properties.js';
import { carriedContainer, copyDescriptor } from './native.js';

// What a sound track from an MXF file keeps of its descriptor.

/** The arrays of the AES3 descriptor that have an item for each channel. */
const CHANNEL_ARRAYS = ['ChannelStatusMode', 'FixedChannelStatusData', 'UserDataMode', 'FixedUserData'] as const;
/** The static tags of the Wave descriptor's peak envelope, which speaks of all the source's samples. */
const FIRST_PEAK_TAG = 0x3d29;
const LAST_PEAK_TAG = 0x3d31;
/** A block of channel status lasts this many samples. */
const STATUS_BLOCK_SAMPLES = 192;

/** The properties of compressed sound that the bitstream decides. */
const CODED_FORMAT: PropertyName[] = ['AudioSamplingRate', 'ChannelCount'];
const MPEG_AUDIO: PropertyName[] = ['MPEGAudioBitRate', 'MPEGAudioChannelAssignment'];

const LAYER_2_OR_3 = '0402020203020500';

/** Byte 14 of the container labels of ST 381-4, for ADTS and LATM. Their elements are those of ST 381-2. */
const AAC_MAPPINGS = [0x17, 0x18];

export interface CarriedSound {
  descriptor: MetadataSet;
  /** What could not be kept, or was wrong, in words. */
  changes: string[];
}

/** Which part of its source a PCM track is. */
export interface PcmExcerpt {
  /** The sample of the source with which the track starts. */
  firstSample?: number;
  /** Where the track is one channel of the source: that channel, from 0. */
  sourceChannel?: number;
}

/** The source's descriptor, fitted to a track of this format. Undefined where the source is not PCM. */
export function carriedPcm(source: MetadataSet, format: PcmFormat, excerpt: PcmExcerpt): CarriedSound | undefined {
  const { firstSample = 0, sourceChannel } = excerpt;
  const before = identifyEssence('audio', source);
  if (before.codec !== 'pcm') return undefined;
  const descriptor = copyDescriptor(source);
  const changes: string[] = [];

  // The cadence of samples restarts with the file.
  delete descriptor.SequenceOffset;
  if (source.BlockStartOffset !== undefined) {
    const offset = (source.BlockStartOffset - firstSample) % STATUS_BLOCK_SAMPLES;
    descriptor.BlockStartOffset = (offset + STATUS_BLOCK_SAMPLES) % STATUS_BLOCK_SAMPLES;
  }
  const others = descriptor.others?.filter(({ tag = 0 }) => tag < FIRST_PEAK_TAG || tag > LAST_PEAK_TAG);
  if (others?.length !== descriptor.others?.length) changes.push('the peak envelope');
  descriptor.others = others;

  const { sampleRate, bitDepth, channels } = before.pcm!;
  const hasSameSamples = sampleRate === format.sampleRate && bitDepth === format.bitDepth;
  if (!hasSameSamples) delete descriptor.QuantizationBits;
  if (hasSameSamples && channels === format.channels) return { descriptor, changes };

  if (channels !== format.channels && descriptor.ChannelAssignment) {
    delete descriptor.ChannelAssignment;
    changes.push('the channel assignment');
  }
  // Channel status gives the sample rate and the word length too, so it does not outlast a change of those.
  if (!hasSameSamples || !resizeChannelArrays(descriptor, format.channels, sourceChannel)) {
    if (CHANNEL_ARRAYS.some((name) => descriptor[name])) changes.push('the AES3 channel status');
    for (const name of CHANNEL_ARRAYS) descriptor[name] = undefined;
  }
  return { descriptor, changes };
}

/** What a sound descriptor says that no track of other channels can take over, in words. */
export function soundContentsOf(descriptor: MetadataSet): string[] {
  const contents: string[] = [];
  if (CHANNEL_ARRAYS.some((name) => descriptor[name])) contents.push('the AES3 channel status');
  if (descriptor.AudioRefLevel !== undefined) contents.push('the reference level');
  if (descriptor.ChannelAssignment) contents.push('the channel assignment');
  if (descriptor.others?.some((property) => !isMultiplexProperty(property))) {
    contents.push("the sound descriptor's further properties");
  }
  return contents;
}

/** False where the channels differ, and it is not known which of them the track has. */
function resizeChannelArrays(descriptor: MetadataSet, channels: number, sourceChannel: number | undefined): boolean {
  for (const name of CHANNEL_ARRAYS) {
    const all = batchItems(descriptor[name] ?? NO_BYTES);
    const items = sourceChannel !== undefined && sourceChannel < all.length ? [all[sourceChannel]] : all;
    if (new Set(items.map((item) => toHex(item))).size > 1) return false;
    if (items.length > 0) descriptor[name] = repeatedBatch(items[0], channels);
  }
  return true;
}

/** The source's descriptor, with what `made`, the bitstream's own, shows to be untrue put right. */
export function carriedCodedAudio(source: MetadataSet, made: MetadataSet): CarriedSound {
  const descriptor = copyDescriptor(source);
  const changes: string[] = [];
  const renew = (name: PropertyName): void => {
    Object.assign(descriptor, { [name]: made[name] });
  };

  descriptor.SampleRate = made.SampleRate;
  const keepsAacMapping = isFrameWrappedAac(source) && isFrameWrappedEs(made);
  if (!keepsAacMapping) descriptor.EssenceContainer = carriedContainer(source, made.EssenceContainer!);
  const statedCodec = identifyEssence('audio', source).codec;
  const madeCodec = identifyEssence('audio', made).codec;
  // The older label of layer II stands for layer III too.
  const isSameCodec =
    statedCodec === madeCodec || (madeCodec === 'mp3' && itemOf(source.SoundEssenceCoding) === LAYER_2_OR_3);
  const isSameContainer = byteOf(source.EssenceContainer ?? '', 14) === byteOf(descriptor.EssenceContainer!, 14);
  if (!isSameCodec || !isSameContainer) descriptor.kind = made.kind;
  if (!isSameCodec || !source.SoundEssenceCoding) renew('SoundEssenceCoding');
  if (!isSameCodec && source.SoundEssenceCoding) changes.push('the coding label named another codec');
  descriptor.QuantizationBits ??= made.QuantizationBits;
  for (const name of CODED_FORMAT) {
    const textOf = (set: MetadataSet): string => JSON.stringify(set[name]);
    if (source[name] && textOf(source) !== textOf(made)) changes.push(`${name} was not the bitstream's`);
    renew(name);
  }
  if (descriptor.kind === made.kind) MPEG_AUDIO.forEach(renew);
  return { descriptor, changes };
}

function isFrameWrappedAac(descriptor: MetadataSet): boolean {
  const { mapping, wrapping } = identifyEssence('audio', descriptor);
  return AAC_MAPPINGS.includes(mapping) && wrapping === 'frame';
}

function isFrameWrappedEs(descriptor: MetadataSet): boolean {
  const { mapping, wrapping } = identifyEssence('audio', descriptor);
  return mapping === MAPPING_BYTES.es && wrapping === 'frame';
}
