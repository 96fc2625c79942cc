import { ByteWriter } from '../../../core/byte-writer.js';
import { concat } from '../../../core/bytes.js';
import { BER_LONG_FORM, KEY_SIZE } from '../klv/klv.js';

// KLV packets as bytes, with their lengths in whatever form their writer chose.

/** A key and a 1-byte length. No fill item is smaller. */
export const MIN_FILL_SIZE = KEY_SIZE + 1;
/** The sizes of a BER length that are tried in turn. The first is the usual one. */
const LENGTH_SIZES = [4, 1, 9];

export function headerSizeOf(packet: Uint8Array): number {
  return KEY_SIZE + 1 + Math.max(0, packet[KEY_SIZE] - BER_LONG_FORM);
}

export function valueOf(packet: Uint8Array): Uint8Array {
  return packet.subarray(headerSizeOf(packet));
}

/** A packet with another value. Its length keeps its size, if that can hold it. */
export function withValue(packet: Uint8Array, value: Uint8Array): Uint8Array {
  const sizes = [headerSizeOf(packet) - KEY_SIZE, ...LENGTH_SIZES];
  const lengthSize = sizes.find((size) => canHold(size, value.length))!;
  return concat([packet.subarray(0, KEY_SIZE), berLength(value.length, lengthSize), value]);
}

/** The key and length of a fill item that has `size` bytes in all. */
export function fillHeader(key: string, size: number): Uint8Array {
  const lengthSize = LENGTH_SIZES.find((each) => canHold(each, size - KEY_SIZE - each))!;
  return new ByteWriter().hex(key).bytes(berLength(size - KEY_SIZE - lengthSize, lengthSize)).written;
}

function canHold(lengthSize: number, length: number): boolean {
  const limit = lengthSize === 1 ? BER_LONG_FORM : 256 ** (lengthSize - 1);
  return length >= 0 && length < limit;
}

function berLength(length: number, lengthSize: number): Uint8Array {
  if (lengthSize === 1) return Uint8Array.of(length);
  const digits = new ByteWriter().u64(length).written.subarray(1 - lengthSize);
  return Uint8Array.of(BER_LONG_FORM + digits.length, ...digits);
}
