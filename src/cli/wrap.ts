import { Option, type Command } from 'commander';
import { wrap, type NodeWrapOptions } from '../node.js';
import {
  inputOf,
  interruption,
  numberList,
  outputOf,
  seconds,
  wholeNumber,
  wrongCall,
  type CommonFlags,
} from './arguments.js';
import { isLive } from './live-input.js';
import { runWriting, withRunningOptions } from './writing.js';

const WRAPPINGS = ['frame', 'clip', 'stripe', 'pes', 'fixed-audio', 'splice', 'closed-gop', 'slave', 'unconstrained'];

const EXAMPLES = `
A position is a frame number from 0, a timecode, or seconds as in 12.5s.

Examples:
  mxfkit wrap programme.m2v programme.wav -o programme.mxf
  mxfkit wrap capture.ts --program 3 -o capture.mxf
  mxfkit wrap long.mxf --start 10:00:05:00 --end 10:01:00:00 -o cut.mxf
  mxfkit wrap master.mxf --profile rdd9 -o delivery.mxf
  some-tuner | mxfkit wrap - -o live.mxf        (Ctrl-C finishes the file)`;

export function addWrapCommand(program: Command): void {
  const command = program
    .command('wrap')
    .summary('put streams into an MXF file, or trim or rewrap one')
    .description(
      'Put MPEG video, sound, WAV, a transport or program stream, or another MXF file into an MXF file, without re-encoding.',
    )
    .argument('<input...>', 'files or URLs, recognised by content; - is standard input')
    .requiredOption('-o, --output <file>', 'the MXF file to write; - is standard output')
    .optionsGroup('Content:')
    .option('--rate <rate>', "frames a second, as 25, 29.97 or 30000/1001 (default: the stream's)")
    .option(
      '--timecode <timecode>',
      "of the first frame, as 10:00:00:00, or with ; for drop frame (default: the stream's)",
    )
    .option('--name <text>', "the clip's name")
    .option('--start <position>', 'the first frame to show')
    .option('--end <position>', 'the frame after the last to show')
    .option('--program <number>', 'the programme of a transport stream', wholeNumber)
    .option('--streams <list>', 'PIDs, stream ids or MXF track numbers, as 256,0x101', numberList)
    .optionsGroup('Layout:')
    .addOption(new Option('--profile <name>', 'rdd9 is XDCAM HD').choices(['op1a', 'rdd9']))
    .addOption(new Option('--wrapping <kind>', 'what one element holds').choices(WRAPPINGS))
    .addOption(
      new Option('--mapping <kind>', 'keep PES headers, or the whole multiplex').choices(['es', 'pes', 'multiplex']),
    )
    .addOption(
      new Option('--interleave <kind>', "sound with its picture, or in the multiplex's order").choices([
        'timeline',
        'source',
      ]),
    )
    .addOption(
      new Option('--prediction <kind>', 'index flags by picture type, or from macroblocks').choices([
        'naive',
        'strict',
      ]),
    )
    .option('--kag <bytes>', 'align every element to a multiple of this', wholeNumber)
    .option('--partition <seconds>', 'length of a body partition; 0 for one (default: 10)', seconds)
    .option('--system-item', 'put a timecode in every content package')
    .option('--constant-size', 'pad elements to one size, under a constant index')
    .option('--external-audio', 'write each sound track to an MXF file beside the output');
  withRunningOptions(command).addHelpText('after', EXAMPLES).action(run);
}

async function run(inputs: string[], flags: NodeWrapOptions & CommonFlags & { output: string }): Promise<void> {
  const { output, json, quiet, ...options } = flags;
  if (inputs.filter((input) => input === '-').length > 1)
    throw wrongCall('Standard input can be only one of the inputs.');
  // A feed has no end but the user's word, so an interruption finishes its file. A file's job is cancelled.
  const ending = inputs.some(isLive) ? { stop: interruption() } : { signal: interruption() };
  await runWriting(output, { json, quiet }, (onProgress) =>
    wrap(inputs.map(inputOf), outputOf(output), { ...options, ...ending, onProgress }),
  );
}
