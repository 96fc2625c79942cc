import type { Reporter } from '../../../core/diagnostics.js';
import { MxfError } from '../../../core/errors.js';
import type { Timecode } from '../../../core/timecode.js';
import type { OutputPlan } from '../../../media/muxer.js';
import type { TimedProgram } from '../../../media/timed.js';
import { applyMetadata } from '../descriptive/apply.js';
import type { MetadataRules } from '../descriptive/checks.js';
import { textOf } from '../descriptive/field-values.js';
import { clearShimName, replaceTrack } from '../descriptive/frameworks.js';
import { NO_METADATA, SHIM_NAME, type MetadataRequest } from '../descriptive/request.js';
import type { MetadataSet } from '../metadata/model.js';
import { copySet } from '../metadata/references.js';
import { AS11_SEGMENTATION } from '../metadata/schemes.js';
import type { MxfMuxOptions } from './options.js';

/** Adds descriptive metadata to one copy of a header. `duration` is undefined until the essence has ended. */
export type Describer = (preface: MetadataSet, duration: number | undefined) => void;

/** What a describer needs to know of the job. */
export interface DescriberContext {
  readonly plan: OutputPlan;
  readonly program: TimedProgram;
  readonly timecode: Timecode;
  readonly reporter: Reporter;
}

/** Undefined where neither the caller nor a profile that the caller named asks for any. What is inherited then stays. */
export function describerOf(options: MxfMuxOptions, context: DescriberContext): Describer | undefined {
  const applyRequest = requestDescriberOf(options, context);
  const { schemesWithFalseShim = [] } = options.profile;
  if (schemesWithFalseShim.length === 0) return applyRequest;
  return (preface, duration) => {
    const name = schemesWithFalseShim.flatMap((scheme) => clearShimName(preface, scheme) ?? []).at(0);
    const isFinal = duration !== undefined;
    if (name && isFinal && !options.metadata?.values.has(SHIM_NAME)) {
      const text = `the input's ShimName, ${name}, is left empty, since the output has another profile`;
      context.reporter.inform('metadata-not-carried', text);
    }
    applyRequest?.(preface, duration);
  };
}

function requestDescriberOf({ metadata, profile }: MxfMuxOptions, context: DescriberContext): Describer | undefined {
  const rules = profile.metadata;
  if (!metadata && (!rules || profile.keepsDescriptors)) return undefined;
  const { plan, program, timecode, reporter } = context;
  const request = metadata ?? NO_METADATA;
  const { edit, frameRate: editRate } = program;
  const channelCount = plan.tracks.reduce((sum, track) => sum + (track.kind === 'pcm' ? track.format.channels : 0), 0);
  const clip = { editRate, timecode, timecodeBreaks: edit.timecodeBreaks, channelCount };
  reportDoubts(request, rules, reporter);

  return (preface, duration) => {
    const apply = (length: number | undefined): void =>
      applyMetadata(preface, request, { ...clip, duration: length }, rules);
    if (duration === undefined) {
      // Where the end is known already, what lies beyond it is refused before anything is written.
      const toEnd = { ...clip, duration: edit.end - edit.start };
      if (edit.end !== Infinity) applyMetadata(copySet(preface), request, toEnd, rules);
      apply(undefined);
      return;
    }
    try {
      apply(duration);
    } catch (error) {
      // A refusal removes the file, and what was read from a live input cannot be had again.
      if (plan.isRepeatable || !(error instanceof MxfError)) throw error;
      reporter.warn('metadata-not-carried', `${error.reason}. The file has no parts; \`edit()\` can add them`);
      apply(undefined);
      replaceTrack(preface, AS11_SEGMENTATION, undefined);
    }
  };
}

/** The title that names a clip which has no name of its own. */
export function titleIn(request: MetadataRequest | undefined): string | undefined {
  return textOf(request?.values.get('ProgrammeTitle') ?? request?.values.get('MainTitle'));
}

export function reportDoubts(request: MetadataRequest, rules: MetadataRules | undefined, reporter: Reporter): void {
  if (request.isEncodingGuessed) {
    const text = 'it is not UTF-8 or UTF-16, and is read as Windows-1252; if that is wrong, save it as UTF-8';
    reporter.forFile(request.file).warn('encoding-guessed', text);
  }
  if (!rules && request.values.get(SHIM_NAME)) {
    const text = 'the metadata names a shim, and nothing checks that the file keeps to it; `profile` does that';
    reporter.warn('profile-doubt', text);
  }
}
