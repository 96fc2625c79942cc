import type { PcmFormat } from '../../media/pcm-format.js';

const HEADER_SIZE = 4;
const STORED_CHANNELS = 8;
/** A subframe is little-endian: four bits of channel number and flag, 24 of sample, and four of AES3 status. */
const SUBFRAME_SIZE = 4;
const STRIDE = STORED_CHANNELS * SUBFRAME_SIZE;

/**
 * The samples of an 8-channel AES3 element (ST 331, as in D-10), as WAV has them. The channel count is taken from the
 * descriptor, because Avid leaves the element's valid flags clear.
 */
export function unpackD10Sound(element: Uint8Array, { channels, bitDepth }: PcmFormat): Uint8Array {
  const storedCount = Math.max(0, Math.floor((element.length - HEADER_SIZE) / STRIDE));
  const statedCount = element[1] | (element[2] << 8);
  const sampleCount = statedCount === 0 ? storedCount : Math.min(storedCount, statedCount);
  const pcm = new Uint8Array((sampleCount * channels * bitDepth) / 8);
  let written = 0;
  for (let firstChannelAt = HEADER_SIZE; written < pcm.length; firstChannelAt += STRIDE) {
    for (let channel = 0; channel < channels; channel++) {
      const at = firstChannelAt + channel * SUBFRAME_SIZE;
      const sample = (element[at] >> 4) | (element[at + 1] << 4) | (element[at + 2] << 12) | (element[at + 3] << 20);
      if (bitDepth === 24) pcm[written++] = sample;
      pcm[written++] = sample >> 8;
      pcm[written++] = sample >> 16;
    }
  }
  return pcm;
}
