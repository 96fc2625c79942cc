import type { Reporter } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import { formatTimecode } from '../../core/timecode.js';
import type { RemuxFormatName } from '../../formats/formats.js';
import { PacedTarget } from '../../formats/mpeg-systems/mux/paced-target.js';
import type { TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import type { MxfSource } from '../../formats/mxf/metadata/source.js';
import type { SourceWithResolver } from '../../io/source.js';
import type { Target } from '../../io/target.js';
import type { ReadRequest } from '../../media/demuxer.js';
import type { OutputFormat } from '../../media/muxer.js';
import type { RemuxedOutput, RemuxFormat, RemuxFormatOptions } from '../../media/remux-format.js';
import type { Program } from '../../media/stream.js';
import type { TimedProgram } from '../../media/timed.js';
import { startJob } from '../job.js';
import { Pipeline, type JobResult } from '../pipeline.js';
import { soundRequestOf, SourceInputs } from '../source-inputs.js';
import { describeWrittenTrack } from '../track-description.js';
import { copyMultiplex, isMultiplexCopied, strideOf } from './copy-multiplex.js';
import { openRemuxInput, type RemuxInput } from './input.js';
import type { RemuxSettings } from './options.js';

/** What was written. */
export interface RemuxResult extends RemuxedOutput, JobResult {
  format: RemuxFormatName;
  tracks: TrackInfo[];
  editRate: Rational;
  /** Of the first frame shown. */
  timecode: string;
}

/** Writes an open source in one of the formats that are not MXF. */
export async function remuxSource(
  source: SourceWithResolver,
  target: Target,
  settings: RemuxSettings,
): Promise<RemuxResult> {
  const job = startJob(settings);
  const { reporter } = job;
  const input = await openRemuxInput(source, settings, job);
  const isCopied = isMultiplexCopied(input, settings);
  const packetStride = isCopied ? await strideOf(input) : undefined;
  const { signal, stop } = settings;
  const paced = settings.formatOptions.realtime
    ? new PacedTarget(target, { signal, stop, reporter, stride: packetStride })
    : undefined;
  const output = paced ?? target;
  const result = await (isCopied ? copyMultiplex(input, output, settings, job) : remuxTracks(input, output, settings));
  await paced?.drain();
  return { ...result, diagnostics: [...reporter.diagnostics, ...result.diagnostics] };
}

function remuxTracks(input: RemuxInput, target: Target, settings: RemuxSettings): Promise<RemuxResult> {
  const inputs = new SourceInputs([input], readRequestOf(settings), input.openDemuxer);
  const { format, formatOptions } = settings;
  const trim = format.hidesNothingIn?.(target, formatOptions)
    ? { ...settings.trim, hidesNothing: true }
    : settings.trim;
  return new Pipeline(inputs, { ...settings, trim }).writeTo(target, withResult(format), formatOptions);
}

function readRequestOf(settings: RemuxSettings): ReadRequest {
  const { program, tracks, format } = settings;
  const { start, end, duration } = settings.trim;
  return {
    program,
    streams: tracks,
    trackTypes: format.trackTypes,
    readsCaptions: format.holdsCaptions,
    keepsOrientation: format.keepsOrientation,
    needsParameterSets: true,
    start,
    end,
    duration,
    ...soundRequestOf(settings),
  };
}

/** Wraps a format so that its summary is the whole result of a remux, with the tracks described. */
function withResult(format: RemuxFormat): OutputFormat<RemuxFormatOptions, Omit<RemuxResult, keyof JobResult>> {
  return {
    name: format.name,
    open(plan, options, job) {
      const recording = format.open(plan, options, job);
      if (!format.trackTypes) reportDescriptiveMetadata(plan.inputs, format.name, job.reporter);
      let lastProgram: TimedProgram;
      return {
        get passCount() {
          return recording.passCount;
        },
        reusesHeap: recording.reusesHeap,
        beginPass(program, passJob, inputs) {
          lastProgram = program;
          return recording.beginPass(program, passJob, inputs);
        },
        salvage: () => recording.salvage?.(),
        async finish() {
          const summary = await recording.finish();
          return {
            format: format.name as RemuxFormatName,
            ...summary,
            tracks: summary.tracks.map((track, index) => describeWrittenTrack(index + 1, track, plan.frameRate, job)),
            editRate: plan.frameRate,
            timecode: formatTimecode(lastProgram.edit.timecode),
          };
        },
      };
    },
  };
}

/** A format that takes only some types of track is not meant to hold the whole programme, and has nothing to report. */
function reportDescriptiveMetadata(inputs: readonly Program[], formatName: string, reporter: Reporter): void {
  const sources = inputs.flatMap(({ native }) => (native?.format === 'mxf' ? (native as MxfSource) : []));
  if (!sources.some(({ preface }) => preface.DMSchemes?.length)) return;
  const text = `the descriptive metadata has no place in ${formatName.toUpperCase()}; \`probe()\` shows it`;
  reporter.inform('metadata-not-carried', text);
}
