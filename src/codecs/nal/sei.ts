import { AFD_DATA_SIZE, readActiveFormat } from '../video-syntax.js';
import type { NalReader } from './nal-reader.js';

// The framing of supplemental enhancement information, and the messages that AVC and HEVC have in common.

/** Values of payloadType. */
export const SeiType = { pictureTiming: 1, registeredUserData: 4, recoveryPoint: 6 };

/** The ITU-T T.35 country and provider codes, with which registered user data begins. */
const T35_PREFIX_SIZE = 3;

/**
 * Calls `visit` for each message of an SEI NAL unit (ITU-T H.264 7.3.2.3.1), with `reader` at the start of the
 * payload. The visitor may read as little of the payload as it likes.
 */
export function forEachSeiMessage(reader: NalReader, visit: (payloadType: number, payloadSize: number) => void): void {
  while (!reader.overran) {
    const payloadType = readSeiNumber(reader);
    const payloadSize = readSeiNumber(reader);
    if (reader.overran) return;
    const end = reader.position + 8 * payloadSize;
    visit(payloadType, payloadSize);
    reader.skip(end - reader.position);
  }
}

/** A type or size is the sum of its bytes, of which all but the last are FFh. */
function readSeiNumber(reader: NalReader): number {
  let sum = 0;
  let byte: number;
  do {
    byte = reader.bits(8);
    sum += byte;
  } while (byte === 0xff);
  return sum;
}

/** A copy of the next `size` bytes of a payload. */
export function readSeiBytes(reader: NalReader, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, () => reader.bits(8));
}

/** The active format in a message of registered user data, or undefined where the message holds something else. */
export function readSeiActiveFormat(reader: NalReader, payloadSize: number): number | undefined {
  const size = T35_PREFIX_SIZE + AFD_DATA_SIZE;
  if (payloadSize < size) return undefined;
  return readActiveFormat(readSeiBytes(reader, size), T35_PREFIX_SIZE);
}
