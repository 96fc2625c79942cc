import { BitReader } from '../../core/bit-reader.js';
import type { AudioFormat } from '../../media/audio-format.js';
import type { AudioSyntax, FrameHeader } from '../audio-syntax.js';
import { AAC_FRAME_SAMPLES, readAacConfig } from './config.js';

/** The sync word, 2B7h, is this byte and the top three bits of the next. */
export const LOAS_SYNC_BYTE = 0x56;
const SYNC_BITS = 0xe0;
/** The sync word and audioMuxLengthBytes. */
const HEADER_SIZE = 3;
const MIN_FRAME_SIZE = 5;
const USE_SAME_STREAM_MUX = 0x80;
/** A configuration with a lower sample rate is taken for bytes that match the sync word by chance. */
const MIN_SAMPLE_RATE = 1000;

export function hasLoasSyncWord(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === LOAS_SYNC_BYTE && (bytes[at + 1] & SYNC_BITS) === SYNC_BITS;
}

/** Whether the frame at `at` carries the configuration, and does not use an earlier frame's. */
export function hasStreamMuxConfig(bytes: Uint8Array, at: number): boolean {
  const payload = at + HEADER_SIZE;
  return payload < bytes.length && (bytes[payload] & USE_SAME_STREAM_MUX) === 0;
}

/** AAC as LATM in a LOAS sync layer, ISO/IEC 14496-3 1.7.2 and 1.7.3. Only some frames carry the configuration. */
export class LoasSyntax implements AudioSyntax {
  private samples = AAC_FRAME_SAMPLES;
  private format: AudioFormat | undefined;

  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (!hasLoasSyncWord(bytes, at)) return undefined;
    const muxLength = ((bytes[at + 1] & ~SYNC_BITS) << 8) | bytes[at + 2];
    const size = HEADER_SIZE + muxLength;
    if (size < MIN_FRAME_SIZE) return undefined;

    const payload = at + HEADER_SIZE;
    const hasConfig = hasStreamMuxConfig(bytes, at);
    if (hasConfig) {
      const reader = new BitReader(bytes, payload);
      reader.skip(1); // useSameStreamMux
      const muxConfig = readStreamMuxConfig(reader);
      if (!muxConfig) return undefined;
      this.format = muxConfig.format;
      this.samples = muxConfig.samples;
    }
    return { size, samples: this.samples, format: this.format, reusesConfig: !hasConfig };
  }
}

/** Undefined where the configuration is invalid, or has more than one program or layer. */
function readStreamMuxConfig(reader: BitReader): { format: AudioFormat; samples: number } | undefined {
  const isVersion1 = reader.flag();
  if (isVersion1) {
    const isReservedVersion = reader.flag();
    if (isReservedVersion) return undefined;
    skipLatmValue(reader); // taraBufferFullness
  }
  reader.skip(1); // allStreamsSameTimeFraming
  const subFrames = reader.bits(6) + 1;
  const programs = reader.bits(4) + 1;
  const layers = reader.bits(3) + 1;
  if (programs > 1 || layers > 1) return undefined;

  if (isVersion1) skipLatmValue(reader); // ascLen
  const { objectType, sampleRate, outputRate, channels, samples } = readAacConfig(reader);
  if (objectType === 0 || sampleRate < MIN_SAMPLE_RATE) return undefined;
  const aac = { isLatm: true, objectType, outputRate };
  return {
    format: { codec: 'aac', sampleRate, channels, isDualMono: false, bitRate: undefined, aac },
    samples: samples * subFrames,
  };
}

function skipLatmValue(reader: BitReader): void {
  const size = reader.bits(2) + 1;
  reader.skip(8 * size);
}
