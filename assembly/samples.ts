import {
  BURST_PA_16,
  BURST_PA_20,
  BURST_PA_24,
  SAMPLE_BIG_ENDIAN,
  SAMPLE_F32,
  SAMPLE_F64,
  SAMPLE_FLOAT,
  SAMPLE_RUN_ADDRESS,
  SAMPLE_RUN_ENCODING,
  SAMPLE_RUN_STRIDE,
  SAMPLE_S16,
  SAMPLE_S24,
  SAMPLE_S32,
  SAMPLE_SIZE_MASK,
  SAMPLE_UNSIGNED,
  SUBFRAME_SAMPLE_SHIFT,
  SUBFRAME_SIZE,
  SUBFRAME_STRIDE,
} from '../src/kernel/tables';
import { loadWord } from './words';

const SIGN_BIT: u64 = (<u64>1) << 63;
/** The step of a 32-bit sample, where full scale is 1. */
const STEP_OF_32_BITS: f64 = 1 / 2147483648.0;
const FULL_SCALE_OF_24_BITS: f32 = 8388608;
/** How many floats a vector holds. */
const FLOAT_LANES = 4;

/** Converts `count` samples from one run to another, and returns how many were beyond full scale. */
export function convertSamples(sourceRun: usize, targetRun: usize, count: i32): i32 {
  const sourceEncoding = encodingOf(sourceRun);
  const targetEncoding = encodingOf(targetRun);
  if (sourceEncoding == SAMPLE_S24 && targetEncoding == SAMPLE_S24) {
    copy24(sourceRun, targetRun, count);
    return 0;
  }
  if (isLittleEndianInteger(sourceEncoding) && isLittleEndianInteger(targetEncoding)) {
    convertIntegers(sourceRun, targetRun, count);
    return 0;
  }
  const isFloatPlane = sourceEncoding == SAMPLE_F32 && strideOf(sourceRun) == sizeof<f32>();
  if (!isFloatPlane || targetEncoding != SAMPLE_S24) return convertAny(sourceRun, targetRun, 0, count);
  const vectorCount = count - (count % FLOAT_LANES);
  const clippedCount = quantizePlane(addressOf(sourceRun), addressOf(targetRun), strideOf(targetRun), vectorCount);
  return clippedCount + convertAny(sourceRun, targetRun, vectorCount, count);
}

function addressOf(run: usize): usize {
  return <usize>loadWord(run, SAMPLE_RUN_ADDRESS);
}

function strideOf(run: usize): usize {
  return <usize>loadWord(run, SAMPLE_RUN_STRIDE);
}

function encodingOf(run: usize): i32 {
  return <i32>loadWord(run, SAMPLE_RUN_ENCODING);
}

function isLittleEndianInteger(encoding: i32): bool {
  return encoding == SAMPLE_S16 || encoding == SAMPLE_S24 || encoding == SAMPLE_S32;
}

/** The way that serves every pair of encodings. It converts the samples from index `from` up to `to`. */
function convertAny(sourceRun: usize, targetRun: usize, from: i32, to: i32): i32 {
  const sourceEncoding = encodingOf(sourceRun);
  const targetEncoding = encodingOf(targetRun);
  const fullScale = <f64>((<u64>1) << (8 * (targetEncoding & SAMPLE_SIZE_MASK) - 1));
  let clippedCount = 0;
  for (let index = <usize>from; index < <usize>to; index++) {
    const value = loadSample(addressOf(sourceRun) + index * strideOf(sourceRun), sourceEncoding);
    const target = addressOf(targetRun) + index * strideOf(targetRun);
    if (targetEncoding == SAMPLE_F32) {
      store<f32>(target, <f32>value);
      continue;
    }
    if (abs<f64>(value) > 1) clippedCount++;
    storeInteger(target, targetEncoding, quantize(value, fullScale));
  }
  return clippedCount;
}

/** Most maps only move 24-bit samples, so that has a loop of its own. */
function copy24(sourceRun: usize, targetRun: usize, count: i32): void {
  const sourceStride = strideOf(sourceRun);
  const targetStride = strideOf(targetRun);
  let source = addressOf(sourceRun);
  let target = addressOf(targetRun);
  for (let index = 0; index < count; index++) {
    store<u16>(target, load<u16>(source));
    store<u8>(target, load<u8>(source, 2), 2);
    source += sourceStride;
    target += targetStride;
  }
}

/** Does what `loadSample` and `quantize` do, without floating point. */
function convertIntegers(sourceRun: usize, targetRun: usize, count: i32): void {
  const sourceStride = strideOf(sourceRun);
  const targetStride = strideOf(targetRun);
  const sourceSize = encodingOf(sourceRun);
  const targetSize = encodingOf(targetRun);
  const sourceShift = 32 - 8 * sourceSize;
  const targetShift = 32 - 8 * targetSize;
  const halfStep = (1 << targetShift) >> 1;
  const highest = i32.MAX_VALUE - halfStep;
  let source = addressOf(sourceRun);
  let target = addressOf(targetRun);
  for (let index = 0; index < count; index++) {
    const word = inline.always(loadLittleEndian(source, sourceSize)) << sourceShift;
    const rounded = (min(word, highest) + halfStep) >> targetShift;
    inline.always(storeInteger(target, targetSize, rounded));
    source += sourceStride;
    target += targetStride;
  }
}

/** Does what `quantize` does, four at a time, for a decoder's floats on their way to 24 bits. */
function quantizePlane(source: usize, target: usize, stride: usize, count: i32): i32 {
  let clippedCount = 0;
  for (const end = source + 4 * <usize>count; source < end; source += 16) {
    const values = v128.load(source);
    clippedCount += popcnt(i32x4.bitmask(f32x4.gt(f32x4.abs(values), f32x4.splat(1))));
    // `min` and `max` pass on a value that is not a number, which then truncates to 0.
    const scaled = f32x4.mul(values, f32x4.splat(FULL_SCALE_OF_24_BITS));
    const fitting = f32x4.max(
      f32x4.min(scaled, f32x4.splat(FULL_SCALE_OF_24_BITS - 1)),
      f32x4.splat(-FULL_SCALE_OF_24_BITS),
    );
    // Adding a half before `floor` would round twice in single precision. A comparison that holds is -1.
    const below = f32x4.floor(fitting);
    const roundsUp = f32x4.ge(fitting, f32x4.add(below, f32x4.splat(0.5)));
    const rounded = i32x4.sub(i32x4.trunc_sat_f32x4_s(below), roundsUp);
    store24(target, i32x4.extract_lane(rounded, 0));
    store24(target + stride, i32x4.extract_lane(rounded, 1));
    store24(target + 2 * stride, i32x4.extract_lane(rounded, 2));
    store24(target + 3 * stride, i32x4.extract_lane(rounded, 3));
    target += 4 * stride;
  }
  return clippedCount;
}

function store24(address: usize, value: i32): void {
  store<u16>(address, <u16>value);
  store<u8>(address, <u8>(value >> 16), 2);
}

/** The bits of a sample of two to four bytes. */
function loadLittleEndian(address: usize, encoding: i32): i32 {
  if (encoding == SAMPLE_S16) return load<u16>(address);
  if (encoding == SAMPLE_S24) return (<i32>load<u16>(address)) | ((<i32>load<u8>(address, 2)) << 16);
  return load<i32>(address);
}

/** A sample's value, where full scale is 1. */
function loadSample(address: usize, encoding: i32): f64 {
  if (encoding == SAMPLE_F32) return load<f32>(address);
  // The sample's bytes are gathered at the top of a 64-bit word, so that its sign is the word's.
  const size = encoding & SAMPLE_SIZE_MASK;
  const isBigEndian = (encoding & SAMPLE_BIG_ENDIAN) != 0;
  let bits: u64 = 0;
  for (let index = 0; index < size; index++) {
    const byte = <u64>load<u8>(address + <usize>(isBigEndian ? size - 1 - index : index));
    bits = (bits >> 8) | (byte << 56);
  }
  if ((encoding & ~SAMPLE_BIG_ENDIAN) == SAMPLE_F64) return reinterpret<f64>(bits);
  if (encoding & SAMPLE_UNSIGNED) bits ^= SIGN_BIT;
  const topWord = <i32>(bits >> 32);
  return encoding & SAMPLE_FLOAT ? <f64>reinterpret<f32>(topWord) : <f64>topWord * STEP_OF_32_BITS;
}

/** The nearest integer that fits. A value that is not a number gives silence. */
function quantize(value: f64, fullScale: f64): i32 {
  const rounded = floor<f64>(value * fullScale + 0.5);
  if (rounded >= fullScale) return <i32>(fullScale - 1);
  if (rounded >= -fullScale) return <i32>rounded;
  return isNaN<f64>(rounded) ? 0 : <i32>-fullScale;
}

function storeInteger(address: usize, encoding: i32, value: i32): void {
  if (encoding != SAMPLE_S16 && encoding != SAMPLE_S24) {
    store<i32>(address, value);
    return;
  }
  store<u16>(address, <u16>value);
  if (encoding == SAMPLE_S24) store<u8>(address, <u8>(value >> 16), 2);
}

/** The index of the first of `count` integer samples that is the sync word Pa, or else `count`. */
export function findBurstSync(address: usize, stride: usize, sampleSize: i32, count: i32): i32 {
  const shift = 32 - 8 * sampleSize;
  for (let index = 0; index < count; index++) {
    const word = inline.always(loadLittleEndian(address + <usize>index * stride, sampleSize)) << shift;
    if (word == BURST_PA_16 || word == BURST_PA_20 || word == BURST_PA_24) return index;
  }
  return count;
}

/** Takes the top bytes of each sample out of the first channels of AES3 subframes. */
export function unpackSubframes(subframes: usize, count: i32, output: usize, params: u32): void {
  const sampleSize = params & 0xff;
  const channelsSize = <usize>(params >> 8) * SUBFRAME_SIZE;
  for (let index = 0; index < count; index++) {
    for (let at: usize = 0; at < channelsSize; at += SUBFRAME_SIZE) {
      const sample = load<u32>(subframes + at) >> SUBFRAME_SAMPLE_SHIFT;
      // In 16 bits, the top bytes overwrite the low one.
      store<u8>(output, sample);
      output += sampleSize;
      store<u16>(output - 2, sample >> 8);
    }
    subframes += SUBFRAME_STRIDE;
  }
}
