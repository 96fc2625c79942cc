/** The bytes 00 00 01. */
export const START_CODE_PREFIX_SIZE = 3;
/** The prefix and the byte after it, which is the code, or in AVC the NAL unit's header. */
export const START_CODE_SIZE = 4;
/** A zero_byte and the prefix, which together take as much room as the usual length of a NAL unit does. */
export const LONG_START_CODE = /* @__PURE__ */ Uint8Array.of(0, 0, 0, 1);

/**
 * The offset of the next start code whose value lies from `lowest` to `highest`, or -1. This is for a few headers;
 * whole streams are scanned by the kernel.
 */
export function findStartCode(bytes: Uint8Array, from: number, lowest = 0, highest = 0xff): number {
  // The search is for the prefix's last byte, since zeros are common.
  for (let one = bytes.indexOf(1, from + 2); one !== -1; one = bytes.indexOf(1, one + 1)) {
    const isPrefix = bytes[one - 1] === 0 && bytes[one - 2] === 0;
    if (!isPrefix || one + 1 === bytes.length) continue;
    const code = bytes[one + 1];
    if (code >= lowest && code <= highest) return one - 2;
  }
  return -1;
}
