import type { CaptionFile } from '../../codecs/captions/caption-file.js';
import { Command, commandOf, hasContent } from '../../codecs/captions/cc-data.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import { formatFields, formatTimecode, timecodeFieldsOf, type Timecode } from '../../core/timecode.js';

/** A programme's first caption may be sent this long before the hour at which it starts. */
const LEAD_MINUTES = 2;
const ERASE_COMMANDS: readonly (number | undefined)[] = [Command.eraseDisplayedMemory, Command.eraseNonDisplayedMemory];

/** The indices of a file's lines, earliest first, by where they lie. A line of SCC may lie across an end of the clip. */
export interface PlacedLines {
  readonly before: Uint32Array;
  readonly inside: Uint32Array;
  readonly after: Uint32Array;
}

/** Says what of a caption file falls outside a clip, which runs from timecode `first` to `last`. */
export function reportOutside(
  file: CaptionFile,
  lines: PlacedLines,
  { first, last }: { first: Timecode; last: Timecode },
  reporter: Reporter,
): void {
  const before = lines.before.filter((index) => hasLineContent(file, index));
  const after = lines.after.filter((index) => hasLineContent(file, index));
  if (before.length === 0 && after.length === 0) {
    const isEmpty = !lines.inside.some((index) => hasLineContent(file, index));
    if (isEmpty) reporter.warn('no-captions', 'it has no captions, so the track has only padding');
    return;
  }
  const sides = [describe(file, before, 'before'), describe(file, after, 'after')].filter(Boolean);
  const range = `${formatTimecode(first)} to ${formatTimecode(last)}`;
  const text = `the clip runs from ${range}, which leaves out ${sides.join(', and ')}`;
  // Many files clear the screen at 00:00:00:00, wherever their programme starts.
  const isCaption = (index: number): boolean => hasLineContent(file, index, ERASE_COMMANDS);
  const firstCaption = before.find(isCaption) ?? after.find(isCaption);
  if (firstCaption === undefined || lines.inside.some(isCaption)) return reporter.warn('captions-outside', text);

  const { hours, minutes, dropFrame } = file.timecodeAt(firstCaption);
  const startHour = minutes >= 60 - LEAD_MINUTES ? (hours + 1) % 24 : hours;
  const start = formatFields({ hours: startHour, minutes: 0, seconds: 0, frames: 0, dropFrame });
  const clip = timecodeFieldsOf(first);
  const isOtherHour = clip.hours !== startHour;
  const advice = isOtherHour ? `; \`timecode: '${start}'\` starts the clip at the hour of the captions` : '';
  reporter.warn('captions-outside', `no caption falls within the clip: ${text}${advice}`);
}

/** Whether a line has more than padding and the `ignored` commands. */
function hasLineContent(file: CaptionFile, index: number, ignored: readonly (number | undefined)[] = []): boolean {
  const line = file.lineAt(index);
  if ('words' in line) return true;
  return line.triplets.some((triplet) => hasContent(triplet) && !ignored.includes(commandOf(triplet)));
}

function describe(file: CaptionFile, indices: Uint32Array, side: string): string | undefined {
  if (indices.length === 0) return undefined;
  const first = formatFields(file.timecodeAt(indices[0]));
  const last = formatFields(file.timecodeAt(indices[indices.length - 1]));
  const range = first === last ? first : `${first} to ${last}`;
  return `captions from ${counted(indices.length, 'line')} ${side} it (${range})`;
}
