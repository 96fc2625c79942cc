import { invalidArgument } from '../../core/errors.js';
import { OUTPUT_FORMATS } from '../../formats/formats.js';
import type { SourceWithResolver } from '../../io/source.js';
import type { Target } from '../../io/target.js';
import type { ReadRequest } from '../../media/demuxer.js';
import { Pipeline } from '../pipeline.js';
import { demuxerInputsOf, openByContent, SourceInputs, type DemuxerOpener } from '../source-inputs.js';
import type { Settings } from './options.js';
import { record, type WrapResult } from './record.js';
import { wrapWhole } from './whole.js';

/** Wraps open sources, and closes them and the target whatever happens. */
export async function wrapSources(
  sources: SourceWithResolver[],
  target: Target,
  settings: Settings,
  openDemuxer: DemuxerOpener = openByContent,
): Promise<WrapResult> {
  const demuxerInputs = demuxerInputsOf(sources, settings);
  const inputs = new SourceInputs(demuxerInputs, readRequestOf(settings), openDemuxer);
  try {
    return await record(target, settings, (main, options) => {
      if (sources.length === 0) throw invalidArgument('There must be at least one input.');
      if (settings.mapping === 'multiplex') return wrapWhole(demuxerInputs, main, settings);
      return new Pipeline(inputs, settings).writeTo(main, OUTPUT_FORMATS.mxf, options);
    });
  } finally {
    await inputs.close();
    for (const source of sources) await source.close?.();
  }
}

function readRequestOf({ program, streams, mapping, rate, trim }: Settings): ReadRequest {
  return { program, streams, keepsPes: mapping === 'pes', frameRate: rate, start: trim.start };
}
