import { reverseBits } from '../../core/bytes.js';
import type { PcmFormat } from '../../media/pcm-format.js';
import { unpackedSampleSize, type PcmPacking } from './packing.js';

const HEADER_SIZE = 4;
export const S302M_SAMPLE_RATE = 48000;
/** Indexed by bits_per_sample, of which 3 is reserved. */
const SAMPLE_BITS = [16, 20, 24];
/** Indexed by number_channels. */
const CHANNEL_COUNTS = [2, 4, 6, 8];
/** The V, U, C and F bits of AES3. */
const STATUS_BITS = 4;

/**
 * ST 302 5.8: pairs of samples, least significant bit first, each followed by four bits of AES3 status. Undefined
 * where the header is invalid.
 */
export function readS302mPacking(payload: Uint8Array): PcmPacking | undefined {
  const channels = CHANNEL_COUNTS[payload[2] >> 6];
  const bits = SAMPLE_BITS.at((payload[3] >> 4) & 3);
  if (!bits) return undefined;
  const sampleSize = unpackedSampleSize(bits);
  const subframeBits = bits + STATUS_BITS;
  const sampleMask = 2 ** bits - 1;
  const paddingBits = 8 * sampleSize - bits;
  return {
    format: { sampleRate: S302M_SAMPLE_RATE, channels, bitDepth: 8 * sampleSize },
    headerSize: HEADER_SIZE,
    ptsOffset: 0,
    groupSize: (channels * subframeBits) / 8,
    unpackedGroupSize: channels * sampleSize,
    unpackGroup(source, sourceAt, target, targetAt) {
      for (let channel = 0; channel < channels; channel++) {
        const firstBit = channel * subframeBits;
        const word = readReversedWord(source, sourceAt + (firstBit >> 3));
        const sample = ((word >>> (firstBit & 7)) & sampleMask) << paddingBits;
        for (let byte = 0; byte < sampleSize; byte++) target[targetAt++] = sample >> (8 * byte);
      }
    },
  };
}

/** The 32 bits at `at`, with the first of them as the least significant. */
function readReversedWord(bytes: Uint8Array, at: number): number {
  let word = 0;
  for (let index = 0; index < 4; index++) word |= reverseBits(bytes[at + index]) << (8 * index);
  return word;
}

/** The size of one sample of every channel, with their status bits. */
export function s302mFrameSize({ channels, bitDepth }: PcmFormat): number {
  return (channels * (bitDepth + STATUS_BITS)) / 8;
}

/** The header of so many bytes of samples (ST 302 5.7). `firstChannel` counts from 0, through all of a programme's sound. */
export function encodeS302mHeader({ channels, bitDepth }: PcmFormat, size: number, firstChannel: number): Uint8Array {
  const fields = (CHANNEL_COUNTS.indexOf(channels) << 14) | ((firstChannel & 0xff) << 6);
  const word = fields | (SAMPLE_BITS.indexOf(bitDepth) << 4);
  return Uint8Array.of(size >> 8, size, word >> 8, word);
}
