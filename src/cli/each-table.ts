// The table at the end of `wrap --each`.
import { join } from 'node:path';
import type { Diagnostic, InputOutcome } from '../node.js';
import { checksumLines, formatBytes, formatDuration, formatTimeSince, plural } from './format.js';

/** An outcome as the table and the JSON give it. */
export interface PrintedOutcome extends Omit<InputOutcome, 'error'> {
  error?: { code: string | undefined; message: string };
}

function countOf(severity: Diagnostic['severity'], { result }: PrintedOutcome): number {
  return result?.diagnostics.filter((diagnostic) => diagnostic.severity === severity).length ?? 0;
}

/** A job that an error cut short has still finished its file. */
export function hasFailed(outcome: PrintedOutcome): boolean {
  return outcome.error !== undefined || countOf('error', outcome) > 0;
}

function statusOf(outcome: PrintedOutcome): string {
  if (outcome.error) return 'failed';
  if (hasFailed(outcome)) return 'cut short';
  const warnings = countOf('warning', outcome);
  return warnings > 0 ? plural(warnings, 'warning') : 'ok';
}

/** A line of the table, and the lines of the checksums that go under it. */
interface TableEntry {
  cells: string[];
  checksums: string[];
}

/** One for each file that an input gave, since a split gives several. */
function entriesOf(outcome: PrintedOutcome, folder: string): TableEntry[] {
  const { input, fileName, result, error } = outcome;
  if (!result) return [{ cells: [statusOf(outcome), input, error?.code ?? ''], checksums: [] }];
  const files = result.files ?? [{ ...result, path: join(folder, fileName) }];
  return files.map(({ path, bytes, duration, editRate, tracks }) => ({
    cells: [statusOf(outcome), input, path!, formatBytes(bytes), formatDuration(duration, editRate)],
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

export function tableLines(outcomes: PrintedOutcome[], folder: string, startTime: number): string[] {
  const entries = outcomes.flatMap((outcome) => entriesOf(outcome, folder));
  const entryLines = aligned(entries.map(({ cells }) => cells));
  const lines = entries.flatMap(({ checksums }, index) => [entryLines[index], ...checksums]);
  const failedCount = outcomes.filter(hasFailed).length;
  const failures = failedCount > 0 ? `; ${failedCount} failed` : '';
  const wrapped = `${outcomes.length - failedCount} of ${plural(outcomes.length, 'input')}`;
  return [...lines, `Wrapped ${wrapped} in ${formatTimeSince(startTime)}${failures}`];
}
