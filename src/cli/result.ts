import type { Diagnostic } from '../node.js';
import { STDOUT, type PrintFlags } from './arguments.js';
import { printDiagnostics } from './diagnostics.js';
import { FAILURE } from './exit-status.js';
import { print, printJson } from './terminal.js';

interface ResultPrinting extends PrintFlags {
  /** The result as text. */
  lines: () => string[];
  /** Where the result goes, if not to standard output. */
  fd?: number;
  /** Those of the result's diagnostics that are still to be printed, if some have been already. */
  unprinted?: Diagnostic[];
}

/** Prints a job's diagnostics and then its result. A job that an error cut short fails the command. */
export function printResult(result: { diagnostics: Diagnostic[] }, printing: ResultPrinting): void {
  const { json, quiet, lines, fd = STDOUT, unprinted = result.diagnostics } = printing;
  printDiagnostics(unprinted, quiet);
  if (json) printJson(result, fd);
  else if (!quiet) print(lines(), fd);
  if (result.diagnostics.some(({ severity }) => severity === 'error')) process.exitCode = FAILURE;
}
