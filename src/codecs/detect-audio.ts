import { HEADER_LOOKAHEAD, type AudioFormat, type AudioSyntax, type FrameHeader } from '../media/audio-format.js';
import { AdtsSyntax } from './aac/adts.js';
import { LoasSyntax } from './aac/loas.js';
import { Ac3Syntax } from './ac3/syntax.js';
import { MpegAudioSyntax } from './mpeg-audio/syntax.js';
import { tagSize } from './mpeg-audio/tags.js';

/** Room for three of the longest free-format frames. */
const FREE_REACH = 2 ** 14;

/** Three answers, because the bytes that would tell may not have come yet. */
type Verdict = boolean | 'wait';

export function syntaxes(): AudioSyntax[] {
  return [new MpegAudioSyntax(), new AdtsSyntax(), new LoasSyntax(), new Ac3Syntax()];
}

export function isSameStream(a: AudioFormat | undefined, b: AudioFormat | undefined): boolean {
  return !a || !b || (a.sampleRate === b.sampleRate && a.codec.slice(-3) === b.codec.slice(-3));
}

/** Whether `length` frames of one stream follow each other from `at`, or fewer up to the stream's very end. */
export function isChain(syntax: AudioSyntax, bytes: Uint8Array, at: number, length: number, isFinal: boolean): Verdict {
  let first: FrameHeader | undefined;
  for (let count = 0; count < length; count++) {
    if (!isFinal && at + HEADER_LOOKAHEAD > bytes.length) return 'wait';
    if (first && (at === bytes.length || (count > 1 && at > bytes.length) || tagSize(bytes, at) > 0)) return true;
    let header = syntax.read(bytes, at);
    if (header?.size === 0 && !first && syntax instanceof MpegAudioSyntax) {
      if (!isFinal && at + FREE_REACH > bytes.length) return 'wait';
      syntax.measure(bytes, at, Math.min(bytes.length, at + FREE_REACH));
      header = syntax.read(bytes, at);
    }
    if (!header?.size || (first ? !isSameStream(first.format, header.format) : header.continues)) return false;
    first ??= header;
    at += header.size;
  }
  return true;
}

/** The format and offset of the first run of `length` sound frames in `bytes`. */
export function detectAudio(bytes: Uint8Array, length: number, isWhole: boolean): [AudioFormat, number] | undefined {
  const all = syntaxes();
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte !== 0xff && byte !== 0x56 && byte !== 0x0b) continue;
    const syntax = all.find((candidate) => isChain(candidate, bytes, at, length, isWhole && at === 0) === true);
    const format = syntax?.read(bytes, at)?.format;
    if (format) return [format, at];
  }
  return undefined;
}
