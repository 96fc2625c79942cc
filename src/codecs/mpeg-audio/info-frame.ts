import { latin1, viewOf } from '../../core/bytes.js';
import type { AudioFormat } from '../../media/audio-format.js';
import { MIN_MPEG1_SAMPLE_RATE } from './syntax.js';

/** What the silent first frame of a layer III file says of the rest. It is known as a Xing, Info or VBRI header. */
export interface InfoFrame {
  /** How many decoded samples after this frame come before the sound. */
  delay: number;
  /** How many samples the sound has, where the encoder says. */
  length?: number;
}

const HEADER_SIZE = 4;
const VBRI_OFFSET = 36;
const FLAGS_END = 8;
/** The sizes of the frame count, byte count, seek table and quality, each there if its bit of the flags is set. */
const OPTIONAL_FIELD_SIZES = [4, 4, 100, 4];
const HAS_FRAME_COUNT = 1;
/** LAME's extension begins with the encoder's name. FFmpeg writes it too. */
const EXTENSION_SIGNATURE = /^(LAME|Lav[cf])/;
const DELAYS_OFFSET = 21;
/** The delay that LAME states leaves out the decoder's own. */
const DECODER_DELAY = 529;

/** Undefined for a frame of sound. Each frame of the stream has `samples`. */
export function readInfoFrame(frame: Uint8Array, format: AudioFormat, samples: number): InfoFrame | undefined {
  if (format.codec !== 'mp3') return undefined;
  if (latin1(frame, VBRI_OFFSET, 4) === 'VBRI') return { delay: 0 };
  const start = HEADER_SIZE + sideInfoSize(format);
  if (frame.length < start + FLAGS_END || !['Xing', 'Info'].includes(latin1(frame, start, 4))) return undefined;

  const view = viewOf(frame);
  const flags = view.getUint32(start + 4);
  let extension = start + FLAGS_END;
  for (const [bit, size] of OPTIONAL_FIELD_SIZES.entries()) if (flags & (1 << bit)) extension += size;
  const hasRoom = frame.length >= extension + DELAYS_OFFSET + 3;
  if (!hasRoom || !EXTENSION_SIGNATURE.test(latin1(frame, extension, 4))) return { delay: 0 };

  // Two fields of twelve bits.
  const encoderDelay = view.getUint16(extension + DELAYS_OFFSET) >> 4;
  const padding = view.getUint16(extension + DELAYS_OFFSET + 1) & 0xfff;
  const frameCount = flags & HAS_FRAME_COUNT ? view.getUint32(start + FLAGS_END) : 0;
  const length = frameCount * samples - encoderDelay - padding;
  return { delay: encoderDelay + DECODER_DELAY, length: length > 0 ? length : undefined };
}

/** ISO/IEC 11172-3 2.4.1.7, and ISO/IEC 13818-3 2.4.1.7 for the lower rates. */
export function sideInfoSize({ sampleRate, channels }: AudioFormat): number {
  if (sampleRate >= MIN_MPEG1_SAMPLE_RATE) return channels === 1 ? 17 : 32;
  return channels === 1 ? 9 : 17;
}
