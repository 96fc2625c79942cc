import type { SingleBar } from 'cli-progress';
import type { Progress } from '../node.js';
import { formatBytes } from './format.js';
import { isTerminal } from './terminal.js';

/** A job that is over sooner than this shows no bar, and does not wait for one to load. */
const DELAY_MS = 150;

/** Runs a job with a progress bar on standard error, if that is a terminal. */
export async function withProgress<T>(
  isQuiet: boolean | undefined,
  run: (onProgress?: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  if (isQuiet) return run();
  const start = Date.now();
  let bar: SingleBar | undefined;
  let loading: Promise<void> | undefined;
  const figuresOf = ({ bytesRead, editUnits }: Progress): object => ({
    frames: editUnits,
    size: formatBytes(bytesRead),
    speed: formatBytes((1000 * bytesRead) / (Date.now() - start)),
  });
  const load = async (progress: Progress): Promise<void> => {
    const { bytesRead, totalBytes } = progress;
    if (!(await isTerminal(2))) return;
    const { SingleBar } = (await import('cli-progress')).default;
    const format = totalBytes
      ? '{bar} {percentage}%  {speed}/s  {eta_formatted} left'
      : '{frames} frames  {size}  {speed}/s';
    bar = new SingleBar({
      format,
      clearOnComplete: true,
      barsize: 30,
      barCompleteChar: '█',
      barIncompleteChar: '░',
      linewrap: true,
    });
    bar.start(totalBytes ?? Infinity, bytesRead, figuresOf(progress));
  };
  try {
    return await run((progress) => {
      if (Date.now() - start > DELAY_MS) loading ??= load(progress);
      bar?.update(progress.bytesRead, figuresOf(progress));
    });
  } finally {
    await loading;
    bar?.stop();
  }
}
