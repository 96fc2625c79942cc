#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { MxfError, VERSION } from '../node.js';
import { addInfoCommand } from './info.js';
import { addRepairCommand } from './repair.js';
import { OutputClosed, printError } from './terminal.js';
import { addUnwrapCommand } from './unwrap.js';
import { addValidateCommand } from './validate.js';
import { addWrapCommand } from './wrap.js';

const FAILURE = 1;
const WRONG_CALL = 2;
/** What a shell gives for a process that a signal ended. */
const SIGNALLED = { SIGINT: 130, SIGTERM: 143 };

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
function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_CALL;
  if (error instanceof OutputClosed) return 0;
  if (error === 'SIGINT' || error === 'SIGTERM') {
    printError('Interrupted. What was written is unfinished; mxfkit repair completes an MXF file.');
    return SIGNALLED[error];
  }
  if (error instanceof MxfError) {
    const left = error.unfinishedFile
      ? ` What was written is in ${error.unfinishedFile}${/track-\d+\./.test(error.unfinishedFile) ? '' : ', which mxfkit repair can complete'}.`
      : '';
    printError(`error: ${error.message}${left}`);
    return FAILURE;
  }
  const { code, message } = error as NodeJS.ErrnoException;
  printError(
    `error: ${code ? message : `${String(error)}. This is a fault in mxfkit: please report it, with the input if you can.`}`,
  );
  return code === 'invalid-argument' ? WRONG_CALL : FAILURE;
}

createProgram()
  .parseAsync()
  .then(
    () => process.exit(),
    (error) => process.exit(explain(error)),
  );
