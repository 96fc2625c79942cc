import type { AudioSyntax, FrameHeader } from '../../media/audio-format.js';

const SAMPLE_RATES = [44100, 48000, 32000];
/** Kilobits a second: MPEG-1 layers I, II and III, then the half rates' layer I, and their layers II and III. */
// prettier-ignore
const BIT_RATES = [
  [0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
  [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  [0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
  [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const CODECS = ['mp1', 'mp2', 'mp3'] as const;
const MAX_FREE_SIZE = 5760;

/** MPEG-1 and MPEG-2 layers I, II and III (ISO/IEC 11172-3 2.4.2.3, ISO/IEC 13818-3), and "MPEG 2.5". */
export class MpegAudioSyntax implements AudioSyntax {
  private readonly known = new Map<number, FrameHeader | undefined>();
  /** The length of a free-format frame without its padding. */
  private freeSize = 0;

  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (bytes[at] !== 0xff || bytes[at + 1] < 0xe0) return undefined;
    const bits = (bytes[at + 1] << 16) | ((bytes[at + 2] & 0xfe) << 8) | (bytes[at + 3] & 0xc0);
    if (!this.known.has(bits)) this.known.set(bits, this.decode(bits));
    return this.known.get(bits);
  }

  /** Learns the length of free-format frames from the one at `at`, if two more follow it at equal distances. */
  measure(bytes: Uint8Array, at: number, end: number): void {
    const isLike = (next: number): boolean =>
      bytes[next] === 0xff && bytes[next + 1] === bytes[at + 1] && (bytes[next + 2] ^ bytes[at + 2]) < 4;
    const padding = (from: number): number => (bytes[from + 2] & 2 ? ((bytes[at + 1] & 6) === 6 ? 4 : 1) : 0);
    for (let next = at + 16; next + 4 <= Math.min(end, at + MAX_FREE_SIZE); next++) {
      if (!isLike(next)) continue;
      const size = next - at - padding(at);
      const third = next + size + padding(next);
      if (third + 4 <= end ? !isLike(third) : third !== end) continue;
      this.freeSize = size;
      return this.known.clear();
    }
  }

  private decode(bits: number): FrameHeader | undefined {
    const version = (bits >> 19) & 3;
    const layer = 3 - ((bits >> 17) & 3);
    const rateIndex = (bits >> 12) & 15;
    const sampleRateIndex = (bits >> 10) & 3;
    const mode = (bits >> 6) & 3;
    if (version === 1 || layer === 3 || rateIndex === 15 || sampleRateIndex === 3) return undefined;
    const isMpeg1 = version === 3;
    const sampleRate = SAMPLE_RATES[sampleRateIndex] / (isMpeg1 ? 1 : version === 2 ? 2 : 4);
    const samples = layer === 0 ? 384 : layer === 2 && !isMpeg1 ? 576 : 1152;
    const slot = layer === 0 ? 4 : 1;
    const stated = 1000 * BIT_RATES[isMpeg1 ? layer : Math.min(3 + layer, 4)][rateIndex];
    const size = stated ? Math.floor((stated * samples) / 8 / slot / sampleRate) * slot : this.freeSize;
    const bitRate = stated || 1000 * Math.round((8 * (size + slot / 2) * sampleRate) / samples / 1000);
    return {
      size: size && size + (bits & 0x200 ? slot : 0),
      samples,
      format: { codec: CODECS[layer], sampleRate, channels: mode === 3 ? 1 : 2, isDualMono: mode === 2, bitRate },
    };
  }
}
