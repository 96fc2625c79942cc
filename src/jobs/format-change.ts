import type { Reporter } from '../core/diagnostics.js';
import { MxfError } from '../core/errors.js';
import type { TimedFormatChange } from '../media/timed.js';

/**
 * Says that an output ends at a change of format. A live recording cannot be made again, so it is finished there, with
 * an error among its diagnostics. Any other job fails.
 */
export function reportFormatChange(
  change: TimedFormatChange,
  origin: number,
  isLive: boolean,
  reporter: Reporter,
): void {
  const { reason, file, offset } = change.error;
  const frame = change.frame - origin;
  if (isLive) {
    const outcome = 'one MXF track has one format, so the recording is finished there';
    reporter
      .forFile(file)
      .flagError('format-changed', `${reason} at frame ${frame}; ${outcome}. Start another for the rest`, offset);
    return;
  }
  const rest = change.isImpassable ? 'cut the stream at this byte for the rest' : `the rest with \`start: ${frame}\``;
  const hint = `One MXF track has one format: wrap the first part with \`end: ${frame}\`, and ${rest}`;
  throw new MxfError('format-changed', reason, hint, { file, offset });
}
