import { readUnsigned } from '../../core/bytes.js';
import { joinNalUnits } from './annex-b.js';

// NAL units as MP4 and WebCodecs have them (ISO/IEC 14496-15): each comes after its length.

/** The size of the lengths that are written. */
export const WRITTEN_LENGTH_SIZE = 4;

/** What a decoder configuration record says. */
export interface NalConfiguration {
  /** The size of the length that comes before each NAL unit of a packet. */
  lengthSize: number;
  parameterSets: Uint8Array[];
}

/** What it takes to make a byte stream of one codec's length-prefixed packets. */
export interface NalFraming {
  /** The codec's name, for messages. */
  readonly name: string;
  readonly readConfiguration: (record: Uint8Array) => NalConfiguration | undefined;
  /** The nal_unit_type in the first byte of a NAL unit. */
  readonly typeOf: (firstByte: number) => number;
  readonly delimiterType: number;
  readonly spsType: number;
  /** The types of all the parameter sets that a picture needs. */
  readonly parameterSetTypes: readonly number[];
}

/** Views of the NAL units, less any that are empty. Undefined where the lengths do not add up to the bytes. */
export function splitNalUnits(bytes: Uint8Array, lengthSize: number): Uint8Array[] | undefined {
  const nalUnits: Uint8Array[] = [];
  let at = 0;
  while (at + lengthSize <= bytes.length) {
    const start = at + lengthSize;
    const size = readUnsigned(bytes, at, start);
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
