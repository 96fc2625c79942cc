import { BitReader } from '../../core/bit-reader.js';
import type { AudioFormat, AudioSyntax, FrameHeader } from '../../media/audio-format.js';

export const AAC_SAMPLE_RATES = [
  96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350,
];
/** For each channel configuration, ISO/IEC 14496-3 Table 1.19. 0 leaves it to a program config element. */
const CHANNELS = [0, 1, 2, 3, 4, 5, 6, 8, 0, 0, 0, 7, 8, 24, 8];
const ADTS_HEADER_SIZE = 7;
export const SBR = 5;
export const PARAMETRIC_STEREO = 29;
const LOW_DELAY_TYPES = [23, 39];

// Syntactic elements, Table 4.85.
const PROGRAM_CONFIG = 5;
const FILL = 6;
const END = 7;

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
function countChannels(reader: BitReader): number {
  const elements = reader.skip(10).bits(4) + reader.bits(4) + reader.bits(4);
  let channels = reader.bits(2);
  reader.skip(7);
  for (const size of [4, 4, 3]) if (reader.flag()) reader.skip(size);
  for (let element = 0; element < elements; element++) channels += 1 + (reader.bits(5) >> 4);
  return channels || 2;
}

/** ADTS, 1.A.2.2. */
export class AdtsSyntax implements AudioSyntax {
  private bits = -1;
  private format: AudioFormat | undefined;

  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (bytes[at] !== 0xff || (bytes[at + 1] & 0xf6) !== 0xf0) return undefined;
    const size = ((bytes[at + 3] & 3) << 11) | (bytes[at + 4] << 3) | (bytes[at + 5] >> 5);
    const bits = (bytes[at + 2] << 2) | (bytes[at + 3] >> 6);
    const sampleRate = AAC_SAMPLE_RATES[(bits >> 4) & 15];
    if (!sampleRate || size <= ADTS_HEADER_SIZE) return undefined;
    if (bits !== this.bits) {
      const body = new BitReader(bytes, at + ADTS_HEADER_SIZE + (bytes[at + 1] & 1 ? 0 : 2));
      const channels = CHANNELS[bits & 7] || (body.bits(3) === PROGRAM_CONFIG ? countChannels(body) : 2);
      const aac = { isLatm: false, objectType: (bits >> 8) + 1 };
      this.format = { codec: 'aac', sampleRate, channels, isDualMono: false, bitRate: undefined, aac };
      this.bits = bits;
    }
    return { size, samples: 1024 * ((bytes[at + 6] & 3) + 1), format: this.format };
  }
}

/** LATM in a LOAS sync layer, 1.7.2 and 1.7.3. */
export class LoasSyntax implements AudioSyntax {
  private samples = 1024;
  private format: AudioFormat | undefined;

  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (bytes[at] !== 0x56 || bytes[at + 1] < 0xe0) return undefined;
    const size = 3 + (((bytes[at + 1] & 0x1f) << 8) | bytes[at + 2]);
    if (size < 5 || (bytes[at + 3] < 0x80 && !this.configure(new BitReader(bytes, at + 3).skip(1)))) return undefined;
    return { size, samples: this.samples, format: this.format };
  }

  private configure(reader: BitReader): boolean {
    const skipValue = (): unknown => reader.skip(8 * (reader.bits(2) + 1));
    const isVersion1 = reader.flag();
    if (isVersion1 && reader.flag()) return false;
    if (isVersion1) skipValue();
    const subFrames = reader.skip(1).bits(6) + 1;
    if (reader.bits(7) !== 0) return false;
    if (isVersion1) skipValue();
    const { objectType, sampleRate, outputRate, channels, samples } = readAacConfig(reader);
    if (objectType === 0 || sampleRate < 1000) return false;
    const aac = { isLatm: true, objectType, outputRate };
    this.format = { codec: 'aac', sampleRate, channels, isDualMono: false, bitRate: undefined, aac };
    this.samples = samples * subFrames;
    return true;
  }
}

/**
 * Whether an ADTS frame seems to end in SBR data, which its header never names. It looks backwards for a fill element
 * of the right length and kind, so about one plain frame in fifty passes too: go by the majority.
 */
export function endsInSbr(frame: Uint8Array): boolean {
  const reader = new BitReader(frame);
  const bitsAt = (position: number, count: number): number => ((reader.position = position), reader.bits(count));
  const last = frame[frame.length - 1];
  const end = 8 * frame.length - (31 - Math.clz32(last & -last)) - 3;
  const search = (to: number, mayBePadding: boolean): boolean => {
    for (let size = 1; size < 270; size++) {
      const payload = to - 8 * size;
      if (payload - 15 < 8 * ADTS_HEADER_SIZE) return false;
      const from = payload - (size < 15 ? 7 : 15);
      if (bitsAt(from, payload - from) !== (size < 15 ? (FILL << 4) | size : (FILL << 12) | 0xf00 | (size - 14)))
        continue;
      const kind = bitsAt(payload, 4);
      if (kind === 13 || kind === 14 || (kind <= 1 && mayBePadding && search(from, false))) return true;
    }
    return false;
  };
  return last !== 0 && bitsAt(end, 3) === END && search(end, true);
}

/** The header that makes a raw frame of `size` bytes an ADTS frame. */
export function adtsHeader({ coreType, sampleRate, channelConfiguration }: AacConfig, size: number): Uint8Array {
  const length = size + ADTS_HEADER_SIZE;
  const third = ((coreType - 1) << 6) | (AAC_SAMPLE_RATES.indexOf(sampleRate) << 2) | (channelConfiguration >> 2);
  return Uint8Array.of(
    0xff,
    0xf1,
    third,
    (channelConfiguration << 6) | (length >> 11),
    length >> 3,
    (length << 5) | 0x1f,
    0xfc,
  );
}
