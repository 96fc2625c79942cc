import { BitReader } from '../../core/bit-reader.js';
import type { AudioFormat, AudioSyntax, FrameHeader } from '../../media/audio-format.js';
import { AAC_SAMPLE_RATES, CHANNELS, countChannels, type AacConfig } from './config.js';

export const ADTS_HEADER_SIZE = 7;

const PROGRAM_CONFIG = 5;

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
