import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import { REMUX_FORMATS } from '../formats/formats.js';
import type { UnwrapResult } from './unwrap/unwrap.js';
import type { WrapResult } from './wrap/wrap.js';

// FFmpeg chooses a format by the output's name, and of our jobs only `remux` does. A name that suggests otherwise gets a warning.

// prettier-ignore
const OTHER_MEDIA_EXTENSIONS = [
  'mov', 'mp4', 'm4v', 'm4a', 'mkv', 'webm', 'avi', 'flv', 'wmv', 'ts', 'm2t', 'm2ts', 'mts', 'mpg', 'mpeg', 'vob',
  'm1v', 'm2v', 'h264', '264', 'hevc', 'h265', '265',
  'wav', 'aif', 'aiff', 'flac', 'ogg', 'mp2', 'mp3', 'aac', 'ac3', 'eac3',
];
const OTHER_EXTENSIONS = [...OTHER_MEDIA_EXTENSIONS, 'scc', 'mcc'];

/** Whether a name suggests picture or sound, in a format that is read or not. */
export function hasMediaExtension(name: string): boolean {
  return [...OTHER_MEDIA_EXTENSIONS, 'mxf', 'dv', 'gxf', 'lxf'].includes(extensionOf(name));
}

/** Warns where an MXF file is given the name of another format. */
export function withMxfNameWarning(result: WrapResult, output: unknown): WrapResult {
  const path = pathOf(output);
  const extension = extensionOf(path);
  if (!OTHER_EXTENSIONS.includes(extension)) return result;
  const isRemuxFormat = Object.values(REMUX_FORMATS).some(({ extensions }) => extensions.includes(extension));
  const advice = isRemuxFormat
    ? '`remux()` writes the format that the name suggests'
    : '`unwrap()` takes its tracks out as elementary streams and WAV files';
  const text = `it is an MXF file, whatever its name, so give it one that ends in .mxf; ${advice}`;
  return withWarning(result, path, text);
}

/** Warns where the folder of an unwrap is given the name of a file. */
export function withFolderNameWarning(result: UnwrapResult, folder: unknown): UnwrapResult {
  const path = pathOf(folder);
  if (![...OTHER_EXTENSIONS, 'mxf'].includes(extensionOf(path))) return result;
  const fileNames = result.tracks.map(({ fileName }) => fileName).join(', ');
  return withWarning(result, path, `it is a folder, whatever its name, with a file for each track: ${fileNames}`);
}

/** An output's extension in lower case, or empty if it has none. */
export function extensionOfOutput(output: unknown): string {
  return extensionOf(pathOf(output));
}

/** Empty for an output that is not given by name. */
function pathOf(output: unknown): string {
  if (output instanceof URL) return output.pathname;
  return typeof output === 'string' ? output : '';
}

function extensionOf(path: string): string {
  return /\.(\w+)$/.exec(path)?.[1].toLowerCase() ?? '';
}

function withWarning<Result extends { diagnostics: Diagnostic[] }>(result: Result, path: string, text: string): Result {
  const reporter = new Reporter(path);
  reporter.warn('output-name', text);
  return { ...result, diagnostics: [...result.diagnostics, ...reporter.diagnostics] };
}
