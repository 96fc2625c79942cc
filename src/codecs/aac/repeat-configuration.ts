import { BitReader } from '../../core/bit-reader.js';
import { concat } from '../../core/bytes.js';
import type { AudioFormat, BitString } from '../../media/audio-format.js';
import { withProgramConfig } from './adts.js';
import { carriesAacConfiguration } from './configuration-frame.js';
import { encodeLoasHeader, LOAS_HEADER_SIZE } from './loas.js';

// AAC may state its configuration in some frames only, so a stream that starts at another frame needs it repeated.

/** The most that the 13 bits of a LOAS frame's audioMuxLengthBytes can count. */
const MAX_MUX_LENGTH = 2 ** 13 - 1;

/**
 * A copy of a frame with its stream's configuration put in. The coded sound is not changed. Undefined where the frame
 * needs none, or none is known.
 */
export function withAacConfiguration(frame: Uint8Array, { aac }: AudioFormat): Uint8Array | undefined {
  if (!aac?.configuration || carriesAacConfiguration(frame)) return undefined;
  return aac.isLatm ? withStreamMuxConfig(frame, aac.configuration) : withProgramConfig(frame, aac.configuration.bytes);
}

/** The configuration takes the place of the useSameStreamMux bit, and the rest of the frame moves up behind it. */
function withStreamMuxConfig(frame: Uint8Array, { bytes, bitCount }: BitString): Uint8Array | undefined {
  const payloadBits = 8 * (frame.length - LOAS_HEADER_SIZE) - 1;
  const muxLength = Math.ceil((bitCount + payloadBits) / 8);
  if (muxLength > MAX_MUX_LENGTH) return undefined;
  const element = new Uint8Array(muxLength);
  copyBits(new BitReader(bytes), bitCount, element, 0);
  copyBits(new BitReader(frame, LOAS_HEADER_SIZE).skip(1), payloadBits, element, bitCount);
  return concat([encodeLoasHeader(muxLength), element]);
}

/** The bits of `to` from `position` on must be zero. */
function copyBits(from: BitReader, count: number, to: Uint8Array, position: number): void {
  for (let bit = position; bit < position + count; bit++) {
    if (from.flag()) to[Math.floor(bit / 8)] |= 0x80 >> (bit % 8);
  }
}
