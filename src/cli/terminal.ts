import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Diagnostic } from '../node.js';
import { wrongCall } from './arguments.js';

/** Control characters, and those that reorder text: a name read from a file must not steer the terminal. */
const UNSAFE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/** The reader of standard output has gone, as after `| head`. */
export class OutputClosed extends Error {}

function escaped(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Writes lines, and returns when they are written: `process.stdout` would queue without limit. */
function writeLines(fd: number, lines: string[]): void {
  const bytes = Buffer.from(lines.map((line) => `${escaped(line)}\n`).join(''));
  for (let at = 0; at < bytes.length;) {
    try {
      at += writeSync(fd, bytes, at);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EAGAIN') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      else if (fd === 2) return;
      else throw code === 'EPIPE' ? new OutputClosed() : error;
    }
  }
}

export function print(lines: string[], fd = 1): void {
  writeLines(fd, lines);
}

export function printError(...lines: string[]): void {
  writeLines(2, lines);
}

/** JSON leaves some control characters as they are; escaping them keeps the value the same. */
export function printJson(value: unknown, fd = 1): void {
  writeLines(fd, JSON.stringify(value, undefined, 2).split('\n'));
}

export function printDiagnostics(diagnostics: Diagnostic[], isQuiet = false): void {
  for (const { severity, message, count, lastOffset } of diagnostics) {
    if (isQuiet && severity === 'info') continue;
    const repeats =
      count > 1 ? ` (${count} times${lastOffset === undefined ? '' : `, the last at byte ${lastOffset}`})` : '';
    printError(`${severity === 'info' ? 'note' : severity}: ${message}${repeats}`);
  }
}

/** A stream's bytes would steer the terminal, or fill it with noise. */
export function refuseTerminal(output: string): void {
  if (output === '-' && isatty(1))
    throw wrongCall('The output is not for a terminal. Redirect standard output, or give -o a name.');
}
