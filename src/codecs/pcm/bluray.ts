import { roundUp } from '../../core/bytes.js';
import { unpackedSampleSize, type PcmPacking } from './packing.js';

const HEADER_SIZE = 4;
/** Indexed by sampling_frequency. */
const SAMPLE_RATES: Record<number, number | undefined> = { 1: 48000, 4: 96000, 5: 192000 };
/** Indexed by bits_per_sample. */
const SAMPLE_BITS = [undefined, 16, 20, 24];
/** Indexed by channel_assignment: where each channel is stored, in the order of WAV. */
const CHANNEL_ORDERS: Record<number, number[] | undefined> = {
  1: [0], // Mono
  3: [0, 1], // Stereo
  4: [0, 1, 2], // 3/0
  5: [0, 1, 2], // 2/1
  6: [0, 1, 2, 3], // 3/1
  7: [0, 1, 2, 3], // 2/2
  8: [0, 1, 2, 3, 4], // 3/2
  9: [0, 1, 2, 5, 3, 4], // 3/2 and LFE
  10: [0, 1, 2, 4, 5, 3, 6], // 3/4
  11: [0, 1, 2, 7, 4, 5, 3, 6], // 3/4 and LFE
};

/** Blu-ray LPCM: big-endian samples, with an empty channel to make the count even. Undefined for an invalid header. */
export function readBlurayPacking(payload: Uint8Array): PcmPacking | undefined {
  const channelOrder = CHANNEL_ORDERS[payload[2] >> 4];
  const sampleRate = SAMPLE_RATES[payload[2] & 0x0f];
  const bits = SAMPLE_BITS[payload[3] >> 6];
  if (!channelOrder || !sampleRate || !bits) return undefined;
  const channels = channelOrder.length;
  const sampleSize = unpackedSampleSize(bits);
  return {
    format: { sampleRate, channels, bitDepth: 8 * sampleSize },
    headerSize: HEADER_SIZE,
    ptsOffset: 0,
    groupSize: roundUp(channels, 2) * sampleSize,
    unpackedGroupSize: channels * sampleSize,
    unpackGroup(source, sourceAt, target, targetAt) {
      for (const channel of channelOrder) {
        const sampleAt = sourceAt + channel * sampleSize;
        for (let byte = sampleSize - 1; byte >= 0; byte--) target[targetAt++] = source[sampleAt + byte];
      }
    },
  };
}
