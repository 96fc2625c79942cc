import type { Reporter } from '../core/diagnostics.js';
import type { MxfError } from '../core/errors.js';

/** The refusal of a picture codec that has no row in the table of codecs. */
export function unsupportedVideo(codec: string, reporter: Reporter): MxfError {
  const hint = "Encode it as MPEG-2 or AVC first, or keep a whole multiplex as it is with `mapping: 'multiplex'`";
  return reporter.error('unsupported-format', `its video is ${nameOf(codec)}, which ST 381-2 does not map`, hint);
}

function nameOf(codec: string): string {
  if (codec === 'unknown') return 'of an unknown codec';
  return codec === 'hevc' ? 'HEVC (H.265)' : codec.toUpperCase();
}
