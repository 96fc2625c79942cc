import { reverseBits } from '../../core/bytes.js';
import type { Heap } from '../heap.js';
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
} from '../tables.js';

/** Each byte with its bits in the opposite order. */
const REVERSED = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, byte) => reverseBits(byte));

export function packAes3({ bytes, words }: Heap, pair: number, count: number): void {
  const record = pair >> 2;
  let left = words[record + AES3_PAIR_LEFT];
  let right = words[record + AES3_PAIR_RIGHT];
  let target = words[record + AES3_PAIR_TARGET];
  const sampleSize = words[record + AES3_PAIR_SAMPLE_SIZE];
  const statuses = words[record + AES3_PAIR_STATUS];
  const firstFrame = words[record + AES3_PAIR_FIRST_FRAME];

  for (let index = 0; index < count; index++) {
    const status = bytes[statuses + ((firstFrame + index) % AES3_BLOCK_FRAMES)];
    // The status bits of the left channel put the right one half a byte off.
    let carried = status & 0x0f;
    for (let byte = 0; byte < sampleSize; byte++) {
      const rightByte = bytes[right + byte];
      bytes[target + byte] = REVERSED[bytes[left + byte]];
      bytes[target + sampleSize + byte] = REVERSED[carried | ((rightByte & 0x0f) << 4)];
      carried = rightByte >> 4;
    }
    bytes[target + 2 * sampleSize] = REVERSED[carried | (status & 0xf0)];
    left += words[record + AES3_PAIR_LEFT_STRIDE];
    right += words[record + AES3_PAIR_RIGHT_STRIDE];
    target += words[record + AES3_PAIR_TARGET_STRIDE];
  }
}
