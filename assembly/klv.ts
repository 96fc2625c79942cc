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
  WORD_SIZE,
} from '../src/kernel/tables';
import { loadWord } from './words';

const STEP_SIZE: usize = PACK_STEP_WORDS * WORD_SIZE;
const KEY_SIZE: usize = 16;
const SHORT_LENGTH_SIZE: u32 = 4;
const FILL_HEADER_SIZE: usize = KEY_SIZE + SHORT_LENGTH_SIZE;
// The first byte of a long-form BER length says how many bytes follow.
const BER_THREE_BYTES: u32 = 0x83;
const BER_SEVEN_BYTES: u64 = 0x87;

/** Carries out `count` packing steps, and returns the address after the last byte packed. */
export function packKlv(steps: usize, count: i32, output: usize): usize {
  for (let index = 0; index < count; index++) output = packStep(steps + <usize>index * STEP_SIZE, output);
  return output;
}

function packStep(step: usize, output: usize): usize {
  const operation = <i32>loadWord(step, PACK_STEP_OPERATION);
  const address = <usize>loadWord(step, PACK_STEP_ADDRESS);
  const length = <usize>loadWord(step, PACK_STEP_LENGTH);
  const params = loadWord(step, PACK_STEP_PARAMS);
  if (operation == PACK_KEY_AND_LENGTH) {
    const lengthSize = params & 0xff;
    const highBits = <u64>(params >> 8);
    return putKeyAndLength(output, address, (highBits << 32) | (<u64>length), lengthSize);
  }
  if (operation == PACK_INTO_SUBFRAMES) {
    putIntoSubframes(output - length, address, params);
    return output;
  }
  if (operation == PACK_COPY) {
    memory.copy(output, address, length);
  } else if (operation == PACK_CHANNEL) {
    putChannel(output, address, length, params);
  } else if (operation == PACK_SILENT_SUBFRAMES) {
    putSilentSubframes(output, length);
  } else if (operation == PACK_ZEROS) {
    memory.fill(output, 0, length);
  } else if (operation == PACK_FILL) {
    const valueSize = length - FILL_HEADER_SIZE;
    const value = putKeyAndLength(output, address, <u64>valueSize, SHORT_LENGTH_SIZE);
    memory.fill(value, 0, valueSize);
  }
  return output + length;
}

/** Writes a key and a long-form BER length of 4 or 8 bytes (ST 381-2 8.1.1.4), and returns the address after them. */
function putKeyAndLength(output: usize, key: usize, length: u64, lengthSize: u32): usize {
  v128.store(output, v128.load(key));
  if (lengthSize == SHORT_LENGTH_SIZE) store<u32>(output + KEY_SIZE, bswap<u32>(<u32>length) | BER_THREE_BYTES);
  else store<u64>(output + KEY_SIZE, bswap<u64>(length) | BER_SEVEN_BYTES);
  return output + KEY_SIZE + lengthSize;
}

function putChannel(output: usize, sample: usize, length: usize, params: u32): void {
  const sampleSize = <usize>(params & 0xff);
  const stride = <usize>(params >> 8);
  const end = output + length;
  // Each sample is moved as a whole word, and the next one overwrites the excess.
  for (; output + <usize>WORD_SIZE <= end; output += sampleSize) {
    store<u32>(output, load<u32>(sample));
    sample += stride;
  }
  // Nothing would overwrite the excess of the last sample, so it is copied exactly.
  for (; output < end; output += sampleSize) {
    memory.copy(output, sample, sampleSize);
    sample += stride;
  }
}

function putSilentSubframes(output: usize, length: usize): void {
  const firstChannels = i32x4(0, 1, 2, 3);
  const lastChannels = i32x4(4, 5, 6, 7);
  for (const end = output + length; output < end; output += SUBFRAME_STRIDE) {
    v128.store(output, firstChannels);
    v128.store(output + (AES3_CHANNELS / 2) * SUBFRAME_SIZE, lastChannels);
  }
}

function putIntoSubframes(subframe: usize, sample: usize, params: u32): void {
  const sampleSize = params & 0xff;
  const stride = <usize>((params >> 8) & 0xff);
  const end = subframe + <usize>(params >> 16) * SUBFRAME_STRIDE;
  for (; subframe < end; subframe += SUBFRAME_STRIDE) {
    const topBytes = <u32>load<u16>(sample + sampleSize - 2);
    const lowByte: u32 = sampleSize > 2 ? <u32>load<u8>(sample) : 0;
    store<u32>(subframe, load<u32>(subframe) | (((topBytes << 8) | lowByte) << SUBFRAME_SAMPLE_SHIFT));
    sample += stride;
  }
}
