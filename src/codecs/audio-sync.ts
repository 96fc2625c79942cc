import type { AudioCodec, AudioFormat } from '../media/audio-format.js';
import { AdtsSyntax } from './aac/adts.js';
import { LoasSyntax } from './aac/loas.js';
import { Ac3Syntax } from './ac3/syntax.js';
import { FRAME_HEADER_LOOKAHEAD, type AudioSyntax } from './audio-syntax.js';
import { MpegAudioSyntax } from './mpeg-audio/syntax.js';
import { tagSize } from './mpeg-audio/tags.js';

/** Room for three of the longest free-format frames. */
const FREE_FORMAT_LOOKAHEAD = 2 ** 14;

/** The bytes at hand. `isFinal` says that the stream ends with them. */
export interface AudioBytes {
  readonly bytes: Uint8Array;
  readonly isFinal: boolean;
  /** A run that the end of the bytes cuts short does not count. */
  readonly needsFullRun?: boolean;
}

/** There are three answers, because the bytes that would tell may not have come yet. */
export type SyncResult = 'in-sync' | 'no-sync' | 'needs-input';

/** A syntax remembers what earlier frames said, so each stream needs a set of its own. */
export function createAudioSyntaxes(): AudioSyntax[] {
  return [new MpegAudioSyntax(), new AdtsSyntax(), new LoasSyntax(), new Ac3Syntax()];
}

/** Whether the `count` bytes from `at` have yet to arrive, and still may. */
export function awaitsBytes({ bytes, isFinal }: AudioBytes, at: number, count: number): boolean {
  return !isFinal && at + count > bytes.length;
}

/** Whether frames of two formats can belong to one stream. A format that is not yet known matches any. */
export function isSameStream(a: AudioFormat | undefined, b: AudioFormat | undefined): boolean {
  if (!a || !b) return true;
  return a.sampleRate === b.sampleRate && codecFamily(a.codec) === codecFamily(b.codec);
}

/** An E-AC-3 stream may have AC-3 frames for its core. */
function codecFamily(codec: AudioCodec): AudioCodec {
  return codec === 'eac3' ? 'ac3' : codec;
}

/** Whether `frameCount` frames of one stream follow each other from `start`, or fewer up to the end or to a tag. */
export function checkSync(syntax: AudioSyntax, input: AudioBytes, start: number, frameCount: number): SyncResult {
  const { bytes } = input;
  const sync = checkRun(syntax, input, start, frameCount);
  const needsMeasuring = sync === 'no-sync' && syntax instanceof MpegAudioSyntax && syntax.isFreeFormat(bytes, start);
  if (!needsMeasuring) return sync;
  // The size may be unknown, or have been taken from bytes that only looked like headers.
  if (awaitsBytes(input, start, FREE_FORMAT_LOOKAHEAD)) return 'needs-input';
  syntax.measureFreeFormat(bytes, start, Math.min(bytes.length, start + FREE_FORMAT_LOOKAHEAD));
  return checkRun(syntax, input, start, frameCount);
}

function checkRun(syntax: AudioSyntax, input: AudioBytes, start: number, frameCount: number): SyncResult {
  const { bytes } = input;
  if (awaitsBytes(input, start, FRAME_HEADER_LOOKAHEAD)) return 'needs-input';
  const first = syntax.read(bytes, start);
  if (!first || first.size === 0 || first.substream) return 'no-sync';

  let at = start + first.size;
  for (let found = 1; found < frameCount; found++) {
    if (awaitsBytes(input, at, FRAME_HEADER_LOOKAHEAD)) return 'needs-input';
    if (input.needsFullRun && at + FRAME_HEADER_LOOKAHEAD > bytes.length) return 'no-sync';
    // One header may be chance, so only a later frame may be truncated by the end of the stream.
    const isAtEnd = at === bytes.length || (found > 1 && at > bytes.length);
    if (isAtEnd || tagSize(bytes, at) > 0) return 'in-sync';
    const header = syntax.read(bytes, at);
    if (!header || header.size === 0 || !isSameStream(first.format, header.format)) return 'no-sync';
    at += header.size;
  }
  return 'in-sync';
}
