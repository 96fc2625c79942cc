import { fstatSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { invalidArgument, STANDARD_STREAM, STDERR, STDOUT } from './arguments.js';

/** Control characters, and those that reorder text: a name read from a file must not steer the terminal. */
const UNSAFE_CHARACTERS = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const FULL_PIPE_WAIT_MS = 5;
const LINES_PER_WRITE = 512;

/** A pipe or socket whose reader has gone, as after `| head`, or a terminal that has hung up. */
const CLOSED_OUTPUT_CODES = ['EPIPE', 'ECONNRESET', 'EIO'];

/** A listing was given up, since nothing reads it any more. */
export class OutputClosed extends Error {}

/** With no reader the lines are dropped and the job goes on, so that its exit status still tells how it ended. */
export function print(lines: string[], fd = STDOUT): void {
  writeLines(lines, fd);
}

/** Returns only when the lines are written, or false if nothing reads them. `process.stdout` would queue without limit. */
function writeLines(lines: string[], fd: number): boolean {
  const bytes = Buffer.from(lines.map((line) => `${escapeUnsafe(line)}\n`).join(''));
  let written = 0;
  while (written < bytes.length) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EAGAIN') {
        sleepSync(FULL_PIPE_WAIT_MS);
        continue;
      }
      // A failure of standard error has nowhere to be reported.
      if (fd === STDERR) return false;
      // From a file, EIO means a bad disk.
      if (CLOSED_OUTPUT_CODES.includes(code ?? '') && !fstatSync(fd).isFile()) return false;
      throw error;
    }
  }
  return true;
}

function escapeUnsafe(text: string): string {
  return text.replace(UNSAFE_CHARACTERS, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Blocks the thread, by waiting for a change to memory that nothing else can reach. */
function sleepSync(milliseconds: number): void {
  const cell = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  Atomics.wait(cell, 0, 0, milliseconds);
}

export function printError(...lines: string[]): void {
  print(lines, STDERR);
}

/** JSON leaves some control characters as they are. `print` escapes them in a way that keeps the value the same. */
export function printJson(value: unknown, fd = STDOUT): void {
  print(jsonLines(value), fd);
}

function jsonLines(value: unknown): string[] {
  return JSON.stringify(value, undefined, 2).split('\n');
}

/** Prints while it reads, so that a list of any length takes the same memory. */
export async function printList<T>(items: AsyncIterable<T>, lineOf: (item: T) => string): Promise<void> {
  const lines: string[] = [];
  try {
    for await (const item of items) {
      lines.push(lineOf(item));
      if (lines.length < LINES_PER_WRITE) continue;
      if (!writeLines(lines.splice(0), STDOUT)) throw new OutputClosed();
    }
  } finally {
    print(lines);
  }
}

/** Prints one JSON object: the list, and then the other properties, which reading the list may have changed. */
export async function printJsonList(
  name: string,
  items: AsyncIterable<unknown>,
  otherProperties: () => object,
): Promise<void> {
  // Commas come before items, because the last item is not known to be the last.
  let separator = ' ';
  const itemLine = (item: unknown): string => {
    const line = `   ${separator}${JSON.stringify(item)}`;
    separator = ',';
    return line;
  };
  print(['{', `  "${name}": [`]);
  try {
    await printList(items, itemLine);
  } finally {
    const afterOpeningBrace = jsonLines(otherProperties()).slice(1);
    print(afterOpeningBrace.length > 0 ? ['  ],', ...afterOpeningBrace] : ['  ]', '}']);
  }
}

/** Where a job's result is printed. Standard output is not free for it when the file itself goes there. */
export function resultDescriptor(output: string): number {
  return output === STANDARD_STREAM ? STDERR : STDOUT;
}

/** A stream's bytes would steer the terminal, or fill it with noise. */
export function refuseTerminal(output: string): void {
  if (output === STANDARD_STREAM && isatty(STDOUT)) {
    throw invalidArgument('The output is not for a terminal. Redirect standard output, or give -o a name.');
  }
}
