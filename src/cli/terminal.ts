import { fstatSync, statSync, writeSync } from 'node:fs';
import type { Diagnostic } from '../node.js';
import { wrongCall } from './arguments.js';

/** Control characters, and those that reorder text: a name read from a file must not steer the terminal. */
const UNSAFE = /[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/g;

/** The reader of standard output has gone, as after `| head`. */
export class OutputClosed extends Error {}

function escaped(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Writes lines, and returns when they are written: `process.stdout` would queue without limit, and is slow to start. */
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
export async function refuseTerminal(output: string): Promise<void> {
  if (output === '-' && (await isTerminal(1)))
    throw wrongCall('The output is not for a terminal. Redirect standard output, or give -o a name.');
}

/** node:tty takes a while to load, so it is asked only about a device. */
export async function isTerminal(fd: number): Promise<boolean> {
  return (
    fstatSync(fd).isCharacterDevice() &&
    fstatSync(fd).rdev !== statSync('/dev/null', { throwIfNoEntry: false })?.rdev &&
    (await import('node:tty')).isatty(fd)
  );
}
