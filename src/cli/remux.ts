import type { Command } from 'commander';
import { remux, type RemuxOptions, type RemuxResult } from '../node.js';
import {
  choiceOption,
  inputOf,
  outputOf,
  outputOption,
  parseNumberList,
  parseWholeNumber,
  POSITION_HELP,
  type OutputFlags,
} from './arguments.js';
import { addAudioOptions } from './audio-options.js';
import { interruptOptions, isLive } from './interrupt.js';
import { OutputClosed } from './terminal.js';
import { addRangeOptions, addRunningOptions, runWritingJob } from './writing.js';

interface RemuxFlags extends RemuxOptions, OutputFlags {
  track?: number[];
}

const FORMATS = ['ts', 'mp4', 'mov', 'wav', 'scc', 'mcc'];

const EXAMPLES = `
${POSITION_HELP}

Examples:
  mxfkit remux programme.mxf -o programme.ts --mux-rate 20M
  mxfkit remux programme.mxf --start 10:02:00:00 --duration 30s -o clip.mov
  mxfkit remux programme.mxf --track 2,3 -o sound.wav
  mxfkit remux live.mxf --format ts --realtime -o - | ffplay -`;

export function addRemuxCommand(program: Command): void {
  const command = program
    .command('remux')
    .summary('play an MXF file out as a transport stream, MOV, MP4 or WAV')
    .description('Put the tracks of an MXF file into another format, without re-encoding the picture.')
    .argument('<file>', 'a file or URL; - is standard input')
    .addOption(outputOption('file', 'the file to write; - is standard output'))
    .optionsGroup('Content:')
    .option('--track <numbers>', 'only these tracks, as 2 or 1,3', parseNumberList)
    .option('--program <number>', 'the programme, where the input is a transport stream', parseWholeNumber);
  addRangeOptions(command);
  addAudioOptions(command)
    .optionsGroup('Format:')
    .addOption(choiceOption('--format <name>', "what to write, if the output's extension does not say", FORMATS))
    .option('--mux-rate <bits>', 'a constant rate for a transport stream, as 20M')
    .option('--realtime', 'pace a transport stream by its clock, and follow a growing file')
    .option('--fragmented', 'write MP4 or MOV in fragments, as for a pipe');
  addRunningOptions(command, { hasIdentifiers: false }).addHelpText('after', EXAMPLES).action(runRemux);
}

async function runRemux(input: string, flags: RemuxFlags, command: Command): Promise<void> {
  const { output, json, quiet, track: tracks, ...options } = flags;
  const interrupt = interruptOptions(options.realtime || isLive(input));
  await runWritingJob(command, { output, json, quiet }, (onProgress) =>
    remux(inputOf(input), outputOf(output), { ...options, ...interrupt, tracks, onProgress }).catch(endIfPipeClosed),
  );
}

/** A player that is closed has had all that it wants. */
function endIfPipeClosed(error: unknown): Promise<RemuxResult> {
  const { cause } = error as { cause?: { code?: string } };
  const isClosedPipe = cause?.code === 'EPIPE' || cause?.code === 'ECONNRESET';
  throw isClosedPipe ? new OutputClosed() : error;
}
