import { BitReader } from '../../core/bit-reader.js';
import type { AudioSyntax, FrameHeader } from '../../media/audio-format.js';

const SAMPLE_RATES = [48000, 44100, 32000];
const BIT_RATES = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
/** Full-range channels for each audio coding mode. */
const CHANNELS = [2, 1, 2, 3, 3, 4, 4, 5];
/** How many channels each bit of chanmap adds to 5.1, from its top bit down (Table E1.4). */
const MAPPED_CHANNELS = [0, 0, 0, 0, 0, 2, 2, 1, 1, 2, 2, 2, 1, 2, 1, 0];
const DEPENDENT = 1;

/** AC-3 and E-AC-3 (ATSC A/52 5.3 and annex E). */
export class Ac3Syntax implements AudioSyntax {
  read(bytes: Uint8Array, at: number): FrameHeader | undefined {
    if (bytes[at] !== 0x0b || bytes[at + 1] !== 0x77) return undefined;
    const version = bytes[at + 5] >> 3;
    if (version > 16) return undefined;
    return version <= 10 ? readPlain(new BitReader(bytes, at + 4)) : readEnhanced(new BitReader(bytes, at + 2));
  }
}

function readPlain(reader: BitReader): FrameHeader | undefined {
  const sampleRate = SAMPLE_RATES[reader.bits(2)];
  const sizeCode = reader.bits(6);
  const bitRate = 1000 * BIT_RATES[sizeCode >> 1];
  if (!sampleRate || !bitRate) return undefined;
  const mode = reader.skip(8).bits(3);
  const mixBits = (mode & 1 && mode !== 1 ? 2 : 0) + (mode & 4 ? 2 : 0) + (mode === 2 ? 2 : 0);
  const channels = CHANNELS[mode] + reader.skip(mixBits).bits(1);
  const words = Math.floor((96 * bitRate) / sampleRate) + (sampleRate === 44100 ? sizeCode & 1 : 0);
  return {
    size: 2 * words,
    samples: 1536,
    format: { codec: 'ac3', sampleRate, channels, isDualMono: mode === 0, bitRate },
  };
}

function readEnhanced(reader: BitReader): FrameHeader | undefined {
  const streamType = reader.bits(2);
  const substream = reader.bits(3);
  const size = 2 * (reader.bits(11) + 1);
  const rateCode = reader.bits(2);
  const next = reader.bits(2);
  const sampleRate = rateCode === 3 ? SAMPLE_RATES[next] / 2 : SAMPLE_RATES[rateCode];
  const samples = 256 * (rateCode === 3 || next === 3 ? 6 : next + 1);
  if (streamType === 3 || !sampleRate || size < 8) return undefined;
  const mode = reader.bits(3);
  const channels = CHANNELS[mode] + reader.bits(1);
  const bitRate = 1000 * Math.round((8 * size * sampleRate) / samples / 1000);
  const format = { codec: 'eac3', sampleRate, channels, isDualMono: mode === 0, bitRate } as const;
  if (streamType !== DEPENDENT)
    return { size, samples, format, continues: substream > 0 ? { extraChannels: 0 } : undefined };

  if (reader.skip(10).flag()) reader.skip(8);
  if (mode === 0 && reader.skip(5).flag()) reader.skip(8);
  const extraChannels = reader.flag() ? MAPPED_CHANNELS.reduce((sum, count) => sum + count * reader.bits(1), 0) : 0;
  return { size, samples, format, continues: { extraChannels } };
}
