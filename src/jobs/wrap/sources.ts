import { invalidArgument } from '../../core/errors.js';
import { OpenFile, type Resolver } from '../../formats/mxf/demux/open.js';
import type { ReadContext } from '../../formats/mxf/demux/read-context.js';
import { interruptible } from '../../io/interruptions.js';
import { PeekableSource } from '../../io/peekable.js';
import type { SourceWithResolver } from '../../io/source.js';
import type { Target } from '../../io/target.js';
import { openInputs, type MxfOpener } from '../inputs/open.js';
import { contextOf, resolverOf } from '../read/open.js';
import type { Settings } from './options.js';
import type { WrapResult } from './recorder.js';
import { wrapWhole } from './whole-multiplex.js';
import { record, Wrap, type WrapInputs } from './wrap.js';

/** Wraps open sources, and closes them and the target whatever happens. `salvage` opens an input as damaged MXF. */
export async function wrapSources(
  sources: SourceWithResolver[],
  target: Target,
  settings: Settings,
  salvage?: (context: ReadContext, resolver: Resolver) => Promise<OpenFile>,
): Promise<WrapResult> {
  const { signal, stop, kernel } = settings;
  const peekable = sources.map(
    (source, index) => new PeekableSource(interruptible(source, signal, stop), source.name ?? `input ${index + 1}`),
  );
  const files: OpenFile[] = [];
  const opener: MxfOpener = {
    isForced: salvage !== undefined,
    async open(source, index, reporter) {
      const context = contextOf(source, { kernel, signal }, reporter);
      const resolver = resolverOf(sources[index], settings);
      files.push(await (salvage ? salvage(context, resolver) : OpenFile.open(context, resolver)));
      return files.at(-1)!;
    },
  };
  const inputs: WrapInputs = {
    isRepeatable: sources.every(({ seekable }) => seekable),
    size: sources.reduce((sum, { size }) => sum + (size ?? NaN), 0),
    open: (job, own) => openInputs(peekable, own, job, opener),
  };
  try {
    return await record(target, settings, (recorder) => {
      if (sources.length === 0) throw invalidArgument('There must be at least one input.');
      return settings.mapping === 'multiplex'
        ? wrapWhole(peekable, recorder, settings)
        : new Wrap(inputs, recorder, settings).run();
    });
  } finally {
    for (const file of files) await file.closeExternal();
    for (const source of sources) await source.close?.();
  }
}
