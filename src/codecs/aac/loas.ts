import { BitReader } from '../../core/bit-reader.js';
import type { AudioFormat, AudioSyntax, FrameHeader } from '../../media/audio-format.js';
import { readAacConfig } from './config.js';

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
