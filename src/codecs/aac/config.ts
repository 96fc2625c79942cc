import type { BitReader } from '../../core/bit-reader.js';
import {
  MASK_BACK_CENTRE,
  MASK_BACK_PAIR,
  MASK_CENTRE,
  MASK_FRONT_PAIR,
  MASK_LFE,
  MASK_SIDE_PAIR,
  MASK_TOP_FRONT_PAIR,
} from '../../media/channel-mask.js';

/** Indexed by samplingFrequencyIndex. */
export const AAC_SAMPLE_RATES = [
  96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350,
];
/** The samples in a raw data block, unless the configuration says otherwise. */
export const AAC_FRAME_SAMPLES = 1024;
const SHORT_FRAME_SAMPLES = 960;

/** The size of id_syn_ele, with which each syntactic element of a raw data block begins. */
export const ELEMENT_ID_BITS = 3;

// Audio object types, ISO/IEC 14496-3 Table 1.1.
export const LOW_COMPLEXITY_TYPE = 2;
export const SBR = 5;
export const PARAMETRIC_STEREO = 29;
/** ER AAC LD and ER AAC ELD, whose frames are half as long. */
const LOW_DELAY_TYPES = [23, 39];

/** AAC Main, LC, SSR and LTP: the types whose configuration `readAacConfig` reads whole. */
export const PLAIN_AAC_TYPES = [1, 2, 3, 4];

const ESCAPED_OBJECT_TYPE = 31;
const ESCAPED_SAMPLE_RATE = 15;

/** Indexed by channelConfiguration, Table 1.19. */
const CHANNEL_COUNTS = [0, 1, 2, 3, 4, 5, 6, 8, 0, 0, 0, 7, 8, 24, 8];
const THREE_FRONT = MASK_FRONT_PAIR | MASK_CENTRE;
const FIVE_POINT_ONE = THREE_FRONT | MASK_LFE | MASK_BACK_PAIR;
/** The loudspeakers of the same configurations. Encoders use 7 for plain 7.1, and decoders take it so. */
const CHANNEL_MASKS: Partial<Record<number, number>> = {
  3: THREE_FRONT,
  4: THREE_FRONT | MASK_BACK_CENTRE,
  5: THREE_FRONT | MASK_BACK_PAIR,
  6: FIVE_POINT_ONE,
  7: FIVE_POINT_ONE | MASK_SIDE_PAIR,
  11: FIVE_POINT_ONE | MASK_BACK_CENTRE,
  12: FIVE_POINT_ONE | MASK_SIDE_PAIR,
  14: FIVE_POINT_ONE | MASK_TOP_FRONT_PAIR,
};
/** The layouts of a program config element that are plain 5.1 and 7.1, by their front, side, back and LFE channels. */
const PROGRAM_MASKS: Partial<Record<string, number>> = {
  '3/0/2/1': FIVE_POINT_ONE,
  '3/2/0/1': FIVE_POINT_ONE,
  '3/2/2/1': FIVE_POINT_ONE | MASK_SIDE_PAIR,
};
/** Stereo is assumed where nothing gives the number of channels. */
export const AAC_DEFAULT_CHANNELS = 2;

export interface AacChannels {
  channels: number;
  /** The loudspeakers, where there are more than two and they are known. */
  channelMask: number | undefined;
}

/** AudioSpecificConfig, 1.6.2.1. */
export interface AacConfig extends AacChannels {
  objectType: number;
  /** The object type beneath SBR. */
  coreType: number;
  /** The sample rate of the core, or 0 for a reserved index. */
  sampleRate: number;
  /** The sample rate after SBR, where the object type names SBR. */
  outputRate: number | undefined;
  channelConfiguration: number;
  samples: number;
  /** Where a program_config_element lies in the reader's bits, up to its byte alignment. */
  programConfigBits?: { start: number; end: number };
}

/** For the object types that have a GASpecificConfig and no error resilience, this reads to the configuration's end. */
export function readAacConfig(reader: BitReader): AacConfig {
  const start = reader.position;
  const objectType = readObjectType(reader);
  const sampleRate = readSampleRate(reader);
  const channelConfiguration = reader.bits(4);
  const hasSbr = objectType === SBR || objectType === PARAMETRIC_STEREO;
  const outputRate = hasSbr ? readSampleRate(reader) : undefined;
  const coreType = hasSbr ? readObjectType(reader) : objectType;

  // GASpecificConfig follows.
  const hasShortFrames = reader.flag();
  const frameLength = hasShortFrames ? SHORT_FRAME_SAMPLES : AAC_FRAME_SAMPLES;
  const samples = LOW_DELAY_TYPES.includes(coreType) ? frameLength / 2 : frameLength;
  if (reader.flag()) reader.skip(14); // dependsOnCoreCoder, coreCoderDelay
  const hasExtension = reader.flag();
  let channels = channelsOfConfiguration(channelConfiguration);
  let channelMask = channelMaskOfConfiguration(channelConfiguration);
  let programConfigBits: AacConfig['programConfigBits'];
  if (channels === undefined) {
    const elementStart = reader.position;
    ({ channels, channelMask } = readProgramChannels(reader));
    programConfigBits = { start: elementStart, end: reader.position };
    skipProgramComment(reader, start);
  }
  if (hasExtension) reader.skip(1); // extensionFlag3
  if (objectType === PARAMETRIC_STEREO) channels = 2;
  return {
    objectType,
    coreType,
    sampleRate,
    outputRate,
    channelConfiguration,
    channels,
    channelMask,
    samples,
    programConfigBits,
  };
}

/** Undefined where the configuration leaves the channels to a program config element, or is reserved. */
export function channelsOfConfiguration(channelConfiguration: number): number | undefined {
  return CHANNEL_COUNTS.at(channelConfiguration) || undefined;
}

/** Undefined for mono and stereo, and where a program config element gives the channels. */
export function channelMaskOfConfiguration(channelConfiguration: number): number | undefined {
  return CHANNEL_MASKS[channelConfiguration];
}

/** Reads a program_config_element (Table 4.2), for its channels. Its byte alignment counts from bit `start`. */
export function readProgramConfig(reader: BitReader, start: number): AacChannels {
  const channels = readProgramChannels(reader);
  skipProgramComment(reader, start);
  return channels;
}

function readProgramChannels(reader: BitReader): AacChannels {
  reader.skip(10); // element_instance_tag, object_type, sampling_frequency_index
  const frontElements = reader.bits(4);
  const sideElements = reader.bits(4);
  const backElements = reader.bits(4);
  const lfeElements = reader.bits(2);
  const dataElements = reader.bits(3);
  const couplingElements = reader.bits(4);
  if (reader.flag()) reader.skip(4); // mono_mixdown_element_number
  if (reader.flag()) reader.skip(4); // stereo_mixdown_element_number
  if (reader.flag()) reader.skip(3); // matrix_mixdown_idx, pseudo_surround_enable

  const front = readElements(reader, frontElements);
  const side = readElements(reader, sideElements);
  const back = readElements(reader, backElements);
  reader.skip(4 * lfeElements + 4 * dataElements + 5 * couplingElements); // their tags
  return {
    channels: front + side + back + lfeElements || AAC_DEFAULT_CHANNELS,
    channelMask: PROGRAM_MASKS[[front, side, back, lfeElements].join('/')],
  };
}

/** Reads a list of single and paired elements, and counts their channels. */
function readElements(reader: BitReader, count: number): number {
  let channels = 0;
  for (let element = 0; element < count; element++) {
    const isChannelPair = reader.flag();
    reader.skip(4); // element_tag_select
    channels += isChannelPair ? 2 : 1;
  }
  return channels;
}

function skipProgramComment(reader: BitReader, start: number): void {
  reader.position = start + 8 * Math.ceil((reader.position - start) / 8);
  const commentSize = reader.bits(8);
  reader.skip(8 * commentSize);
}

function readObjectType(reader: BitReader): number {
  const type = reader.bits(5);
  return type === ESCAPED_OBJECT_TYPE ? 32 + reader.bits(6) : type;
}

function readSampleRate(reader: BitReader): number {
  const index = reader.bits(4);
  if (index === ESCAPED_SAMPLE_RATE) return reader.bits(24);
  return AAC_SAMPLE_RATES.at(index) ?? 0;
}

/** Up to this many channels, their count is their channel configuration. */
const MAX_COUNTED_CHANNELS = 6;

/** The AudioSpecificConfig of AAC-LC. Undefined where its two bytes cannot give the rate or the channels. */
export function encodeLowComplexityConfig(sampleRate: number, channels: number): Uint8Array | undefined {
  const rateIndex = AAC_SAMPLE_RATES.indexOf(sampleRate);
  if (rateIndex < 0 || channels < 1 || channels > MAX_COUNTED_CHANNELS) return undefined;
  const bits = (LOW_COMPLEXITY_TYPE << 11) | (rateIndex << 7) | (channels << 3);
  return Uint8Array.of(bits >> 8, bits);
}
