import type { Diagnostic } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import { ratioValue } from '../../core/rational.js';
import { PARTS } from '../../formats/mxf/descriptive/request.js';
import type { MxfSummary } from '../../formats/mxf/mux/file-set.js';
import type { Target } from '../../io/target.js';
import type { OutputFormat } from '../../media/muxer.js';
import type { PipelineInputs } from '../pipeline.js';
import type { Settings } from '../wrap/options.js';
import type { WrapResult } from '../wrap/wrap.js';
import { SplitPipeline } from './split-pipeline.js';

/** One finished file of a split. */
export interface SplitFile extends MxfSummary {
  /** From 1. */
  number: number;
  /** Where its output was given as a path. */
  path?: string;
}

/** The outputs of a split. One file is open at a time. */
export interface SplitTargets {
  open(number: number): Promise<{ target: Target; path: string | undefined }>;
  /** Closes the file that is open, and tells the caller of it and of the diagnostics so far. */
  finish(file: SplitFile, diagnostics: Diagnostic[]): Promise<void>;
}

/** Writes inputs to one MXF file after another. */
export async function splitInputs(
  inputs: PipelineInputs,
  targets: SplitTargets,
  format: OutputFormat<Settings, MxfSummary>,
  settings: Settings,
): Promise<WrapResult> {
  if (settings.metadata?.values.get(PARTS)) {
    throw invalidArgument(
      `The ${PARTS} of \`metadata\` cannot go with \`split\`: they are those of one file. Leave them out.`,
    );
  }
  const files: SplitFile[] = [];
  // The first output is opened before anything is read, so that a bad one is refused at once.
  let output = await targets.open(1);
  const open = async (): Promise<Target> => {
    if (files.length > 0) output = await targets.open(files.length + 1);
    return output.target;
  };
  const finish = (summary: MxfSummary, diagnostics: Diagnostic[]): Promise<void> => {
    const file: SplitFile = { number: files.length + 1, ...sharingTracks(summary, files.at(-1)) };
    if (output.path !== undefined) file.path = output.path;
    files.push(file);
    return targets.finish(file, diagnostics);
  };
  const period = settings.split === 'change' ? undefined : settings.split;
  const pipeline = new SplitPipeline(inputs, settings);
  const result = await pipeline.splitTo({ format, formatOptions: settings, open, finish }, period);
  return { ...summaryOfAll(files), files, ...result };
}

/** The list of files is all that grows with a recording, and most files have the tracks of the one before. */
function sharingTracks(summary: MxfSummary, previous: MxfSummary | undefined): MxfSummary {
  const isSame = previous !== undefined && JSON.stringify(previous.tracks) === JSON.stringify(summary.tracks);
  return isSame ? { ...summary, tracks: previous.tracks } : summary;
}

/** The files as one recording, with the first one's tracks, rate and timecode. */
function summaryOfAll(files: readonly SplitFile[]): MxfSummary {
  const { editRate, preCharge, timecode, wrapping } = files[0];
  const tracks = files[0].tracks.map((track) => ({ ...track }));
  // A checksum is of one file alone.
  for (const track of tracks) delete track.checksum;
  let duration = 0;
  let bytes = 0;
  for (const file of files) {
    duration += (file.duration * ratioValue(editRate)) / ratioValue(file.editRate);
    bytes += file.bytes;
  }
  const { rollOut } = files.at(-1)!;
  const externalFiles = files.flatMap((file) => file.externalFiles);
  return {
    tracks,
    editRate,
    duration: Math.round(duration),
    preCharge,
    rollOut,
    timecode,
    wrapping,
    bytes,
    externalFiles,
  };
}
