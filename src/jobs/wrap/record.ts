import { OUTPUT_FORMATS } from '../../formats/formats.js';
import type { MxfSummary } from '../../formats/mxf/mux/file-set.js';
import type { MxfMuxOptions } from '../../formats/mxf/mux/options.js';
import { cancellable } from '../../io/interruptions.js';
import { toTarget } from '../../io/outputs.js';
import type { Target } from '../../io/target.js';
import { Pipeline, type JobResult, type PipelineInputs } from '../pipeline.js';
import type { Settings } from './options.js';

/** What was written. */
export interface WrapResult extends MxfSummary, JobResult {}

/** Runs a job that writes MXF, and then closes every output, or aborts each if the job fails. */
export async function record(
  target: Target,
  settings: Settings,
  write: (target: Target, options: MxfMuxOptions) => Promise<WrapResult>,
): Promise<WrapResult> {
  const { externalAudio, signal } = settings;
  const targets = [cancellable(target, signal)];
  const openSidecar = async (number: number): Promise<{ name: string; target: Target }> => {
    const { name, output } = await externalAudio!(number);
    const sidecar = toTarget(output);
    targets.push(sidecar);
    return { name, target: sidecar };
  };
  try {
    const result = await write(targets[0], { ...settings, openSidecar: externalAudio && openSidecar });
    // The main file is closed last, so that it never appears without the files that it refers to.
    for (const written of targets.toReversed()) await written.close?.();
    return result;
  } catch (error) {
    for (const written of targets) await written.abort?.(error);
    throw error;
  }
}

/** Writes inputs to one MXF file, through the pipeline. */
export function wrapInputs(inputs: PipelineInputs, target: Target, settings: Settings): Promise<WrapResult> {
  const pipeline = new Pipeline(inputs, settings);
  return record(target, settings, (main, options) => pipeline.writeTo(main, OUTPUT_FORMATS.mxf, options));
}
