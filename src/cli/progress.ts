import { isatty } from 'node:tty';
import { SingleBar } from 'cli-progress';
import type { Progress } from '../node.js';
import { STDERR } from './arguments.js';
import { formatBytes } from './format.js';

/** A job that is over sooner than this shows no bar. */
const DELAY_MS = 150;

export type ProgressCallback = (progress: Progress) => void;

/** The bar that is on the terminal, if any is. */
let bar: SingleBar | undefined;

/** Takes the bar away for some lines to be printed. The next report of progress draws it again, below them. */
export function printAboveProgress(printLines: () => void): void {
  removeBar();
  printLines();
}

function removeBar(): void {
  bar?.stop();
  bar = undefined;
}

/** Runs a job with a progress bar on standard error, if that is a terminal. */
export async function withProgress<T>(
  isQuiet: boolean | undefined,
  run: (onProgress?: ProgressCallback) => Promise<T>,
): Promise<T> {
  if (isQuiet || !isatty(STDERR)) return run();
  const startTime = Date.now();
  const show = ({ bytesRead, totalBytes, editUnits }: Progress): void => {
    const elapsedMs = Date.now() - startTime;
    if (elapsedMs <= DELAY_MS) return;
    const figures = {
      frames: editUnits,
      size: formatBytes(bytesRead),
      speed: formatBytes((1000 * bytesRead) / elapsedMs),
    };
    if (!bar) {
      bar = createBar(Boolean(totalBytes));
      bar.start(totalBytes ?? Infinity, bytesRead, figures);
    }
    bar.update(bytesRead, figures);
  };
  try {
    return await run(show);
  } finally {
    removeBar();
  }
}

function createBar(hasTotal: boolean): SingleBar {
  return new SingleBar({
    format: hasTotal ? '{bar} {percentage}%  {speed}/s  {eta_formatted} left' : '{frames} frames  {size}  {speed}/s',
    clearOnComplete: true,
    barsize: 30,
    barCompleteChar: '█',
    barIncompleteChar: '░',
    linewrap: true,
  });
}
