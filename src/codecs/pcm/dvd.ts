import { unpackedSampleSize, type PcmPacking } from './packing.js';

/** The substream header, and three bytes that describe the audio. */
const HEADER_SIZE = 7;
/** The first access unit pointer counts from its own last byte, so this value points just past the header. */
const POINTER_TO_FIRST_BYTE = 4;
/** Indexed by the quantization word length, of which 3 is reserved. */
const SAMPLE_BITS = [16, 20, 24];
const SAMPLE_RATES = [48000, 96000, 44100, 32000];
/** The top 16 bits of a sample. */
const WORD_SIZE = 2;

/**
 * DVD-Video LPCM: big-endian samples. Beyond 16 bits they come in blocks, which give the top words of their samples
 * and then the low bits. Undefined where the header is invalid.
 */
export function readDvdPacking(payload: Uint8Array): PcmPacking | undefined {
  const firstAccessUnitPointer = (payload[2] << 8) | payload[3];
  const bits = SAMPLE_BITS.at(payload[5] >> 6);
  const sampleRate = SAMPLE_RATES[(payload[5] >> 4) & 3];
  const channels = (payload[5] & 7) + 1;
  if (!bits) return undefined;

  const sampleSize = unpackedSampleSize(bits);
  const blockSamples = samplesPerBlock(bits, channels);
  const blockSize = (blockSamples * bits) / 8;
  // A group is the fewest blocks that hold the same number of samples of every channel.
  let blockCount = 1;
  while ((blockCount * blockSamples) % channels !== 0) blockCount++;
  return {
    format: { sampleRate, channels, bitDepth: 8 * sampleSize },
    headerSize: HEADER_SIZE,
    ptsOffset: Math.max(0, firstAccessUnitPointer - POINTER_TO_FIRST_BYTE),
    groupSize: blockCount * blockSize,
    unpackedGroupSize: blockCount * blockSamples * sampleSize,
    unpackGroup(source, sourceAt, target, targetAt) {
      for (let block = 0; block < blockCount; block++) {
        const wordsAt = sourceAt + block * blockSize;
        const lowBitsAt = wordsAt + WORD_SIZE * blockSamples;
        for (let sample = 0; sample < blockSamples; sample++) {
          if (bits === 24) target[targetAt++] = source[lowBitsAt + sample];
          if (bits === 20) target[targetAt++] = nibbleAt(source, lowBitsAt, sample) << 4;
          target[targetAt++] = source[wordsAt + WORD_SIZE * sample + 1];
          target[targetAt++] = source[wordsAt + WORD_SIZE * sample];
        }
      }
    },
  };
}

function samplesPerBlock(bits: number, channels: number): number {
  if (bits === 16) return 1;
  return channels === 1 ? 2 : 4;
}

function nibbleAt(bytes: Uint8Array, start: number, index: number): number {
  const byte = bytes[start + (index >> 1)];
  return index % 2 === 0 ? byte >> 4 : byte & 0x0f;
}
