import type { Command } from 'commander';
import { join } from 'node:path';
import { unwrap, type NodeTrackOutputs, type UnwrapOptions } from '../node.js';
import { inputOf, interruption, kernelOption, numberList, wrongCall, type CommonFlags } from './arguments.js';
import { describeTrack, formatBytes, hiddenFrames } from './format.js';
import { withProgress } from './progress.js';
import { print, printDiagnostics, printJson, refuseTerminal } from './terminal.js';

const EXAMPLES = `
A position is a frame number from 0, a timecode, or seconds as in 12.5s.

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
    .requiredOption('-o, --output <folder>', 'where track-1.m2v and so on go; - is standard output, for one track')
    .option('--track <numbers>', 'only these tracks, as 2 or 1,3', numberList)
    .option('--start <position>', 'the first frame')
    .option('--end <position>', 'the frame after the last')
    .option('--follow', 'wait for a file that is still being written, until it ends or Ctrl-C')
    .addOption(kernelOption())
    .option('-f, --force', 'replace files that exist')
    .option('--json', 'print the result as JSON')
    .option('-q, --quiet', 'print only warnings and errors')
    .addHelpText('after', EXAMPLES)
    .action(run);
}

async function run(
  input: string,
  flags: UnwrapOptions & CommonFlags & { output: string; track?: number[] },
): Promise<void> {
  const { output, json, quiet, track: tracks, ...options } = flags;
  if (output === '-' && tracks?.length !== 1)
    throw wrongCall('Standard output takes one track. Choose it with --track.');
  refuseTerminal(output);
  const outputs: NodeTrackOutputs = output === '-' ? () => ({ fd: 1 }) : output;
  const ending = options.follow || input === '-' ? { stop: interruption() } : { signal: interruption() };
  const result = await withProgress(quiet, (onProgress) =>
    unwrap(inputOf(input), outputs, { ...options, ...ending, tracks, onProgress }),
  );
  printDiagnostics(result.diagnostics, quiet);
  const fd = output === '-' ? 2 : 1;
  const lines = result.tracks.map((track) => {
    const facts = [formatBytes(track.bytes), describeTrack(track), ...hiddenFrames(track)];
    return `Wrote ${output === '-' ? 'standard output' : join(output, track.fileName)}: ${facts.join(', ')}`;
  });
  if (json) printJson(result, fd);
  else if (!quiet) print(lines, fd);
}
