import type { PcmFormat } from '../../media/pcm-format.js';

const HEADER_SIZE = 4;
const STORED_CHANNELS = 8;
const WORD_SIZE = 4;

/**
 * The samples of an 8-channel AES3 element (ST 331, as in D-10), as WAV has them. It goes by the descriptor's channel
 * count, because Avid leaves the element's valid flags clear.
 */
export function unpackD10Sound(element: Uint8Array, { channels, bitDepth }: PcmFormat): Uint8Array {
  const stride = STORED_CHANNELS * WORD_SIZE;
  const stored = Math.max(0, Math.floor((element.length - HEADER_SIZE) / stride));
  const count = Math.min(stored, element[1] | (element[2] << 8) || stored);
  const samples = new Uint8Array((count * channels * bitDepth) / 8);
  let to = 0;
  for (let row = HEADER_SIZE; to < samples.length; row += stride) {
    for (let at = row; at < row + channels * WORD_SIZE; at += WORD_SIZE) {
      const sample = (element[at] >> 4) | (element[at + 1] << 4) | (element[at + 2] << 12) | (element[at + 3] << 20);
      if (bitDepth === 24) samples[to++] = sample;
      samples[to++] = sample >> 8;
      samples[to++] = sample >> 16;
    }
  }
  return samples;
}
