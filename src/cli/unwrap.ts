import type { Command } from 'commander';
import { join } from 'node:path';
import { unwrap, type NodeTrackOutputs, type UnwrapOptions, type UnwrapResult } from '../node.js';
import {
  checksumOption,
  inputOf,
  invalidArgument,
  kernelOption,
  outputOf,
  outputOption,
  parseNumberList,
  POSITION_HELP,
  STANDARD_STREAM,
  type OutputFlags,
} from './arguments.js';
import { checksumLines, commaList, describeTrack, formatBytes, hiddenFrames, outputName } from './format.js';
import { interruptOptions } from './interrupt.js';
import { withProgress } from './progress.js';
import { printResult } from './result.js';
import { refuseTerminal, resultDescriptor } from './terminal.js';
import { translateResult } from './translate.js';

interface UnwrapFlags extends UnwrapOptions, OutputFlags {
  track?: number[];
}

const EXAMPLES = `
${POSITION_HELP}

Examples:
  mxfkit unwrap programme.mxf -o tracks
  mxfkit unwrap programme.mxf --track 2 --start 10:00:05:00 --end 30s -o sound
  mxfkit unwrap live.mxf --follow --track 1 -o - | ffplay -`;

export function addUnwrapCommand(program: Command): void {
  program
    .command('unwrap')
    .summary('take the tracks out of an MXF file')
    .description('Write each track of an MXF file as a playable file: MPEG as its own bytes, PCM as WAV.')
    .argument('<file>', 'a file or URL; - is standard input')
    .addOption(outputOption('folder', 'where track-1.m2v and so on go; - is standard output, for one track'))
    .option('--track <numbers>', 'only these tracks, as 2 or 1,3', parseNumberList)
    .option('--start <position>', 'the first frame')
    .option('--end <position>', 'the frame after the last')
    .option('--duration <position>', 'how long the range lasts, in place of --end')
    .option('--follow', 'wait for a file that is still being written, until it ends or Ctrl-C')
    .addOption(checksumOption())
    .addOption(kernelOption())
    .option('-f, --force', 'replace files that exist')
    .option('--json', 'print the result as JSON')
    .option('-q, --quiet', 'print only warnings and errors')
    .addHelpText('after', EXAMPLES)
    .action(runUnwrap);
}

async function runUnwrap(input: string, flags: UnwrapFlags, command: Command): Promise<void> {
  const { output, json, quiet, track: tracks, ...options } = flags;
  const outputs = trackOutputsOf(output, tracks);
  const interrupt = interruptOptions(options.follow || input === STANDARD_STREAM);
  const unwrapped = await withProgress(quiet, (onProgress) =>
    unwrap(inputOf(input), outputs, { ...options, ...interrupt, tracks, onProgress }),
  );
  const result = translateResult(unwrapped, command);
  printResult(result, { json, quiet, lines: () => summary(output, result), fd: resultDescriptor(output) });
}

function trackOutputsOf(output: string, tracks: number[] | undefined): NodeTrackOutputs {
  if (output !== STANDARD_STREAM) return output;
  if (tracks?.length !== 1) throw invalidArgument('Standard output takes one track. Choose it with --track.');
  refuseTerminal(output);
  return () => outputOf(output);
}

function summary(output: string, { tracks }: UnwrapResult): string[] {
  return tracks.flatMap((track) => {
    const name = output === STANDARD_STREAM ? outputName(output) : join(output, track.fileName);
    const details = commaList([formatBytes(track.bytes), describeTrack(track), ...hiddenFrames(track)]);
    return [`Wrote ${name}: ${details}`, ...checksumLines(track)];
  });
}
