import { Option, type Command } from 'commander';
import { repair, type RepairOptions } from '../node.js';
import { inputOf, interruption, outputOf, wholeNumber, type CommonFlags } from './arguments.js';
import { runWriting, withRunningOptions } from './writing.js';

export function addRepairCommand(program: Command): void {
  const command = program
    .command('repair')
    .summary('make a complete file of a cut-off or damaged one')
    .description(
      'Write a complete, valid MXF file with every whole content package of a damaged one, which is not changed.',
    )
    .argument('<file>', 'a file or URL')
    .requiredOption('-o, --output <file>', 'the MXF file to write; - is standard output')
    .option('--timecode <timecode>', "of the first frame (default: the file's)")
    .option('--name <text>', "the clip's name (default: the file's)")
    .addOption(new Option('--profile <name>', 'rdd9 is XDCAM HD').choices(['op1a', 'rdd9']))
    .optionsGroup('Where no header is left:')
    .option('--rate <rate>', 'frames a second, if the video does not say')
    .option('--sample-rate <hertz>', 'of PCM sound (default: 48000, if the sizes fit)', wholeNumber)
    .option('--channels <count>', 'in each PCM track', wholeNumber)
    .option('--bit-depth <bits>', 'of PCM sound: 16, 24 or 32', wholeNumber);
  withRunningOptions(command).action(run);
}

async function run(input: string, flags: RepairOptions & CommonFlags & { output: string }): Promise<void> {
  const { output, json, quiet, ...options } = flags;
  const signal = interruption();
  await runWriting(output, { json, quiet }, (onProgress) =>
    repair(inputOf(input), outputOf(output), { ...options, signal, onProgress }),
  );
}
