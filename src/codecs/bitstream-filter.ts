import { concat } from '../core/bytes.js';

/** Turns packets as WebCodecs and MP4 have them into the self-contained streams that MXF holds. */
export type BitstreamFilter = (data: Uint8Array, description: Uint8Array | undefined, isKey: boolean) => Uint8Array;

export const DESCRIBE_IT = "Pass the encoder's metadata, or its description, with the first packet";

/** MPEG-1, MPEG-2 and MPEG-4 Visual have their sequence headers for a description. */
export function prependDescription(data: Uint8Array, description: Uint8Array | undefined): Uint8Array {
  return description ? concat([description, data]) : data;
}
