import { latin1, viewOf } from '../../core/bytes.js';

export const TAG_REACH = 32;
const ID3V1_SIZE = 128;

/** The length of the ID3 or APE tag at `at`, or 0. */
export function tagSize(bytes: Uint8Array, at: number): number {
  if (bytes[at] !== 0x49 && bytes[at] !== 0x54 && bytes[at] !== 0x41) return 0;
  const name = latin1(bytes, at, 8);
  if (name.startsWith('TAG')) return ID3V1_SIZE;
  if (name.startsWith('ID3') && bytes[at + 3] < 5) {
    const size = bytes.subarray(at + 6, at + 10).reduce((sum, byte) => (byte < 0x80 ? sum * 128 + byte : NaN), 0);
    return size + (bytes[at + 5] & 0x10 ? 20 : 10) || 0;
  }
  if (name !== 'APETAGEX' || at + TAG_REACH > bytes.length) return 0;
  const isHeader = (bytes[at + 23] & 0x20) !== 0;
  return TAG_REACH + (isHeader ? viewOf(bytes).getUint32(at + 12, true) : 0);
}
