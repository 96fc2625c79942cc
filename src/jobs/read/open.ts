import { Reporter } from '../../core/diagnostics.js';
import { OpenFile, siblingName, type Resolver } from '../../formats/mxf/demux/open.js';
import type { ReadContext } from '../../formats/mxf/demux/read-context.js';
import { following } from '../../io/following.js';
import type { Input } from '../../io/inputs.js';
import { Scheduler } from '../../io/scheduler.js';
import type { Source, SourceWithResolver } from '../../io/source.js';
import type { KernelName } from '../../kernel/kernel.js';
import { loadKernel } from '../../kernel/load.js';
import type { JobOptions } from '../job.js';

export interface OpenOptions extends Omit<JobOptions, 'onProgress'> {
  /** Waits at the end of a file that is still being written, until its footer comes. */
  follow?: boolean;
  /** Ends the file where it stands. */
  stop?: AbortSignal;
  /** Gives the file that a locator names. By default only a file beside a path or URL is opened. */
  resolve?: (locator: string) => Input | undefined | Promise<Input | undefined>;
}

export type ListKlvOptions = Pick<OpenOptions, 'signal' | 'headers' | 'fetch'>;

export function resolverOf(source: SourceWithResolver): Resolver {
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
  return {
    source: follow ? following(source, { signal, stop }) : source,
    reporter: reporter.forFile(source.name ?? 'input'),
    scheduler: new Scheduler(signal),
    newKernel: () => loadKernel(kernel),
    isFollowed: follow === true && source.seekable,
  };
}

export async function openFile(source: SourceWithResolver, options: OpenOptions): Promise<[OpenFile, KernelName]> {
  const context = contextOf(source, options);
  const { name } = context.newKernel();
  return [await OpenFile.open(context, resolverOf(source)), name];
}
