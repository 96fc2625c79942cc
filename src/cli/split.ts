// `wrap --split`, which lists each file as it is finished.
import type { Command } from 'commander';
import type { SplitFile, WrapResult } from '../node.js';
import type { OutputFlags } from './arguments.js';
import { printDiagnostics } from './diagnostics.js';
import { FAILURE } from './exit-status.js';
import { checksumLines, commaList, formatBytes, formatDuration, hiddenFrames, plural, trackLine } from './format.js';
import { printAboveProgress, withProgress, type ProgressCallback } from './progress.js';
import { print, printJson } from './terminal.js';
import { translateResult } from './translate.js';
import { adviceOn } from './writing.js';

export interface SplitCallbacks {
  onProgress?: ProgressCallback;
  onFile?: (file: SplitFile) => void;
}

export async function runSplitJob(
  command: Command,
  { json, quiet }: OutputFlags,
  job: (callbacks: SplitCallbacks) => Promise<WrapResult>,
): Promise<void> {
  const startTime = Date.now();
  const onFile = json || quiet ? undefined : createFileLister();
  const result = translateResult(await withProgress(quiet, (onProgress) => job({ onProgress, onFile })), command);
  printDiagnostics(result.diagnostics, quiet);
  if (json) printJson(result);
  else if (!quiet) print(closingLines(result, (Date.now() - startTime) / 1000, command));
  if (result.diagnostics.some(({ severity }) => severity === 'error')) process.exitCode = FAILURE;
}

/** Prints a line for each file, and its tracks where they are not those of the file before. */
function createFileLister(): (file: SplitFile) => void {
  let listedFormat: string | undefined;
  return (file) => {
    const { path, bytes, duration, editRate, timecode, tracks, externalFiles } = file;
    const length = `${formatDuration(duration, editRate)} from ${timecode}`;
    const lines = [`Wrote ${path}: ${commaList([formatBytes(bytes), length, ...hiddenFrames(file)])}`];
    // A bit rate or a GOP length that is measured differs a little from file to file.
    const format = tracks.map((track) => trackLine({ ...track, bitRate: undefined, gop: undefined })).join();
    const hasChecksums = tracks.some(({ checksum }) => checksum !== undefined);
    if (format !== listedFormat || hasChecksums) {
      lines.push(...tracks.flatMap((track) => [trackLine(track), ...checksumLines(track)]));
    }
    listedFormat = format;
    lines.push(...externalFiles.map((name) => `  sound file ${name}`));
    try {
      printAboveProgress(() => print(lines));
    } catch {
      // A recording must go on when its log is full, or nothing reads its list any longer.
    }
  };
}

function closingLines(result: WrapResult, elapsedSeconds: number, command: Command): string[] {
  const { files = [], bytes, kernel } = result;
  const hiding = files.find(({ preCharge, rollOut }) => preCharge + rollOut > 0) ?? result;
  return [
    `${plural(files.length, 'file')}: ${formatBytes(bytes)} in ${elapsedSeconds.toFixed(2)} s, on the ${kernel} kernel`,
    ...adviceOn({ ...result, preCharge: hiding.preCharge, rollOut: hiding.rollOut }, command),
  ];
}
