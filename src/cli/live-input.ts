import { statSync } from 'node:fs';

/** Whether an input is live, as a pipe or a URL is, and not a regular file. */
export function isLive(input: string): boolean {
  try {
    return input === '-' || !statSync(input).isFile();
  } catch {
    return true;
  }
}
