import { statSync } from 'node:fs';
// eslint-disable-next-line no-restricted-imports -- It changes the whole process, so the public API does not offer it.
import { keepPoolForWriting } from '../io/node/file-access.js';

/** Whether an input is a feed, such as a pipe or a URL, and not a regular file. */
export function isLive(input: string): boolean {
  try {
    return input === '-' || !statSync(input).isFile();
  } catch {
    return true;
  }
}

/** Speeds up a job on files. A feed needs the thread pool to wait in. */
export function queueWritesFor(inputs: string[]): void {
  if (!inputs.some(isLive)) keepPoolForWriting();
}
