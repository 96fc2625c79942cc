// `wrap --split`, which lists each file as it is finished, with the warnings that have come since the one before.
import type { Command } from 'commander';
import type { Diagnostic, NodeWrapOptions, SplitFile, WrapResult } from '../node.js';
import type { PrintFlags } from './arguments.js';
import { printDiagnostics } from './diagnostics.js';
import {
  checksumLines,
  commaList,
  formatBytes,
  formatDuration,
  formatTimeSince,
  hiddenFrames,
  plural,
  trackLine,
} from './format.js';
import { printAboveProgress, withProgress } from './progress.js';
import { printResult } from './result.js';
import { print } from './terminal.js';
import { translateResult } from './translate.js';
import { adviceOn } from './writing.js';

export type SplitCallbacks = Pick<NodeWrapOptions, 'onProgress' | 'onFile'>;

export async function runSplitJob(
  command: Command,
  { json, quiet }: PrintFlags,
  job: (callbacks: SplitCallbacks) => Promise<WrapResult>,
): Promise<void> {
  const startTime = Date.now();
  const takeUnprinted = createUnprintedFilter();
  const listFile = json || quiet ? undefined : createFileLister();
  const onFile = (file: SplitFile, soFar: Diagnostic[]): void => {
    const { diagnostics } = translateResult({ diagnostics: soFar }, command);
    printAboveProgress(() => printDiagnostics(takeUnprinted(diagnostics), quiet));
    listFile?.(file);
  };
  const result = translateResult(await withProgress(quiet, (onProgress) => job({ onProgress, onFile })), command);
  const lines = (): string[] => closingLines(result, startTime, command);
  printResult(result, { json, quiet, lines, unprinted: takeUnprinted(result.diagnostics) });
}

/** Each call gives the diagnostics that are new, or have occurred again, since the call before. */
function createUnprintedFilter(): (diagnostics: Diagnostic[]) => Diagnostic[] {
  const printedCounts = new Map<string, number>();
  return (diagnostics) => {
    const unprinted = diagnostics.filter(({ message, count }) => count > (printedCounts.get(message) ?? 0));
    for (const { message, count } of unprinted) printedCounts.set(message, count);
    return unprinted;
  };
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

function closingLines(result: WrapResult, startTime: number, command: Command): string[] {
  const { files = [], bytes, kernel } = result;
  const withHiddenFrames = files.find((file) => file.preCharge + file.rollOut > 0) ?? result;
  const { preCharge, rollOut } = withHiddenFrames;
  return [
    `${plural(files.length, 'file')}: ${formatBytes(bytes)} in ${formatTimeSince(startTime)}, on the ${kernel} kernel`,
    ...adviceOn({ ...result, preCharge, rollOut }, command),
  ];
}
