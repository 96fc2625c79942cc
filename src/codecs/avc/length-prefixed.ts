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

/** An AVCDecoderConfigurationRecord. Undefined where it is not one. */
export function readAvcConfiguration(
  record: Uint8Array,
): { lengthSize: number; parameterSets: Uint8Array[] } | undefined {
  const parameterSets: Uint8Array[] = [];
  let at = 5;
  for (const mask of [0x1f, 0xff]) {
    for (let count = record[at++] & mask; count > 0; count--) {
      const size = (record[at] << 8) | record[at + 1];
      parameterSets.push(record.slice(at + 2, (at += 2 + size)));
    }
  }
  return record[0] === 1 && at <= record.length ? { lengthSize: (record[4] & 3) + 1, parameterSets } : undefined;
}
