// What the command says when a job fails or is interrupted.
import { existsSync } from 'node:fs';
import { CommanderError, type Command } from 'commander';
import { MxfError } from '../node.js';
import { STANDARD_STREAM } from './arguments.js';
import { rewrapLine } from './edit.js';
import { FAILURE, SIGNALLED, SUCCESS, WRONG_CALL } from './exit-status.js';
import { isInterruption } from './interrupt.js';
import { UnreadableInput } from './protocol-advice.js';
import { OutputClosed, printError } from './terminal.js';
import { translateMessage } from './translate.js';

/** The fields of an `MxfError` that a message needs. A system error has only `code`, and a bug has none. */
export interface JobError extends Error {
  code?: string;
  file?: string;
  unfinishedFiles?: string[];
}

/** The command that is running, and what a message about its failure needs to know. */
export interface Run {
  command: Command;
  output?: string;
  /** Whether the output was there before the job began. */
  isReplacing?: boolean;
}

/** Says what went wrong, with no stack trace, and returns the exit status. */
export function reportFailure(error: unknown, run: Run): number {
  // Commander has printed its own message. It also throws after it has shown the help or the version.
  if (error instanceof CommanderError) return error.exitCode === 0 ? SUCCESS : WRONG_CALL;
  // A reader such as `head` has had all that it wants of a listing. An earlier file's failure still counts.
  if (error instanceof OutputClosed) return Number(process.exitCode ?? SUCCESS);
  if (isInterruption(error)) {
    printError(`Interrupted.${describeInterruptedOutput(run)}`);
    return SIGNALLED[error];
  }
  const { code, message, file, unfinishedFiles = [] } = error as JobError;
  const leftovers = describeUnfinished(unfinishedFiles, run.command);
  if (error instanceof MxfError || code === 'invalid-argument') {
    printError(`error: ${translateMessage(message, run.command, file)}${leftovers}`);
    if (error instanceof UnreadableInput && error.commandLine) printError(`  ${error.commandLine}`);
    if (code === 'cannot-edit') printError(`  ${rewrapLine(run.command)}`);
    return error instanceof MxfError ? FAILURE : WRONG_CALL;
  }
  // An error with a code comes from the system. Any other is a bug.
  const bug = `${String(error)}. This is a fault in mxfkit: please report it, with the input if you can.`;
  printError(`error: ${code ? message : bug}${leftovers}`);
  return FAILURE;
}

/** A sentence to add to a message, or nothing if no file was left. */
export function describeUnfinished(files: string[], command: Command): string {
  if (files.length === 0) return '';
  const writesMxf = !['unwrap', 'remux'].includes(command.name());
  const remedy = writesMxf ? ', which mxfkit repair can complete' : '';
  return ` What was written is in ${files.join(' and ')}${remedy}.`;
}

/** A cancelled job leaves a new file unfinished, and removes a replacement. */
function describeInterruptedOutput({ command, output, isReplacing }: Run): string {
  const { each, split } = command.opts<{ each?: boolean; split?: string }>();
  if (command.name() === 'edit') return ' The file is whole, and the same command completes the change.';
  if (output === undefined) return '';
  if (output === STANDARD_STREAM) return ' What was written is unfinished.';
  if (split !== undefined && !each) {
    return ' Every file but the last is finished. If that one is new, mxfkit repair can complete it.';
  }
  if (!existsSync(output)) return '';
  if (each) {
    const rest = 'The input in progress, and those after it, are not wrapped';
    return ` ${rest}. If it has left a new file in ${output}, mxfkit repair can complete that.`;
  }
  if (command.name() === 'unwrap') return ` Any new files in ${output} are unfinished.`;
  return isReplacing ? ` ${output} was not replaced.` : describeUnfinished([output], command);
}
