import type { AudioFormat } from '../media/audio-format.js';
import { LOAS_SYNC_BYTE } from './aac/loas.js';
import { AC3_SYNC_BYTE } from './ac3/syntax.js';
import { checkSync, createAudioSyntaxes } from './audio-sync.js';
import type { AudioSyntax } from './audio-syntax.js';
import { MPEG_AUDIO_SYNC_BYTE } from './mpeg-audio/syntax.js';

/**
 * The format and offset of the first run of `frameCount` valid frames in `bytes`. Where `isWhole` says that the bytes
 * are the whole stream, a run at their very start may be shorter.
 */
export function detectAudio(
  bytes: Uint8Array,
  frameCount: number,
  isWhole: boolean,
): [format: AudioFormat, offset: number] | undefined {
  const syntaxes = createAudioSyntaxes();
  for (let at = 0; at < bytes.length; at++) {
    if (!mayStartSyncWord(bytes[at])) continue;
    const input = { bytes, isFinal: true, needsFullRun: !isWhole || at > 0 };
    const syntax = syntaxes.find((candidate) => checkSync(candidate, input, at, frameCount) === 'in-sync');
    const format = syntax?.read(bytes, at)?.format;
    if (format) return [format, at];
  }
  return undefined;
}

/** Whether `bytes` end with `frameCount` frames of one stream, of which the last may be truncated. */
export function endsInAudio(bytes: Uint8Array, frameCount: number): boolean {
  const syntaxes = createAudioSyntaxes();
  const endsAfterFrames = (syntax: AudioSyntax, start: number): boolean => {
    let at = start;
    for (let count = 0; count < frameCount; count++) {
      const size = syntax.read(bytes, at)?.size;
      if (!size) return false;
      at += size;
    }
    return at >= bytes.length;
  };
  return bytes.some((byte, at) => mayStartSyncWord(byte) && syntaxes.some((syntax) => endsAfterFrames(syntax, at)));
}

/** MPEG audio and ADTS start with the same byte. */
function mayStartSyncWord(byte: number): boolean {
  return byte === MPEG_AUDIO_SYNC_BYTE || byte === LOAS_SYNC_BYTE || byte === AC3_SYNC_BYTE;
}
