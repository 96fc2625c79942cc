#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { MxfError, VERSION } from '../node.js';
import { STANDARD_STREAM } from './arguments.js';
import { addEditCommand, rewrapLine } from './edit.js';
import { FAILURE, SIGNALLED, SUCCESS, WRONG_CALL } from './exit-status.js';
import { addInfoCommand } from './info.js';
import { isInterruption } from './interrupt.js';
import { checkLocations, UnreadableInput } from './locations.js';
import { addRemuxCommand } from './remux.js';
import { addRepairCommand } from './repair.js';
import { OutputClosed, print, printError } from './terminal.js';
import { translateMessage } from './translate.js';
import { addUnwrapCommand } from './unwrap.js';
import { addValidateCommand } from './validate.js';
import { addWrapCommand } from './wrap.js';

/** The command that is running, and what a message about its failure needs to know. */
interface Run {
  command: Command;
  output?: string;
  /** Whether the output was there before the job began. */
  isReplacing?: boolean;
}

function createProgram(): Command {
  const linesOf = (text: string): string[] => text.replace(/\n$/, '').split('\n');
  const program = new Command('mxfkit')
    .description('Put MPEG streams into MXF, and read, trim, check, repair and play out such files.')
    .version(VERSION)
    .exitOverride()
    // Unlike `process.stdout`, these have written when they return, and take a closed pipe quietly.
    .configureOutput({ writeOut: (text) => print(linesOf(text)), writeErr: (text) => printError(...linesOf(text)) })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', '\nExit status: 0 success, 1 bad input, invalid file or I/O failure, 2 wrong call.');
  addWrapCommand(program);
  addInfoCommand(program);
  addUnwrapCommand(program);
  addRemuxCommand(program);
  addValidateCommand(program);
  addRepairCommand(program);
  addEditCommand(program);
  return program;
}

/** Says what went wrong, with no stack trace, and returns the exit status. */
function reportFailure(error: unknown, run: Run): number {
  // Commander has printed its own message. It also throws after it has shown the help or the version.
  if (error instanceof CommanderError) return error.exitCode === 0 ? SUCCESS : WRONG_CALL;
  // A reader such as `head` has had all that it wants of a listing. An earlier file's failure still counts.
  if (error instanceof OutputClosed) return Number(process.exitCode ?? SUCCESS);
  if (isInterruption(error)) {
    printError(`Interrupted.${describeInterruptedOutput(run)}`);
    return SIGNALLED[error];
  }
  const { code, message, file, unfinishedFiles = [] } = error as Partial<Omit<MxfError, 'code'>> & { code?: string };
  const leftovers = describeUnfinished(unfinishedFiles, run);
  if (error instanceof MxfError || code === 'invalid-argument') {
    printError(`error: ${translateMessage(message ?? '', run.command, file)}${leftovers}`);
    if (error instanceof UnreadableInput && error.commandLine) printError(`  ${error.commandLine}`);
    if (code === 'cannot-edit') printError(`  ${rewrapLine(run.command)}`);
    return error instanceof MxfError ? FAILURE : WRONG_CALL;
  }
  // An error with a code comes from the system. Any other is a bug.
  const bug = `${String(error)}. This is a fault in mxfkit: please report it, with the input if you can.`;
  printError(`error: ${code ? message : bug}${leftovers}`);
  return FAILURE;
}

function writesMxf({ command }: Run): boolean {
  return !['unwrap', 'remux'].includes(command.name());
}

function describeUnfinished(files: string[], run: Run): string {
  if (files.length === 0) return '';
  const hint = writesMxf(run) ? ', which mxfkit repair can complete' : '';
  return ` What was written is in ${files.join(' and ')}${hint}.`;
}

/** A cancelled job leaves a new file unfinished, and removes a replacement. */
function describeInterruptedOutput(run: Run): string {
  const { output, isReplacing } = run;
  if (run.command.name() === 'edit') return ' The file is whole, and the same command completes the change.';
  if (output === undefined) return '';
  if (output === STANDARD_STREAM) return ' What was written is unfinished.';
  if (run.command.opts<{ split?: string }>().split !== undefined) {
    return ' Every file but the last is finished. If that one is new, mxfkit repair can complete it.';
  }
  if (!existsSync(output)) return '';
  if (run.command.name() === 'unwrap') return ` Any new files in ${output} are unfinished.`;
  return isReplacing ? ` ${output} was not replaced.` : describeUnfinished([output], run);
}

async function main(): Promise<void> {
  const program = createProgram();
  let run: Run = { command: program };
  program.hook('preAction', (_, command) => {
    checkLocations(command);
    const { output } = command.opts<{ output?: string }>();
    run = { command, output, isReplacing: output !== undefined && existsSync(output) };
  });
  // The event loop runs dry only if the job waits for something that can never come, which is no success.
  process.once('beforeExit', () => {
    printError('error: the job ended before it was finished. This is a fault in mxfkit: please report it.');
    process.exit(FAILURE);
  });
  try {
    await program.parseAsync(process.argv, { from: 'node' });
  } catch (error) {
    process.exitCode = reportFailure(error, run);
  }
  // An input that is still open, such as a pipe, must not keep the process alive.
  process.exit();
}

void main();
