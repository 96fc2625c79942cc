import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';
import type { AudioFormat } from '../media/audio-format.js';
import { FORMAT_CHANGE_REMEDY } from '../media/stream.js';

/** How many bytes of a frame must have arrived before its header is read. */
export const FRAME_HEADER_LOOKAHEAD = 16;

export interface FrameHeader {
  /** The size of the whole frame. This is 0 for free-format MPEG audio whose frame size has not been measured. */
  size: number;
  samples: number;
  /** Undefined for a frame that is whole but cannot be decoded, because its configuration has not come yet. */
  format: AudioFormat | undefined;
  /** `format` is that of the last configuration to be read, which may have been one further on in the stream. */
  reusesConfig?: boolean;
  /** Set for an E-AC-3 substream that belongs with the frame before it, to what it adds to that frame. */
  substream?: { extraChannels: number; extraChannelMask: number; bitRate: number };
}

/** The frame syntax of one self-synchronising audio format. */
export interface AudioSyntax {
  /** The header of the frame that starts at `at`, or undefined where none does. */
  read(bytes: Uint8Array, at: number): FrameHeader | undefined;
}

/** The bit rate of frames of a given size, to the nearest kilobit a second. */
export function bitRateOfFrames(size: number, samples: number, sampleRate: number): number {
  return 1000 * Math.round((8 * size * sampleRate) / samples / 1000);
}

/** The error for an audio stream that changes its format, which `before` and `after` describe. */
export function audioChangedError(reporter: Reporter, before: string, after: string, sourceOffset: number): MxfError {
  return reporter.error(
    'format-changed',
    `the sound changes from ${before} to ${after}`,
    FORMAT_CHANGE_REMEDY,
    sourceOffset,
  );
}
