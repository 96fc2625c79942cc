#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { VERSION } from '../node.js';
import { checkLocations } from './check-locations.js';
import { addEditCommand } from './edit.js';
import { FAILURE } from './exit-status.js';
import { reportFailure, type Run } from './failure.js';
import { addInfoCommand } from './info.js';
import { addRemuxCommand } from './remux.js';
import { addRepairCommand } from './repair.js';
import { print, printError } from './terminal.js';
import { addUnwrapCommand } from './unwrap.js';
import { addValidateCommand } from './validate.js';
import { addWrapCommand } from './wrap.js';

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
