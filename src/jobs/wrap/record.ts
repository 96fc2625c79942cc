import { OUTPUT_FORMATS } from '../../formats/formats.js';
import type { MxfSummary } from '../../formats/mxf/mux/file-set.js';
import type { Target } from '../../io/target.js';
import { Pipeline, type JobResult, type PipelineInputs } from '../pipeline.js';
import type { Settings } from './options.js';

/** What was written. */
export interface WrapResult extends MxfSummary, JobResult {}

/** Writes inputs to one MXF file, through the pipeline. */
export function wrapInputs(inputs: PipelineInputs, target: Target, settings: Settings): Promise<WrapResult> {
  return new Pipeline(inputs, settings).writeTo(target, OUTPUT_FORMATS.mxf, settings);
}
