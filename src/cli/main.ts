#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { MxfError, VERSION } from '../node.js';
import { FAILURE, SIGNALLED, SUCCESS, WRONG_CALL } from './exit-status.js';
import { addInfoCommand } from './info.js';
import { addRepairCommand } from './repair.js';
import { OutputClosed, printError } from './terminal.js';
import { translateMessage } from './translate.js';
import { addUnwrapCommand } from './unwrap.js';
import { addValidateCommand } from './validate.js';
import { addWrapCommand } from './wrap.js';

/** The names that `unwrap` gives its files, which are not MXF and so cannot be repaired. */
const TRACK_FILE_NAME = /track-\d+\./;

function createProgram(): Command {
  const program = new Command('mxfkit')
    .description('Put MPEG streams into MXF, and read, trim, check and repair such files.')
    .version(VERSION)
    .exitOverride()
    .configureOutput({ outputError: (text) => printError(...text.trimEnd().split('\n')) })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', '\nExit status: 0 success, 1 bad input, invalid file or I/O failure, 2 wrong call.');
  addWrapCommand(program);
  addInfoCommand(program);
  addUnwrapCommand(program);
  addValidateCommand(program);
  addRepairCommand(program);
  return program;
}

/** Says what went wrong, with no stack trace, and returns the exit status. */
function reportFailure(error: unknown, command: Command): number {
  // Commander has printed its own message. It also throws after it has shown the help or the version.
  if (error instanceof CommanderError) return error.exitCode === 0 ? SUCCESS : WRONG_CALL;
  if (error instanceof OutputClosed) return SUCCESS;
  if (error === 'SIGINT' || error === 'SIGTERM') {
    printError('Interrupted. What was written is unfinished; mxfkit repair completes an MXF file.');
    return SIGNALLED[error];
  }
  if (error instanceof MxfError) {
    printError(`error: ${translateMessage(error.message, command, error.file)}${describeUnfinishedFile(error)}`);
    return FAILURE;
  }
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'invalid-argument') {
    printError(`error: ${translateMessage(message, command)}`);
    return WRONG_CALL;
  }
  // An error with a code comes from the system. Any other is a bug.
  if (code) printError(`error: ${message}`);
  else printError(`error: ${String(error)}. This is a fault in mxfkit: please report it, with the input if you can.`);
  return FAILURE;
}

function describeUnfinishedFile({ unfinishedFile }: MxfError): string {
  if (!unfinishedFile) return '';
  const hint = TRACK_FILE_NAME.test(unfinishedFile) ? '' : ', which mxfkit repair can complete';
  return ` What was written is in ${unfinishedFile}${hint}.`;
}

async function main(): Promise<void> {
  const program = createProgram();
  let runningCommand = program;
  program.hook('preAction', (_, command) => {
    runningCommand = command;
  });
  try {
    await program.parseAsync();
  } catch (error) {
    process.exitCode = reportFailure(error, runningCommand);
  }
  // An input that is still open, such as a pipe, must not keep the process alive.
  process.exit();
}

void main();
