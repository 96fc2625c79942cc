import type { Heap } from '../heap.js';
import { PACK_CHANNEL, PACK_COPY, PACK_KEY_AND_LENGTH, PACK_STEP_WORDS, PACK_ZEROS } from '../tables.js';

const KEY_SIZE = 16;
const FILL_HEADER_SIZE = 20;

export function packKlv({ bytes, words }: Heap, steps: number, count: number, output: number): number {
  for (let step = steps >> 2, end = step + count * PACK_STEP_WORDS; step < end; step += PACK_STEP_WORDS) {
    const operation = words[step];
    const address = words[step + 1];
    const length = words[step + 2];
    if (operation === PACK_KEY_AND_LENGTH) {
      output = putHeader(bytes, output, address, length, words[step + 3]);
      continue;
    }
    if (operation === PACK_COPY) bytes.copyWithin(output, address, address + length);
    else if (operation === PACK_CHANNEL) putChannel(bytes, output, address, length, words[step + 3]);
    else if (operation === PACK_ZEROS) bytes.fill(0, output, output + length);
    else bytes.fill(0, putHeader(bytes, output, address, length - FILL_HEADER_SIZE, 4), output + length);
    output += length;
  }
  return output;
}

function putHeader(bytes: Uint8Array, output: number, key: number, length: number, form: number): number {
  for (let i = 0; i < KEY_SIZE; i++) bytes[output++] = bytes[key + i];
  if ((form & 0xff) === 4) {
    bytes[output++] = 0x83;
  } else {
    bytes[output++] = 0x87;
    bytes[output++] = form >>> 24;
    bytes[output++] = form >>> 16;
    bytes[output++] = form >>> 8;
    bytes[output++] = length >>> 24;
  }
  bytes[output++] = length >>> 16;
  bytes[output++] = length >>> 8;
  bytes[output++] = length;
  return output;
}

function putChannel(bytes: Uint8Array, output: number, from: number, length: number, form: number): void {
  const width = form & 0xff;
  const stride = form >>> 8;
  for (const end = output + length; output < end; from += stride) {
    bytes[output++] = bytes[from];
    bytes[output++] = bytes[from + 1];
    if (width > 2) bytes[output++] = bytes[from + 2];
    if (width > 3) bytes[output++] = bytes[from + 3];
  }
}
