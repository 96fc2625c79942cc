import { BitReader } from '../../core/bit-reader.js';
import { concat } from '../../core/bytes.js';
import type { AudioFormat, BitString } from '../../media/audio-format.js';
import type { AudioSyntax, FrameHeader } from '../audio-syntax.js';
import {
  AAC_DEFAULT_CHANNELS,
  AAC_FRAME_SAMPLES,
  AAC_SAMPLE_RATES,
  channelMaskOfConfiguration,
  channelsOfConfiguration,
  ELEMENT_ID_BITS,
  readProgramConfig,
  type AacChannels,
  type AacConfig,
} from './config.js';

export const ADTS_HEADER_SIZE = 7;
export const CRC_SIZE = 2;
/** The most that the 13 bits of aac_frame_length can count. */
const MAX_FRAME_SIZE = 2 ** 13 - 1;
/** The header has two bits for the object type, which it counts from 1, and three for the channel configuration. */
const MAX_OBJECT_TYPE = 4;
const MAX_CHANNEL_CONFIGURATION = 7;
/** The adts_buffer_fullness of a stream whose bit rate varies. */
const VARIABLE_BIT_RATE = 0x7ff;
/** The id_syn_ele of a program config element, Table 4.85. */
export const PROGRAM_CONFIG_ELEMENT = 5;

/** Whether twelve sync bits, and a layer of 0, are at `at`. */
export function hasAdtsSyncWord(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === 0xff && (bytes[at + 1] & 0xf6) === 0xf0;
}

/** AAC in the Audio Data Transport Stream, ISO/IEC 14496-3 1.A.2.2. */
export class AdtsSyntax implements AudioSyntax {
  /** The header bits from profile to channel_configuration that `format` was read from. */
  private formatBits: number | undefined;
  private format: AudioFormat | undefined;

  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (!hasAdtsSyncWord(bytes, at)) return undefined;
    const size = ((bytes[at + 3] & 3) << 11) | (bytes[at + 4] << 3) | (bytes[at + 5] >> 5);
    const sampleRate = AAC_SAMPLE_RATES.at((bytes[at + 2] >> 2) & 15);
    if (!sampleRate || size <= ADTS_HEADER_SIZE) return undefined;

    const formatBits = (bytes[at + 2] << 2) | (bytes[at + 3] >> 6);
    // A stream that was cut may come to its program config element only later.
    const findsProgramConfig = !this.format?.aac?.configuration && hasProgramConfig(bytes, at);
    if (formatBits !== this.formatBits || findsProgramConfig) {
      const profile = formatBits >> 8;
      const programConfig = hasProgramConfig(bytes, at) ? programConfigOf(bytes, at) : undefined;
      const channelConfiguration = formatBits & 7;
      const channels = channelsOfConfiguration(channelConfiguration) ?? programConfig?.channels ?? AAC_DEFAULT_CHANNELS;
      const aac = { isLatm: false, objectType: profile + 1, configuration: programConfig?.element };
      const channelMask = channelMaskOfConfiguration(channelConfiguration) ?? programConfig?.channelMask;
      this.format = { codec: 'aac', sampleRate, channels, channelMask, isDualMono: false, bitRate: undefined, aac };
      this.formatBits = formatBits;
    }
    const rawDataBlocks = (bytes[at + 6] & 3) + 1;
    return { size, samples: AAC_FRAME_SAMPLES * rawDataBlocks, format: this.format };
  }
}

/** The element is undefined where the bytes that have come stop short of its end. */
function programConfigOf(bytes: Uint8Array, at: number): AacChannels & { element: BitString | undefined } {
  const reader = payloadReader(bytes, at);
  const start = reader.position;
  reader.skip(ELEMENT_ID_BITS);
  const channels = readProgramConfig(reader, start);
  if (reader.overran) return { ...channels, element: undefined };
  const element = { bytes: bytes.slice(start / 8, reader.position / 8), bitCount: reader.position - start };
  return { ...channels, element };
}

/** A frame with a program config element put first. Undefined where the frame has no place for one. */
export function withProgramConfig(frame: Uint8Array, element: Uint8Array): Uint8Array | undefined {
  const payloadStart = payloadReader(frame, 0).position / 8;
  const hasBlockPositions = payloadStart > ADTS_HEADER_SIZE && (frame[6] & 3) > 0;
  const joined = concat([frame.subarray(0, ADTS_HEADER_SIZE), element, frame.subarray(payloadStart)]);
  if (hasBlockPositions || joined.length > MAX_FRAME_SIZE) return undefined;
  joined[1] |= 1; // protection_absent, since the old CRC is left out
  joined[3] = (joined[3] & 0xfc) | (joined.length >> 11);
  joined[4] = joined.length >> 3;
  joined[5] = (joined.length << 5) | (joined[5] & 0x1f);
  return joined;
}

/** Whether the frame at `at` has no channel configuration in its header, and begins with a program config element. */
export function hasProgramConfig(bytes: Uint8Array, at: number): boolean {
  const channelConfiguration = ((bytes[at + 2] & 1) << 2) | (bytes[at + 3] >> 6);
  return channelConfiguration === 0 && payloadReader(bytes, at).bits(ELEMENT_ID_BITS) === PROGRAM_CONFIG_ELEMENT;
}

function payloadReader(bytes: Uint8Array, at: number): BitReader {
  const isProtectionAbsent = (bytes[at + 1] & 1) !== 0;
  return new BitReader(bytes, at + ADTS_HEADER_SIZE + (isProtectionAbsent ? 0 : CRC_SIZE));
}

/** Whether an ADTS header can describe a raw frame of this configuration and size. */
export function fitsAdts({ coreType, sampleRate, channelConfiguration, samples }: AacConfig, size: number): boolean {
  if (coreType < 1 || coreType > MAX_OBJECT_TYPE) return false;
  if (channelConfiguration < 1 || channelConfiguration > MAX_CHANNEL_CONFIGURATION) return false;
  if (!AAC_SAMPLE_RATES.includes(sampleRate) || samples !== AAC_FRAME_SAMPLES) return false;
  return ADTS_HEADER_SIZE + size <= MAX_FRAME_SIZE;
}

/** The header that makes a raw frame of `size` bytes an ADTS frame. */
export function encodeAdtsHeader({ coreType, sampleRate, channelConfiguration }: AacConfig, size: number): Uint8Array {
  const profile = coreType - 1;
  const sampleRateIndex = AAC_SAMPLE_RATES.indexOf(sampleRate);
  const frameLength = ADTS_HEADER_SIZE + size;
  return Uint8Array.of(
    0xff,
    0xf1, // The rest of the sync word, MPEG-4, layer 0 and no CRC.
    (profile << 6) | (sampleRateIndex << 2) | (channelConfiguration >> 2),
    (channelConfiguration << 6) | (frameLength >> 11),
    frameLength >> 3,
    (frameLength << 5) | (VARIABLE_BIT_RATE >> 6),
    VARIABLE_BIT_RATE << 2, // The low bits say that there is one raw data block.
  );
}
