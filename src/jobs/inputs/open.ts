import { misuse } from '../../core/errors.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Job } from '../job.js';
import type { Settings } from '../wrap/options.js';
import { openElementary } from './elementary.js';
import { identify } from './identify.js';
import type { OpenInput } from './input.js';
import { openMultiplex } from './multiplex.js';
import { prime } from './priming.js';

/** Finds the streams of one input. `isAlone` is false where other inputs may bring a picture. */
export type InputOpener = (
  source: PeekableSource,
  settings: Settings,
  job: Job,
  isAlone: boolean,
) => Promise<OpenInput>;

/** Opens every input, and reads enough of each to know its tracks. */
export async function openInputs(
  sources: PeekableSource[],
  settings: Settings,
  job: Job,
  opener: InputOpener = openByContent,
): Promise<OpenInput[]> {
  const inputs: OpenInput[] = [];
  for (const source of sources) {
    const input = await opener(
      source,
      settings,
      { ...job, reporter: job.reporter.forFile(source.name) },
      sources.length === 1,
    );
    await prime(input, job.pacer);
    inputs.push(input);
  }
  if (settings.program !== undefined && !inputs.some(({ kind }) => kind === 'multiplex'))
    throw misuse('Only a transport or program stream has programmes to choose from.');
  if (settings.streams && inputs.every(({ kind }) => kind === 'elementary'))
    throw misuse('Only a multiplex or an MXF file has streams to choose from.');
  return inputs;
}

const openByContent: InputOpener = async (source, settings, job) => {
  const format = await identify(source, job.reporter);
  if (format.kind === 'ts' || format.kind === 'ps' || format.kind === 'pes')
    return openMultiplex(source, format, settings, settings.mapping === 'pes', job);
  return openElementary(source, format, job);
};
