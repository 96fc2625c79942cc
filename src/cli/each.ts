// `wrap --each`: one progress bar for the whole batch, and a table at its end.
import { join } from 'node:path';
import type { Command } from 'commander';
import { wrap, type Diagnostic, type InputOutcome, type NodeWrapOptions } from '../node.js';
import { inputOf, invalidArgument, STANDARD_STREAM, type OutputFlags } from './arguments.js';
import { printDiagnostics } from './diagnostics.js';
import { FAILURE } from './exit-status.js';
import { checksumLines, formatBytes, formatDuration, plural } from './format.js';
import { interruptSignal } from './interrupt.js';
import { withProgress } from './progress.js';
import { print, printError, printJson } from './terminal.js';
import { translateMessage, translateResult } from './translate.js';

/** An outcome as it is printed. */
interface Row extends Omit<InputOutcome, 'error'> {
  error?: { code: string | undefined; message: string };
}

export async function runEach(inputs: string[], flags: NodeWrapOptions & OutputFlags, command: Command): Promise<void> {
  const { output, json, quiet, ...options } = flags;
  if (output === STANDARD_STREAM) throw invalidArgument('With --each, the output is a folder.');
  const startTime = Date.now();
  const rows: Row[] = [];
  const onInputDone = (outcome: InputOutcome): number => rows.push(rowOf(outcome, command));
  let diagnostics: Diagnostic[] = [];
  try {
    const batch = await withProgress(quiet, (onProgress) =>
      wrap(inputs.map(inputOf), output, { ...options, each: true, signal: interruptSignal(), onProgress, onInputDone }),
    );
    diagnostics = translateResult(batch, command).diagnostics;
  } finally {
    // After an interruption too, the user must learn which files are done.
    printDiagnostics(diagnostics, quiet);
    for (const row of rows) printFindings(row, quiet);
    if (json && rows.length > 0) printJson({ inputs: rows, diagnostics });
    else if (!quiet && rows.length > 0) print(table(rows, output, (Date.now() - startTime) / 1000));
  }
  if (rows.some(hasFailed)) process.exitCode = FAILURE;
}

function rowOf({ input, fileName, result, error }: InputOutcome, command: Command): Row {
  if (!error) return { input, fileName, result: translateResult(result!, command) };
  const { code, file, unfinishedFiles } = error as { code?: string; file?: string; unfinishedFiles?: string[] };
  const place = file === undefined ? `${input}: ` : '';
  const leftovers = unfinishedFiles?.length
    ? ` What was written is in ${unfinishedFiles.join(' and ')}, which mxfkit repair can complete.`
    : '';
  const message = place + translateMessage(error.message, command, file) + leftovers;
  return { input, fileName, error: { code, message } };
}

function printFindings({ result, error }: Row, isQuiet: boolean | undefined): void {
  if (error) printError(`error: ${error.message}`);
  else printDiagnostics(result!.diagnostics, isQuiet);
}

function countOf(severity: Diagnostic['severity'], { result }: Row): number {
  return result?.diagnostics.filter((diagnostic) => diagnostic.severity === severity).length ?? 0;
}

/** A job that an error cut short has still finished its file. */
function hasFailed(row: Row): boolean {
  return row.error !== undefined || countOf('error', row) > 0;
}

function statusOf(row: Row): string {
  if (row.error) return 'failed';
  if (hasFailed(row)) return 'cut short';
  const warnings = countOf('warning', row);
  return warnings > 0 ? plural(warnings, 'warning') : 'ok';
}

/** A line of the table, and the lines of the checksums that go under it. */
interface TableEntry {
  cells: string[];
  checksums: string[];
}

/** One for each file that an input gave, since a split gives several. */
function entriesOf(row: Row, folder: string): TableEntry[] {
  const { input, fileName, result, error } = row;
  if (!result) return [{ cells: [statusOf(row), input, error?.code ?? ''], checksums: [] }];
  const files = result.files ?? [{ ...result, path: join(folder, fileName) }];
  return files.map(({ path, bytes, duration, editRate, tracks }) => ({
    cells: [statusOf(row), input, path!, formatBytes(bytes), formatDuration(duration, editRate)],
    checksums: tracks.flatMap(checksumLines),
  }));
}

/** Pads each cell to the width of its column. */
function aligned(cellsByLine: string[][]): string[] {
  const widths: number[] = [];
  for (const cells of cellsByLine) {
    for (const [column, cell] of cells.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const padded = cellsByLine.map((cells) => cells.map((cell, column) => cell.padEnd(widths[column])));
  return padded.map((cells) => cells.join('  ').trimEnd());
}

function table(rows: Row[], folder: string, elapsedSeconds: number): string[] {
  const entries = rows.flatMap((row) => entriesOf(row, folder));
  const entryLines = aligned(entries.map(({ cells }) => cells));
  const lines = entries.flatMap(({ checksums }, index) => [entryLines[index], ...checksums]);
  const failedCount = rows.filter(hasFailed).length;
  const failures = failedCount > 0 ? `; ${failedCount} failed` : '';
  const wrapped = `${rows.length - failedCount} of ${plural(rows.length, 'input')}`;
  return [...lines, `Wrapped ${wrapped} in ${elapsedSeconds.toFixed(2)} s${failures}`];
}
