import type { BitReader } from '../../core/bit-reader.js';

export const AAC_SAMPLE_RATES = [
  96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350,
];
/** For each channel configuration, ISO/IEC 14496-3 Table 1.19. 0 leaves it to a program config element. */
export const CHANNELS = [0, 1, 2, 3, 4, 5, 6, 8, 0, 0, 0, 7, 8, 24, 8];
export const SBR = 5;
export const PARAMETRIC_STEREO = 29;
const LOW_DELAY_TYPES = [23, 39];

/** AudioSpecificConfig, 1.6.2.1. */
export interface AacConfig {
  objectType: number;
  /** The object type beneath SBR. */
  coreType: number;
  sampleRate: number;
  outputRate: number | undefined;
  channelConfiguration: number;
  channels: number;
  samples: number;
}

export function readAacConfig(reader: BitReader): AacConfig {
  const readType = (): number => (reader.peek(5) === 31 ? 32 + reader.skip(5).bits(6) : reader.bits(5));
  const readRate = (): number =>
    reader.peek(4) === 15 ? reader.skip(4).bits(24) : (AAC_SAMPLE_RATES[reader.bits(4)] ?? 0);
  const objectType = readType();
  const sampleRate = readRate();
  const channelConfiguration = reader.bits(4);
  const isExtended = objectType === SBR || objectType === PARAMETRIC_STEREO;
  const [outputRate, coreType] = isExtended ? [readRate(), readType()] : [undefined, objectType];
  const samples = (reader.flag() ? 960 : 1024) / (LOW_DELAY_TYPES.includes(coreType) ? 2 : 1);
  const stated = CHANNELS[channelConfiguration] || countChannels(reader.skip(reader.flag() ? 15 : 1));
  const channels = objectType === PARAMETRIC_STEREO ? 2 : stated;
  return { objectType, coreType, sampleRate, outputRate, channelConfiguration, channels, samples };
}

/** program_config_element, Table 4.2. */
export function countChannels(reader: BitReader): number {
  const elements = reader.skip(10).bits(4) + reader.bits(4) + reader.bits(4);
  let channels = reader.bits(2);
  reader.skip(7);
  for (const size of [4, 4, 3]) if (reader.flag()) reader.skip(size);
  for (let element = 0; element < elements; element++) channels += 1 + (reader.bits(5) >> 4);
  return channels || 2;
}
