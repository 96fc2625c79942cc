import { isatty } from 'node:tty';
import { SingleBar } from 'cli-progress';
import type { Progress } from '../node.js';
import { formatBytes } from './format.js';

/** A job that is over sooner than this shows no bar. */
const DELAY_MS = 150;

/** Runs a job with a progress bar on standard error, if that is a terminal. */
export async function withProgress<T>(
  isQuiet: boolean | undefined,
  run: (onProgress?: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  if (isQuiet || !isatty(2)) return run();
  const start = Date.now();
  let bar: SingleBar | undefined;
  const show = ({ bytesRead, totalBytes, editUnits }: Progress): void => {
    const elapsed = Date.now() - start;
    if (elapsed <= DELAY_MS) return;
    const figures = {
      frames: editUnits,
      size: formatBytes(bytesRead),
      speed: formatBytes((1000 * bytesRead) / elapsed),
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
    bar?.stop();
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
