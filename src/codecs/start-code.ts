/**
 * The offset of the next 00 00 01 whose code lies from `lowest` to `highest`, or -1. It is for a few headers: the kernel
 * scans streams.
 */
export function findStartCode(bytes: Uint8Array, from: number, lowest = 0, highest = 0xff): number {
  for (let at = bytes.indexOf(1, from + 2); at !== -1; at = bytes.indexOf(1, at + 1)) {
    if (bytes[at - 1] === 0 && bytes[at - 2] === 0 && bytes[at + 1] >= lowest && bytes[at + 1] <= highest)
      return at - 2;
  }
  return -1;
}
