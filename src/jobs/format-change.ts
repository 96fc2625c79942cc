import type { Reporter } from '../core/diagnostics.js';
import { MxfError } from '../core/errors.js';
import { FORMAT_CHANGE_REMEDY, SPLIT_ADVICE } from '../media/stream.js';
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
    const text = `${reason} at frame ${frame}; ${outcome}. ${SPLIT_ADVICE}`;
    reporter.forFile(file).flagError('format-changed', text, offset);
    return;
  }
  const rest = change.isImpassable ? 'cut the stream at this byte for the rest' : `the rest with \`start: ${frame}\``;
  const remedy = `${FORMAT_CHANGE_REMEDY}. Or wrap the first part with \`end: ${frame}\`, and ${rest}`;
  throw new MxfError('format-changed', reason, remedy, { file, offset });
}

/** Says that a split ends at a change of format, because it cannot go on in a new file either. */
export function reportUnfollowedChange({ error }: TimedFormatChange, reporter: Reporter): void {
  const { reason, file, offset } = error;
  const text =
    `${reason}, and the last file ends there: a split goes on only in a codec that can be wrapped, and at a new frame ` +
    'rate or codec only with one picture track. Choose the streams that can go on with `streams`';
  reporter.forFile(file).flagError('format-changed', text, offset);
}
