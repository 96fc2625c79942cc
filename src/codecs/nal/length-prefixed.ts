import { concat, readInteger } from '../../core/bytes.js';

// AVC as MP4 and WebCodecs have it (ISO/IEC 14496-15): each NAL unit after its length, the parameter sets apart.

const START_CODE = /* @__PURE__ */ Uint8Array.of(0, 0, 0, 1);

/** Undefined where the lengths do not add up to the bytes. */
export function splitNalUnits(bytes: Uint8Array, lengthSize: number): Uint8Array[] | undefined {
  const units: Uint8Array[] = [];
  let at = 0;
  while (at + lengthSize <= bytes.length) {
    const size = readInteger(bytes, false, at, (at += lengthSize));
    if (size > 0) units.push(bytes.subarray(at, (at += size)));
  }
  return at === bytes.length ? units : undefined;
}

export function joinNalUnits(units: Uint8Array[]): Uint8Array {
  return concat(units.flatMap((unit) => [START_CODE, unit]));
}

export function toByteStream(bytes: Uint8Array, lengthSize: number): Uint8Array | undefined {
  const units = splitNalUnits(bytes, lengthSize);
  return units && joinNalUnits(units);
}
