import type { Command } from 'commander';
import type { Progress, WrapResult } from '../node.js';
import { kernelOption, type CommonFlags } from './arguments.js';
import { formatBytes, formatDuration, hiddenFrames, trackLine } from './format.js';
import { withProgress } from './progress.js';
import { print, printDiagnostics, printJson, refuseTerminal } from './terminal.js';

/** Runs a job that writes an MXF file, and says what it made. */
export async function runWriting(
  output: string,
  { json, quiet }: CommonFlags,
  job: (onProgress?: (progress: Progress) => void) => Promise<WrapResult>,
): Promise<void> {
  refuseTerminal(output);
  const start = Date.now();
  const result = await withProgress(quiet, job);
  printDiagnostics(result.diagnostics, quiet);
  const fd = output === '-' ? 2 : 1;
  if (json) printJson(result, fd);
  else if (!quiet) print(summary(output, result, Date.now() - start), fd);
}

function summary(output: string, result: WrapResult, milliseconds: number): string[] {
  const { duration, editRate, timecode, bytes, kernel } = result;
  return [
    `Wrote ${output === '-' ? 'standard output' : output}: ${formatBytes(bytes)} in ${(milliseconds / 1000).toFixed(2)} s, on the ${kernel} kernel`,
    `  ${[`${formatDuration(duration, editRate)} from ${timecode}`, ...hiddenFrames(result)].join(', ')}`,
    ...result.tracks.map(trackLine),
    ...result.externalFiles.map((name) => `  sound file ${name}`),
  ];
}

/** The options of every command that writes an MXF file. */
export function withRunningOptions(command: Command): Command {
  return command
    .optionsGroup('Running:')
    .addOption(kernelOption())
    .option('--reproducible', 'give the same bytes for the same input')
    .option('-f, --force', 'replace the output if it exists')
    .option('--json', 'print the result as JSON')
    .option('-q, --quiet', 'print only warnings and errors');
}
