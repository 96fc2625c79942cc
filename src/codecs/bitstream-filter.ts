import { concat } from '../core/bytes.js';
import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';

/**
 * Turns packets as WebCodecs and MP4 have them into the self-contained stream that MXF holds. `description` is the
 * decoder configuration, for a packet that brings a new one.
 */
export type BitstreamFilter = (data: Uint8Array, description: Uint8Array | undefined, isKey: boolean) => Uint8Array;

/** The filter for MPEG-1, MPEG-2 and MPEG-4 Visual, whose description is their sequence headers. */
export function prependDescription(data: Uint8Array, description: Uint8Array | undefined): Uint8Array {
  return description ? concat([description, data]) : data;
}

/** The error for a packet whose description is missing or does not fit it. */
export function descriptionError(reporter: Reporter, reason: string): MxfError {
  return reporter.error(
    'damaged-input',
    reason,
    "Pass the encoder's metadata, or its description, with the first packet",
  );
}
