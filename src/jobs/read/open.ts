import { Reporter } from '../../core/diagnostics.js';
import { listPackets, type KlvInfo } from '../../formats/mxf/demux/klv-list.js';
import { OpenFile, siblingName, type Resolver } from '../../formats/mxf/demux/open.js';
import type { ReadContext } from '../../formats/mxf/demux/read-context.js';
import type { Input } from '../../io/inputs.js';
import { following, interruptible } from '../../io/interruptions.js';
import { Scheduler } from '../../io/scheduler.js';
import type { Source, SourceWithResolver } from '../../io/source.js';
import type { KernelName } from '../../kernel/kernel.js';
import { loadKernel } from '../../kernel/load.js';
import type { JobOptions } from '../job.js';
import { createMxfFile, type MxfFile } from './mxf-file.js';

export interface OpenOptions extends Omit<JobOptions, 'onProgress'> {
  /** Waits at the end of a file that is still being written, until its footer comes. */
  follow?: boolean;
  /** Ends the file where it stands. */
  stop?: AbortSignal;
  /** Gives the file that a locator names. By default only a file beside a path or URL is opened. */
  resolve?: (locator: string) => Input | undefined | Promise<Input | undefined>;
}

export type ListKlvOptions = Pick<OpenOptions, 'signal' | 'headers' | 'fetch'>;

// eslint-disable-next-line @typescript-eslint/no-unused-vars
export function resolverOf(source: SourceWithResolver, _options?: OpenOptions): Resolver {
  return async (locator) => {
    if (source.openLocator) return source.openLocator(locator);
    const name = siblingName(locator);
    return name === undefined ? undefined : source.openSibling?.(name);
  };
}

export function contextOf(
  source: Source,
  { kernel, signal, stop, follow }: OpenOptions,
  reporter = new Reporter(),
): ReadContext {
  signal?.throwIfAborted();
  const waiting = follow ? following(source, signal, stop) : source;
  return {
    source: interruptible(waiting, signal, stop),
    reporter: reporter.forFile(source.name ?? 'input'),
    scheduler: new Scheduler(signal),
    newKernel: () => loadKernel(kernel),
    isFollowed: follow === true && source.seekable,
  };
}

/** Opens a file, and closes its source if that fails. */
export async function openFile(source: SourceWithResolver, options: OpenOptions): Promise<[OpenFile, KernelName]> {
  try {
    const context = contextOf(source, options);
    const { name } = context.newKernel();
    return [await OpenFile.open(context, resolverOf(source, options)), name];
  } catch (error) {
    await source.close?.();
    throw error;
  }
}

export async function openMxfSource(source: SourceWithResolver, options: OpenOptions): Promise<MxfFile> {
  return createMxfFile(...(await openFile(source, options)));
}

export async function* listKlvOf(source: Source, options: OpenOptions): AsyncGenerator<KlvInfo, void> {
  try {
    yield* listPackets(contextOf(source, options));
  } finally {
    await source.close?.();
  }
}
