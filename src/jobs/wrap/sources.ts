import { invalidArgument } from '../../core/errors.js';
import type { SourceWithResolver } from '../../io/source.js';
import type { Target } from '../../io/target.js';
import type { ReadRequest } from '../../media/demuxer.js';
import { demuxerInputsOf, openByContent, SourceInputs, type DemuxerOpener } from '../source-inputs.js';
import type { Settings } from './options.js';
import { wrapInputs, type WrapResult } from './record.js';
import { wrapWhole } from './whole.js';

/** Wraps open sources. */
export async function wrapSources(
  sources: SourceWithResolver[],
  target: Target,
  settings: Settings,
  openDemuxer: DemuxerOpener = openByContent,
): Promise<WrapResult> {
  if (sources.length === 0) throw invalidArgument('There must be at least one input.');
  const demuxerInputs = demuxerInputsOf(sources);
  if (settings.mapping === 'multiplex') return wrapWhole(demuxerInputs, target, settings);
  return wrapInputs(new SourceInputs(demuxerInputs, readRequestOf(settings), openDemuxer), target, settings);
}

function readRequestOf({ program, streams, mapping, rate, trim }: Settings): ReadRequest {
  return { program, streams, keepsPes: mapping === 'pes', frameRate: rate, start: trim.start };
}
