import { statSync } from 'node:fs';
import { STANDARD_STREAM } from './arguments.js';

/** Whether an input is live, as a pipe or a URL is, and not a regular file. */
export function isLive(input: string): boolean {
  if (input === STANDARD_STREAM) return true;
  try {
    return !statSync(input).isFile();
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

/** A signal that fires at the first SIGINT or SIGTERM, whose name is its reason. A second one ends the process. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (name: NodeJS.Signals): void => {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    controller.abort(name);
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return controller.signal;
}
