import { existsSync } from 'node:fs';
import { format, parse } from 'node:path';
import type { Command } from 'commander';
import { edit, type EditOptions, type EditResult } from '../node.js';
import {
  appendToList,
  invalidArgument,
  metadataOf,
  metadataOption,
  STANDARD_STREAM,
  type PrintFlags,
} from './arguments.js';
import { commaList, shellWord } from './format.js';
import { interruptSignal } from './interrupt.js';
import { pathOf } from './locations.js';
import { withProgress } from './progress.js';
import { printResult } from './result.js';
import { translateResult } from './translate.js';

const EXAMPLES = `
If it is stopped, the file is whole, and the same command completes the change.

Examples:
  mxfkit edit programme.mxf --timecode 10:00:00:00 --name "Episode 3"
  mxfkit edit programme.mxf --aspect 16:9 --afd 10 --language deu,fra
  mxfkit edit delivery.mxf --metadata titles.json`;

export function addEditCommand(program: Command): void {
  program
    .command('edit')
    .summary('change timecode, name or metadata in place')
    .description('Change what a finished MXF file says of itself, in place. The essence is not touched.')
    .argument('<file>', 'the MXF file to change')
    .option('--timecode <timecode>', 'of the first frame, as 10:00:00:00, or with ; for drop frame')
    .option('--name <text>', "the clip's name")
    .option('--aspect <ratio>', "the picture's shape, as 16:9 or 4:3")
    .option('--afd <code>', 'the active format description, from 0 to 15')
    .option('--language <list>', 'of all sound tracks, or of each, as en or deu,fra', appendToList)
    .addOption(metadataOption())
    .option('--json', 'print the result as JSON')
    .option('-q, --quiet', 'print only warnings and errors')
    .addHelpText('after', EXAMPLES)
    .action(runEdit);
}

async function runEdit(file: string, flags: EditOptions & PrintFlags, command: Command): Promise<void> {
  const { json, quiet, ...options } = flags;
  if (file === STANDARD_STREAM) throw invalidArgument('Standard input cannot be changed in place. Name a file.');
  const signal = interruptSignal();
  const edited = await withProgress(quiet, (onProgress) =>
    edit(file, { ...options, metadata: metadataOf(options), signal, onProgress }),
  );
  const result = translateResult(edited, command);
  printResult(result, { json, quiet, lines: () => [summary(file, result)] });
}

function summary(file: string, { changed, name, timecode }: EditResult): string {
  const clip = commaList([name && `"${name}"`, `timecode ${timecode}`]);
  return changed ? `Changed ${file}: ${clip}` : `${file} needs no change: ${clip}`;
}

/** A line for the shell that makes the changes of an edit in a new file. */
export function rewrapLine(command: Command): string {
  const path = pathOf(command.args[0]);
  const values = command.opts<Record<string, string | string[] | undefined>>();
  const flagsWithValues = command.options.filter(({ required }) => required);
  const flags = flagsWithValues.flatMap((option) => {
    const given = [values[option.attributeName()] ?? []].flat();
    return given.flatMap((value) => [option.long!, value]);
  });
  const words = [asArgument(path), ...flags, '-o', asArgument(unusedNameBeside(path))];
  return `mxfkit wrap ${words.map(shellWord).join(' ')}`;
}

/** A path that begins with a hyphen would be taken for a flag. */
function asArgument(path: string): string {
  return path.startsWith('-') ? `./${path}` : path;
}

function unusedNameBeside(path: string): string {
  const { dir, name } = parse(path);
  for (let number = 1; ; number++) {
    const candidate = format({ dir, name: `${name}-edited${number > 1 ? `-${number}` : ''}`, ext: '.mxf' });
    if (!existsSync(candidate)) return candidate;
  }
}
