import {
  AES3_BLOCK_FRAMES,
  AES3_PAIR_FIRST_FRAME,
  AES3_PAIR_LEFT,
  AES3_PAIR_LEFT_STRIDE,
  AES3_PAIR_RIGHT,
  AES3_PAIR_RIGHT_STRIDE,
  AES3_PAIR_SAMPLE_SIZE,
  AES3_PAIR_STATUS,
  AES3_PAIR_TARGET,
  AES3_PAIR_TARGET_STRIDE,
} from '../src/kernel/tables';
import { loadWord } from './words';

const STATUS_BITS: u64 = 4;

/** Packs `count` frames of a pair as ST 302 5.8 has them: each sample from its lowest bit on, then its four status bits. */
export function packAes3(pair: usize, count: i32): void {
  let left = <usize>loadWord(pair, AES3_PAIR_LEFT);
  let right = <usize>loadWord(pair, AES3_PAIR_RIGHT);
  let target = <usize>loadWord(pair, AES3_PAIR_TARGET);
  let frame = loadWord(pair, AES3_PAIR_FIRST_FRAME);
  const leftStride = <usize>loadWord(pair, AES3_PAIR_LEFT_STRIDE);
  const rightStride = <usize>loadWord(pair, AES3_PAIR_RIGHT_STRIDE);
  const targetStride = <usize>loadWord(pair, AES3_PAIR_TARGET_STRIDE);
  const statuses = <usize>loadWord(pair, AES3_PAIR_STATUS);
  const sampleSize = <usize>loadWord(pair, AES3_PAIR_SAMPLE_SIZE);
  const sampleBits = <u64>(8 * sampleSize);
  // A pair has 5 or 7 bytes, which are stored as two words that overlap.
  const secondWordAt: usize = 2 * sampleSize - 3;

  for (let index = 0; index < count; index++) {
    const status = <u64>load<u8>(statuses + frame);
    const first = loadSample(left, sampleSize) | ((status & 0x0f) << sampleBits);
    const second = loadSample(right, sampleSize) | ((status >> STATUS_BITS) << sampleBits);
    const packed = reverseEachByte(first | (second << (sampleBits + STATUS_BITS)));
    store<u32>(target, <u32>packed);
    store<u32>(target + secondWordAt, <u32>(packed >> (8 * <u64>secondWordAt)));
    left += leftStride;
    right += rightStride;
    target += targetStride;
    frame = frame + 1 == AES3_BLOCK_FRAMES ? 0 : frame + 1;
  }
}

/** The two reads of a 16-bit sample overlap, so that neither size needs a branch or a byte beyond the sample. */
function loadSample(address: usize, size: usize): u64 {
  const last = size - 1;
  return <u64>((<u32>load<u16>(address)) | ((<u32>load<u8>(address + last)) << (8 * <u32>last)));
}

function reverseEachByte(bytes: u64): u64 {
  const lowNibbles: u64 = u64.MAX_VALUE / 0x11;
  const lowPairs: u64 = u64.MAX_VALUE / 5;
  const lowBits: u64 = u64.MAX_VALUE / 3;
  const nibblesSwapped = ((bytes >> 4) & lowNibbles) | ((bytes & lowNibbles) << 4);
  const pairsSwapped = ((nibblesSwapped >> 2) & lowPairs) | ((nibblesSwapped & lowPairs) << 2);
  return ((pairsSwapped >> 1) & lowBits) | ((pairsSwapped & lowBits) << 1);
}
