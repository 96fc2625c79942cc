// `wrap --each`: one progress bar for the whole batch, and a table at its end.
import type { Command } from 'commander';
import { wrap, type Diagnostic, type InputOutcome, type NodeWrapOptions } from '../node.js';
import { inputOf, invalidArgument, STANDARD_STREAM, type OutputFlags } from './arguments.js';
import { printDiagnostics } from './diagnostics.js';
import { hasFailed, tableLines, type PrintedOutcome } from './each-table.js';
import { FAILURE } from './exit-status.js';
import { describeUnfinished, type JobError } from './failure.js';
import { interruptSignal } from './interrupt.js';
import { withProgress } from './progress.js';
import { print, printError, printJson } from './terminal.js';
import { translateMessage, translateResult } from './translate.js';

export async function runEach(inputs: string[], flags: NodeWrapOptions & OutputFlags, command: Command): Promise<void> {
  const { output, json, quiet, ...options } = flags;
  if (output === STANDARD_STREAM) throw invalidArgument('With --each, the output is a folder.');
  const startTime = Date.now();
  const outcomes: PrintedOutcome[] = [];
  const onInputDone = (outcome: InputOutcome): void => {
    outcomes.push(translateOutcome(outcome, command));
  };
  let diagnostics: Diagnostic[] = [];
  try {
    const batch = await withProgress(quiet, (onProgress) =>
      wrap(inputs.map(inputOf), output, { ...options, each: true, signal: interruptSignal(), onProgress, onInputDone }),
    );
    diagnostics = translateResult(batch, command).diagnostics;
  } finally {
    // After an interruption too, the user must learn which files are done.
    printDiagnostics(diagnostics, quiet);
    for (const outcome of outcomes) printMessages(outcome, quiet);
    if (json && outcomes.length > 0) printJson({ inputs: outcomes, diagnostics });
    else if (!quiet && outcomes.length > 0) print(tableLines(outcomes, output, startTime));
  }
  if (outcomes.some(hasFailed)) process.exitCode = FAILURE;
}

function translateOutcome({ input, fileName, result, error }: InputOutcome, command: Command): PrintedOutcome {
  if (!error) return { input, fileName, result: translateResult(result!, command) };
  const { code, file, unfinishedFiles = [] }: JobError = error;
  const place = file === undefined ? `${input}: ` : '';
  const message = place + translateMessage(error.message, command, file) + describeUnfinished(unfinishedFiles, command);
  return { input, fileName, error: { code, message } };
}

function printMessages({ result, error }: PrintedOutcome, isQuiet: boolean | undefined): void {
  if (error) printError(`error: ${error.message}`);
  else printDiagnostics(result!.diagnostics, isQuiet);
}
