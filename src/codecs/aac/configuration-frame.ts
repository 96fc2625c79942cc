import { hasProgramConfig } from './adts.js';
import { hasLoasSyncWord, hasStreamMuxConfig } from './loas.js';

/**
 * Whether a frame carries a configuration that later frames may rely on: a StreamMuxConfig in LATM, or in ADTS a
 * program config element in place of a channel configuration. FFmpeg writes that element in its first frame alone.
 */
export function carriesAacConfiguration(frame: Uint8Array): boolean {
  return hasLoasSyncWord(frame, 0) ? hasStreamMuxConfig(frame, 0) : hasProgramConfig(frame, 0);
}
