import { concat } from '../../core/bytes.js';
import { findStartCode, LONG_START_CODE, START_CODE_PREFIX_SIZE } from '../start-code.js';

// The byte stream format of annex B, which AVC and HEVC share: each NAL unit comes after a start code.

/** Whether `bytes` begin with a start code, or with the zeros that may come before one. */
export function startsAsAnnexB(bytes: Uint8Array): boolean {
  if (bytes[0] !== 0 || bytes[1] !== 0) return false;
  if (bytes[2] === 1) return true;
  return bytes[2] === 0 && (bytes[3] === 0 || bytes[3] === 1);
}

export function joinNalUnits(nalUnits: Uint8Array[]): Uint8Array {
  return concat(nalUnits.flatMap((nalUnit) => [LONG_START_CODE, nalUnit]));
}

/** A NAL unit never ends in a zero byte, so any that follow it are the byte stream's padding. */
export function withoutTrailingZeros(bytes: Uint8Array): Uint8Array {
  const lastNonZero = bytes.findLastIndex((byte) => byte !== 0);
  return bytes.subarray(0, lastNonZero + 1);
}

/** The top bit of a NAL unit is always clear. */
export function hasForbiddenBit(nalHeader: number): boolean {
  return (nalHeader & 0x80) !== 0;
}

/** The NAL units of a few headers, as views. Whole pictures are scanned by the kernel. */
export function nalUnitsOf(byteStream: Uint8Array): Uint8Array[] {
  const nalUnits: Uint8Array[] = [];
  for (let at = findStartCode(byteStream, 0); at >= 0;) {
    const start = at + START_CODE_PREFIX_SIZE;
    at = findStartCode(byteStream, start);
    nalUnits.push(withoutTrailingZeros(byteStream.subarray(start, at < 0 ? undefined : at)));
  }
  return nalUnits;
}
