import type { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { OpenFile } from '../../formats/mxf/demux/open.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Job } from '../../media/job.js';
import type { Settings } from '../wrap/options.js';
import { openElementary } from './elementary.js';
import { identify, type Format } from './identify.js';
import type { OpenInput } from './input.js';
import { openMultiplex } from './multiplex.js';
import { openMxfInput } from './mxf.js';
import { prime } from './priming.js';

/** How a job opens MXF inputs. It closes whatever else it opens for them. */
export interface MxfOpener {
  /** Every input is MXF, whatever its first bytes look like. */
  readonly isForced: boolean;
  open(source: PeekableSource, index: number, reporter: Reporter): Promise<OpenFile>;
}

/** Opens every input, and reads enough of each to know its tracks. */
export async function openInputs(
  sources: PeekableSource[],
  settings: Settings,
  job: Job,
  opener: MxfOpener,
): Promise<OpenInput[]> {
  const inputs: OpenInput[] = [];
  for (const [index, source] of sources.entries()) {
    const own = { ...job, reporter: job.reporter.forFile(source.name) };
    const format: Format = opener.isForced ? { kind: 'mxf' } : await identify(source, own.reporter);
    const input =
      format.kind === 'mxf'
        ? await openMxfInput(await opener.open(source, index, own.reporter), settings, own, sources.length === 1)
        : format.kind === 'ts' || format.kind === 'ps' || format.kind === 'pes'
          ? await openMultiplex(source, format, settings, settings.mapping === 'pes', own)
          : openElementary(source, format, own);
    await prime(input, job.scheduler);
    inputs.push(input);
  }
  if (settings.program !== undefined && !inputs.some(({ kind }) => kind === 'multiplex'))
    throw invalidArgument('Only a transport or program stream has programmes to choose from.');
  if (settings.streams && inputs.every(({ kind }) => kind === 'elementary'))
    throw invalidArgument('Only a multiplex or an MXF file has streams to choose from.');
  return inputs;
}
