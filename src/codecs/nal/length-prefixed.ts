import { readInteger } from '../../core/bytes.js';
import { joinNalUnits } from './annex-b.js';

// NAL units as MP4 and WebCodecs have them (ISO/IEC 14496-15): each comes after its length.

/** Views of the NAL units, less any that are empty. Undefined where the lengths do not add up to the bytes. */
export function splitNalUnits(bytes: Uint8Array, lengthSize: number): Uint8Array[] | undefined {
  const nalUnits: Uint8Array[] = [];
  let at = 0;
  while (at + lengthSize <= bytes.length) {
    const start = at + lengthSize;
    const size = readInteger(bytes, false, at, start);
    if (size > 0) nalUnits.push(bytes.subarray(start, start + size));
    at = start + size;
  }
  return at === bytes.length ? nalUnits : undefined;
}

/** The same NAL units as an Annex B byte stream. Undefined where the lengths do not add up to the bytes. */
export function toByteStream(bytes: Uint8Array, lengthSize: number): Uint8Array | undefined {
  const nalUnits = splitNalUnits(bytes, lengthSize);
  return nalUnits && joinNalUnits(nalUnits);
}
