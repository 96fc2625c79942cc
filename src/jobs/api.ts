import type { KlvInfo } from '../formats/mxf/demux/klv-list.js';
import { openEach, toSource, type Input } from '../io/inputs.js';
import { toTarget, type Output } from '../io/outputs.js';
import { probeSource, type ProbeOptions, type StreamsInfo } from './probe.js';
import type { MxfFile, MxfInfo } from './read/mxf-file.js';
import { listKlvOf, openMxfSource, type OpenOptions } from './read/open.js';
import { checkRepairOptions, repairSource, type RepairOptions } from './repair.js';
import { unwrapSource, type TrackOutputs, type UnwrapOptions, type UnwrapResult } from './unwrap/unwrap.js';
import { validateSource, type ValidateOptions, type ValidationReport } from './validate.js';
import { checkOptions, type WrapOptions } from './wrap/options.js';
import type { WrapResult } from './wrap/recorder.js';
import { wrapSources } from './wrap/sources.js';

/** Puts MPEG streams, WAV files, a multiplex or the tracks of another MXF file into one MXF file. */
export async function wrap(
  inputs: Input | readonly Input[],
  output: Output,
  options: WrapOptions = {},
): Promise<WrapResult> {
  const settings = checkOptions(options);
  const target = toTarget(output);
  return wrapSources(await openEach(listOf(inputs), (input) => toSource(input, options.signal)), target, settings);
}

/** Opens an MXF file. It reads only what it needs. */
export async function openMxf(input: Input, options: OpenOptions = {}): Promise<MxfFile> {
  return openMxfSource(await toSource(input, options.signal), options);
}

/** Writes the tracks of an MXF file as playable files: MPEG as its own bytes, PCM as WAV. */
export async function unwrap(input: Input, outputs: TrackOutputs, options: UnwrapOptions = {}): Promise<UnwrapResult> {
  return unwrapSource(await toSource(input, options.signal), outputs, options);
}

/** Says what an MXF file, or any input that `wrap` takes, holds. */
export async function probe(input: Input, options: ProbeOptions = {}): Promise<MxfInfo | StreamsInfo> {
  return probeSource(await toSource(input, options.signal), options);
}

/** Lists the KLV packets of an MXF file, and fails where it finds damage. */
export async function* listKlv(input: Input, options: Pick<OpenOptions, 'signal'> = {}): AsyncGenerator<KlvInfo, void> {
  yield* listKlvOf(await toSource(input, options.signal), options);
}

/** Checks an MXF file. A bad file gives a report; only a failure to read gives an error. */
export async function validate(input: Input, options: ValidateOptions = {}): Promise<ValidationReport> {
  return validateSource(await toSource(input, options.signal), options);
}

/** Writes a complete file with every whole content package of a damaged one. */
export async function repair(input: Input, output: Output, options: RepairOptions = {}): Promise<WrapResult> {
  const settings = checkRepairOptions(options);
  const target = toTarget(output);
  return repairSource(await toSource(input, options.signal), target, settings);
}

export function listOf<T>(oneOrMore: T | readonly T[]): readonly T[] {
  return Array.isArray(oneOrMore) ? (oneOrMore as T[]) : [oneOrMore as T];
}
