import type { Command } from 'commander';
import { repair, type RepairOptions } from '../node.js';
import {
  inputOf,
  metadataOf,
  metadataOption,
  outputOf,
  outputOption,
  parseNumberList,
  parseWholeNumber,
  profileOption,
  type OutputFlags,
} from './arguments.js';
import { interruptSignal } from './interrupt.js';
import { addRunningOptions, runWritingJob } from './writing.js';

export function addRepairCommand(program: Command): void {
  const command = program
    .command('repair')
    .summary('make a complete file of a cut-off or damaged one')
    .description(
      'Write a complete, valid MXF file with every whole content package of a damaged one, which is not changed.',
    )
    .argument('<file>', 'a file or URL')
    .addOption(outputOption('file', 'the MXF file to write; - is standard output'))
    .option('--timecode <timecode>', "of the first frame (default: the file's)")
    .option('--name <text>', "the clip's name (default: the file's)")
    .option('--streams <list>', 'only the tracks with these numbers, as 1,3', parseNumberList)
    .addOption(profileOption())
    .addOption(metadataOption())
    .optionsGroup('Where no header is left:')
    .option('--rate <rate>', 'frames a second, if the video does not say')
    .option('--sample-rate <hertz>', 'of PCM sound (default: 48000, if the sizes fit)', parseWholeNumber)
    .option('--channels <count>', 'in each PCM track', parseWholeNumber)
    .option('--bit-depth <bits>', 'of PCM sound: 16, 24 or 32', parseWholeNumber);
  addRunningOptions(command).action(runRepair);
}

async function runRepair(input: string, flags: RepairOptions & OutputFlags, command: Command): Promise<void> {
  const { output, json, quiet, ...options } = flags;
  const signal = interruptSignal();
  await runWritingJob(command, { output, json, quiet }, (onProgress) =>
    repair(inputOf(input), outputOf(output), { ...options, metadata: metadataOf(options), signal, onProgress }),
  );
}
