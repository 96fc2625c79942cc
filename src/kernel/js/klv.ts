import type { Heap } from '../heap.js';
import {
  AES3_CHANNELS,
  PACK_CHANNEL,
  PACK_COPY,
  PACK_FILL,
  PACK_INTO_SUBFRAMES,
  PACK_KEY_AND_LENGTH,
  PACK_SILENT_SUBFRAMES,
  PACK_STEP_ADDRESS,
  PACK_STEP_LENGTH,
  PACK_STEP_OPERATION,
  PACK_STEP_PARAMS,
  PACK_STEP_WORDS,
  PACK_ZEROS,
  SUBFRAME_SAMPLE_SHIFT,
  SUBFRAME_SIZE,
  SUBFRAME_STRIDE,
} from '../tables.js';

const KEY_SIZE = 16;
const SHORT_LENGTH_SIZE = 4;
/** The first byte of a long-form BER length is this, plus the number of bytes that follow. */
const BER_LONG_FORM = 0x80;
const FILL_HEADER_SIZE = KEY_SIZE + SHORT_LENGTH_SIZE;

export function packKlv(heap: Heap, steps: number, count: number, output: number): number {
  for (let index = 0; index < count; index++) {
    output = packStep(heap, (steps >> 2) + index * PACK_STEP_WORDS, output);
  }
  return output;
}

/** `step` is an index in `heap.words`. Returns the address after the last byte packed. */
function packStep(heap: Heap, step: number, output: number): number {
  const { bytes, words } = heap;
  const address = words[step + PACK_STEP_ADDRESS];
  const length = words[step + PACK_STEP_LENGTH];
  switch (words[step + PACK_STEP_OPERATION]) {
    case PACK_KEY_AND_LENGTH:
      putKey(bytes, output, address);
      return putBerLength(bytes, output + KEY_SIZE, length, words[step + PACK_STEP_PARAMS]);
    case PACK_COPY:
      bytes.copyWithin(output, address, address + length);
      break;
    case PACK_ZEROS:
      bytes.fill(0, output, output + length);
      break;
    case PACK_FILL:
      putKey(bytes, output, address);
      putBerLength(bytes, output + KEY_SIZE, length - FILL_HEADER_SIZE, SHORT_LENGTH_SIZE);
      bytes.fill(0, output + FILL_HEADER_SIZE, output + length);
      break;
    case PACK_CHANNEL:
      putChannel(heap, step, output);
      break;
    case PACK_SILENT_SUBFRAMES:
      bytes.fill(0, output, output + length);
      for (let index = 0; index < length / SUBFRAME_SIZE; index++) {
        bytes[output + index * SUBFRAME_SIZE] = index % AES3_CHANNELS;
      }
      break;
    case PACK_INTO_SUBFRAMES:
      putIntoSubframes(bytes, output - length, address, words[step + PACK_STEP_PARAMS]);
      return output;
  }
  return output + length;
}

function putKey(bytes: Uint8Array, output: number, key: number): void {
  for (let index = 0; index < KEY_SIZE; index++) bytes[output + index] = bytes[key + index];
}

/** Writes a long-form BER length of 4 or 8 bytes (ST 381-2 8.1.1.4), and returns the address after it. */
function putBerLength(bytes: Uint8Array, output: number, length: number, params: number): number {
  const lengthSize = params & 0xff;
  bytes[output++] = BER_LONG_FORM + lengthSize - 1;
  if (lengthSize !== SHORT_LENGTH_SIZE) {
    const highBits = params >>> 8;
    bytes[output++] = highBits >>> 16;
    bytes[output++] = highBits >>> 8;
    bytes[output++] = highBits;
    bytes[output++] = length >>> 24;
  }
  bytes[output++] = length >>> 16;
  bytes[output++] = length >>> 8;
  bytes[output++] = length;
  return output;
}

/** A sample has from two to four bytes. */
function putChannel({ bytes, words }: Heap, step: number, output: number): void {
  const params = words[step + PACK_STEP_PARAMS];
  const sampleSize = params & 0xff;
  const stride = params >>> 8;
  const end = output + words[step + PACK_STEP_LENGTH];
  for (let sample = words[step + PACK_STEP_ADDRESS]; output < end; sample += stride) {
    bytes[output++] = bytes[sample];
    bytes[output++] = bytes[sample + 1];
    if (sampleSize > 2) bytes[output++] = bytes[sample + 2];
    if (sampleSize > 3) bytes[output++] = bytes[sample + 3];
  }
}

function putIntoSubframes(bytes: Uint8Array, subframe: number, sample: number, params: number): void {
  const sampleSize = params & 0xff;
  const stride = (params >>> 8) & 0xff;
  const end = subframe + (params >>> 16) * SUBFRAME_STRIDE;
  for (; subframe < end; subframe += SUBFRAME_STRIDE) {
    const topBytes = bytes[sample + sampleSize - 2] | (bytes[sample + sampleSize - 1] << 8);
    const lowByte = sampleSize > 2 ? bytes[sample] : 0;
    const word = ((topBytes << 8) | lowByte) << SUBFRAME_SAMPLE_SHIFT;
    bytes[subframe] |= word;
    bytes[subframe + 1] |= word >> 8;
    bytes[subframe + 2] |= word >> 16;
    bytes[subframe + 3] |= word >> 24;
    sample += stride;
  }
}
