import type { Heap } from '../heap.js';
import type { Routines } from '../kernel.js';
import {
  BURST_PA_16,
  BURST_PA_20,
  BURST_PA_24,
  SAMPLE_BIG_ENDIAN,
  SAMPLE_F32,
  SAMPLE_FLOAT,
  SAMPLE_RUN_ADDRESS,
  SAMPLE_RUN_ENCODING,
  SAMPLE_RUN_STRIDE,
  SAMPLE_SIZE_MASK,
  SAMPLE_UNSIGNED,
  SUBFRAME_SAMPLE_SHIFT,
  SUBFRAME_SIZE,
  SUBFRAME_STRIDE,
} from '../tables.js';

const SIGN_BIT = 1 << 31;
/** The step of a 32-bit sample, where full scale is 1. */
const STEP_OF_32_BITS = 2 ** -31;

export function convertSamples(heap: Heap, sourceRun: number, targetRun: number, count: number): number {
  const { bytes } = heap;
  const view = new DataView(bytes.buffer);
  const source = readRun(heap, sourceRun);
  const target = readRun(heap, targetRun);
  const targetSize = target.encoding & SAMPLE_SIZE_MASK;
  const fullScale = 2 ** (8 * targetSize - 1);
  let clippedCount = 0;
  for (let index = 0; index < count; index++) {
    const from = source.address + index * source.stride;
    const to = target.address + index * target.stride;
    if (source.encoding === target.encoding) {
      for (let byte = 0; byte < targetSize; byte++) bytes[to + byte] = bytes[from + byte];
      continue;
    }
    const value = loadSample(view, from, source.encoding);
    if (target.encoding === SAMPLE_F32) {
      view.setFloat32(to, value, true);
      continue;
    }
    if (Math.abs(value) > 1) clippedCount++;
    const integer = quantize(value, fullScale);
    for (let byte = 0; byte < targetSize; byte++) bytes[to + byte] = integer >> (8 * byte);
  }
  return clippedCount;
}

function readRun({ words }: Heap, run: number): { address: number; stride: number; encoding: number } {
  const first = run >> 2;
  return {
    address: words[first + SAMPLE_RUN_ADDRESS],
    stride: words[first + SAMPLE_RUN_STRIDE],
    encoding: words[first + SAMPLE_RUN_ENCODING],
  };
}

/** A sample's value, where full scale is 1. */
function loadSample(view: DataView, address: number, encoding: number): number {
  const size = encoding & SAMPLE_SIZE_MASK;
  const isLittleEndian = (encoding & SAMPLE_BIG_ENDIAN) === 0;
  if (encoding & SAMPLE_FLOAT) {
    const isSingle = size === Float32Array.BYTES_PER_ELEMENT;
    return isSingle ? view.getFloat32(address, isLittleEndian) : view.getFloat64(address, isLittleEndian);
  }
  // The sample's bytes are gathered at the top of a 32-bit word, so that its sign is the word's.
  let bits = 0;
  for (let index = 0; index < size; index++) {
    const byte = view.getUint8(address + (isLittleEndian ? index : size - 1 - index));
    bits = (bits >>> 8) | (byte << 24);
  }
  if (encoding & SAMPLE_UNSIGNED) bits ^= SIGN_BIT;
  return bits * STEP_OF_32_BITS;
}

/** The nearest integer that fits. A value that is not a number gives silence. */
function quantize(value: number, fullScale: number): number {
  const rounded = Math.floor(value * fullScale + 0.5);
  return Number.isNaN(rounded) ? 0 : Math.max(-fullScale, Math.min(rounded, fullScale - 1));
}

export function createBurstSyncFinder(heap: Heap): Routines['findBurstSync'] {
  return (address, stride, sampleSize, count) => {
    const { bytes } = heap;
    for (let index = 0; index < count; index++) {
      const sample = address + index * stride;
      let word = 0;
      for (let byte = 0; byte < sampleSize; byte++) word = (word >>> 8) | (bytes[sample + byte] << 24);
      if (word === BURST_PA_16 || word === BURST_PA_20 || word === BURST_PA_24) return index;
    }
    return count;
  };
}

export function unpackSubframes(subframes: Uint8Array, output: Uint8Array, params: number): void {
  const sampleSize = params & 0xff;
  const channelsSize = (params >>> 8) * SUBFRAME_SIZE;
  let written = 0;
  for (let first = 0; first < subframes.length; first += SUBFRAME_STRIDE) {
    for (let at = first; at < first + channelsSize; at += SUBFRAME_SIZE) {
      const word = subframes[at] | (subframes[at + 1] << 8) | (subframes[at + 2] << 16) | (subframes[at + 3] << 24);
      const sample = word >> SUBFRAME_SAMPLE_SHIFT;
      if (sampleSize > 2) output[written++] = sample;
      output[written++] = sample >> 8;
      output[written++] = sample >> 16;
    }
  }
}
