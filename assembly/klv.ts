const KEY_AND_LENGTH = 0;
const COPY = 1;
const ZEROS = 2;
const CHANNEL = 4;

const KEY_SIZE: usize = 16;
const FILL_HEADER_SIZE: usize = 20;

/** Carries out `count` packing steps, laid out as src/kernel/rows.ts says. Returns the address after the last byte. */
export function packKlv(steps: usize, count: i32, output: usize): usize {
  for (let i = 0; i < count; i++, steps += 16) {
    const operation = load<i32>(steps);
    const address = <usize>load<u32>(steps, 4);
    const length = <usize>load<u32>(steps, 8);
    if (operation == KEY_AND_LENGTH) {
      const form = load<u32>(steps, 12);
      output = putHeader(output, address, ((<u64>(form >> 8)) << 32) | (<u64>length), form & 0xff);
      continue;
    }
    if (operation == COPY) {
      memory.copy(output, address, length);
    } else if (operation == CHANNEL) {
      putChannel(output, address, length, load<u32>(steps, 12));
    } else if (operation == ZEROS) {
      memory.fill(output, 0, length);
    } else {
      const padding = length - FILL_HEADER_SIZE;
      memory.fill(putHeader(output, address, <u64>padding, 4), 0, padding);
    }
    output += length;
  }
  return output;
}

/** A key and a long-form BER length of 4 or 8 bytes (ST 381-2 8.1.1.4). */
function putHeader(output: usize, key: usize, length: u64, lengthSize: u32): usize {
  v128.store(output, v128.load(key));
  if (lengthSize == 4) store<u32>(output + KEY_SIZE, bswap<u32>(<u32>length) | 0x83);
  else store<u64>(output + KEY_SIZE, bswap<u64>(length) | 0x87);
  return output + KEY_SIZE + lengthSize;
}

function putChannel(output: usize, from: usize, length: usize, form: u32): void {
  const width = <usize>(form & 0xff);
  const stride = <usize>(form >> 8);
  const end = output + length;
  // Each sample is moved as a whole word, and the next one overwrites the excess. The last go byte by byte.
  for (; output + 4 <= end; output += width, from += stride) store<u32>(output, load<u32>(from));
  for (; output < end; output += width, from += stride) memory.copy(output, from, width);
}
