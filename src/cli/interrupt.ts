import { closeSync, statSync } from 'node:fs';
import { isatty } from 'node:tty';
import { STANDARD_STREAM, STDERR, STDIN, STDOUT } from './arguments.js';
import { pathOf } from './locations.js';

/** SIGHUP comes when the terminal is closed, or a remote session is lost. */
const INTERRUPTIONS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

type Interruption = (typeof INTERRUPTIONS)[number];

/** Whether a job was rejected with the reason of `interruptSignal`. */
export function isInterruption(reason: unknown): reason is Interruption {
  return INTERRUPTIONS.some((name) => name === reason);
}

/** Whether an input is live, as a pipe or a URL is, and not a regular file. */
export function isLive(input: string): boolean {
  if (input === STANDARD_STREAM) return true;
  try {
    return !statSync(pathOf(input)).isFile();
  } catch {
    return true;
  }
}

/**
 * The library option that Ctrl-C should trigger. A live input has no other end, so Ctrl-C stops reading and the job
 * finishes its output. A job on files is cancelled.
 */
export function interruptOptions(hasLiveInput: boolean): { stop: AbortSignal } | { signal: AbortSignal } {
  const signal = interruptSignal();
  return hasLiveInput ? { stop: signal } : { signal };
}

/** A signal that fires at the first interruption, whose name is its reason. A second SIGINT or SIGTERM ends the process. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of INTERRUPTIONS) {
    process.on(name, () => {
      // One hangup can send two signals, the kernel's and the shell's, so SIGHUP keeps its listener.
      process.removeAllListeners('SIGINT').removeAllListeners('SIGTERM');
      controller.abort(name);
    });
  }
  outliveTerminal();
  return controller.signal;
}

/** Lets a job finish its file, and give its exit status, after its terminal has hung up. */
function outliveTerminal(): void {
  const terminals = [STDIN, STDOUT, STDERR].filter((fd) => isatty(fd));
  // The progress bar's writes fail from then on.
  if (terminals.includes(STDERR)) process.stderr.on('error', () => undefined);
  // As it exits, Node restores the mode of each terminal that is still open, and aborts if that fails.
  process.on('exit', () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd);
  });
}
