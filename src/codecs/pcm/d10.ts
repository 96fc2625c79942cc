import type { Kernel } from '../../kernel/kernel.js';
import type { Arena, BlockSlice } from '../../kernel/shared-block.js';
import { SUBFRAME_STRIDE } from '../../kernel/tables.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';

const HEADER_SIZE = 4;

/** The size of an 8-channel AES3 element (ST 331) that has so many samples in each channel. */
export function d10SoundSize(sampleCount: number): number {
  return HEADER_SIZE + sampleCount * SUBFRAME_STRIDE;
}

/** Such an element's header: its place in the five-frame cadence, its samples, and a flag for each channel in use. */
export function d10SoundHeader(sequenceCount: number, sampleCount: number, channels: number): Uint8Array {
  return Uint8Array.of(sequenceCount, sampleCount, sampleCount >> 8, 2 ** channels - 1);
}

/**
 * The samples of such an element, as WAV has them. The channel count is taken from the descriptor, because Avid leaves
 * the element's valid flags clear.
 */
export function unpackD10Sound(element: BlockSlice, format: PcmFormat, kernel: Kernel, arena: Arena): BlockSlice {
  const sampleCount = sampleCountOf(element.bytes);
  const pcm = arena.allocate(sampleCount * blockAlign(format));
  const params = (format.bitDepth / 8) | (format.channels << 8);
  kernel.unpackSubframes(element.address + HEADER_SIZE, sampleCount, pcm.address, params);
  return pcm;
}

function sampleCountOf(element: Uint8Array): number {
  const storedCount = Math.max(0, Math.floor((element.length - HEADER_SIZE) / SUBFRAME_STRIDE));
  const statedCount = element[1] | (element[2] << 8);
  return statedCount === 0 ? storedCount : Math.min(storedCount, statedCount);
}
