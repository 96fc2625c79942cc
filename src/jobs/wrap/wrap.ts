import { invalidArgument } from '../../core/errors.js';
import { OUTPUT_FORMATS } from '../../formats/formats.js';
import type { MxfSummary } from '../../formats/mxf/mux/file-set.js';
import type { SourceWithResolver } from '../../io/source.js';
import type { Target } from '../../io/target.js';
import type { ReadRequest } from '../../media/demuxer.js';
import type { OutputFormat } from '../../media/muxer.js';
import type { Program } from '../../media/stream.js';
import { Pipeline, type JobResult, type PipelineInputs } from '../pipeline.js';
import { demuxerInputsOf, openByContent, soundRequestOf, SourceInputs, type DemuxerOpener } from '../source-inputs.js';
import { splitInputs, type SplitFile, type SplitTargets } from '../split/split.js';
import { chooseProfile } from './inherited-profile.js';
import { audioRequestFor, requestedShim } from './named-profile.js';
import type { Settings } from './options.js';
import { wrapWholeMultiplex } from './whole-multiplex.js';

/** What was written. */
export interface WrapResult extends MxfSummary, JobResult {
  /** With `split`, every file. The other fields then describe them as one, with the first one's tracks and rate. */
  files?: SplitFile[];
}

/** The profile can be settled only once the inputs have shown theirs. */
const MXF_IN_PROFILE: OutputFormat<Settings, MxfSummary> = {
  name: 'mxf',
  openingLength: ({ profile }) => profile.openingLength,
  open(plan, settings, job) {
    const profile = chooseProfile(plan, settings, job.reporter);
    return OUTPUT_FORMATS.mxf.open(plan, { ...settings, profile }, job);
  },
};

/** Writes inputs to one MXF file, or to those of a split, through the pipeline. */
export function wrapInputs(
  inputs: PipelineInputs,
  target: Target | SplitTargets,
  settings: Settings,
): Promise<WrapResult> {
  const options = { ...settings, audioRequestFor: (programs: Program[]) => audioRequestFor(programs, settings) };
  if (!('write' in target)) return splitInputs(inputs, target, MXF_IN_PROFILE, options);
  return new Pipeline(inputs, options).writeTo(target, MXF_IN_PROFILE, settings);
}

/** Wraps open sources. */
export async function wrapSources(
  sources: SourceWithResolver[],
  target: Target | SplitTargets,
  settings: Settings,
  openDemuxer: DemuxerOpener = openByContent,
): Promise<WrapResult> {
  if (sources.length === 0) throw invalidArgument('There must be at least one input.');
  const demuxerInputs = demuxerInputsOf(sources);
  if (settings.mapping === 'multiplex') return wrapWholeMultiplex(demuxerInputs, target as Target, settings);
  return wrapInputs(new SourceInputs(demuxerInputs, readRequestOf(settings), openDemuxer), target, settings);
}

export function readRequestOf(settings: Settings): ReadRequest {
  const { program, streams, mapping, wrapping, profile, editUnit, rate, trim } = settings;
  const canHoldFields = mapping === 'es' && wrapping === 'frame' && !profile.fixedLayout;
  // A demuxer would take a count of fields for one of frames, and seek too far.
  const range = editUnit === 'field' ? {} : { start: trim.start, end: trim.end, duration: trim.duration };
  const { refusalOfUnwrapped } = profile.variantOfShim?.(requestedShim(settings)) ?? profile;
  return {
    program,
    streams,
    keepsPes: mapping === 'pes',
    keepsFields: canHoldFields && editUnit !== 'frame',
    readsCaptions: settings.captions === 'embedded',
    followsChanges: settings.split !== undefined,
    frameRate: rate,
    refusalOfUnwrapped,
    ...soundRequestOf(settings),
    ...range,
  };
}
