// What `wrap`, `repair` and `remux`, the commands that write one file, have in common.
import type { Command } from 'commander';
import type { RemuxResult, WrapResult } from '../node.js';
import { kernelOption, type OutputFlags } from './arguments.js';
import {
  checksumLines,
  commaList,
  formatBytes,
  formatDuration,
  formatTimeSince,
  hiddenFrames,
  outputName,
  trackLine,
} from './format.js';
import { withProgress, type ProgressCallback } from './progress.js';
import { printResult } from './result.js';
import { refuseTerminal, resultDescriptor } from './terminal.js';
import { translateResult } from './translate.js';

const DECODABLE_CODECS = ['mp1', 'mp2', 'mp3', 'aac', 'ac3', 'eac3', 'alaw'];

type WritingResult = WrapResult | RemuxResult;

/** Runs a job that writes a file, and says what it made. */
export async function runWritingJob(
  command: Command,
  { output, json, quiet }: OutputFlags,
  job: (onProgress?: ProgressCallback) => Promise<WritingResult>,
): Promise<void> {
  refuseTerminal(output);
  const startTime = Date.now();
  const result = translateResult(await withProgress(quiet, job), command);
  const lines = (): string[] => [...summary(output, result, startTime), ...adviceOn(result, command)];
  printResult(result, { json, quiet, lines, fd: resultDescriptor(output) });
}

function summary(output: string, result: WritingResult, startTime: number): string[] {
  const { duration, editRate, timecode, bytes, kernel } = result;
  const length = `${formatDuration(duration, editRate)} from ${timecode}`;
  return [
    `Wrote ${outputName(output)}: ${formatBytes(bytes)} in ${formatTimeSince(startTime)}, on the ${kernel} kernel`,
    `  ${commaList([length, ...hiddenFrames(result)])}`,
    ...result.tracks.flatMap((track) => [trackLine(track), ...checksumLines(track)]),
    ...(isMxf(result) ? result.externalFiles : []).map((name) => `  sound file ${name}`),
  ];
}

function isMxf(result: WritingResult): result is WrapResult {
  return 'wrapping' in result;
}

export function adviceOn(result: WritingResult, command: Command): string[] {
  return isMxf(result) ? [...preChargeAdvice(command, result), ...pcmAdvice(command, result)] : [];
}

function pcmAdvice(command: Command, { tracks }: WrapResult): string[] {
  const hasDecodableSound = tracks.some(({ codec }) => DECODABLE_CODECS.includes(codec));
  if (!hasFlag(command, '--audio') || !hasDecodableSound) return [];
  return ['  Most editors and play-out servers want PCM sound; --audio pcm decodes it'];
}

function preChargeAdvice(command: Command, { preCharge, rollOut }: WrapResult): string[] {
  if (!hasFlag(command, '--no-pre-charge') || preCharge + rollOut === 0) return [];
  return ['  FFmpeg and GStreamer mishandle hidden frames; with --no-pre-charge every player shows the same'];
}

function hasFlag(command: Command, flag: string): boolean {
  return command.options.some(({ long }) => long === flag);
}

export function addRangeOptions(command: Command): Command {
  return command
    .option('--start <position>', 'the first frame to show')
    .option('--end <position>', 'the frame after the last to show')
    .option('--duration <position>', 'how much to show, in place of --end');
}

export function addRunningOptions(command: Command, { hasIdentifiers = true } = {}): Command {
  command.optionsGroup('Running:').addOption(kernelOption());
  if (hasIdentifiers) command.option('--reproducible', 'give the same bytes for the same input');
  return command
    .option('-f, --force', 'replace the output if it exists')
    .option('--json', 'print the result as JSON')
    .option('-q, --quiet', 'print only warnings and errors');
}
