import { mkdirSync } from 'node:fs';
import { dirname, join, parse } from 'node:path';
import { MxfWriter as PortableWriter, type MxfWriterOptions } from './jobs/packets/mxf-writer.js';
import { invalidArgument } from './core/errors.js';
import type { KlvInfo } from './formats/mxf/demux/klv-list.js';
import {
  openAll,
  openSource,
  openTarget,
  openTargetNow,
  pathOf,
  type NodeInput,
  type NodeOutput,
} from './io/node/adapters.js';
import { systemWriteFailure } from './io/node/write-failure.js';
import type { Source } from './io/source.js';
import { listOf } from './jobs/api.js';
import { probeSource, type ProbeOptions, type StreamsInfo } from './jobs/probe.js';
import type { MxfFile, MxfInfo, MxfTrackInfo } from './jobs/read/mxf-file.js';
import { listKlvOf, openMxfSource, type OpenOptions } from './jobs/read/open.js';
import { checkRepairOptions, repairSource, type RepairOptions } from './jobs/repair.js';
import { unwrapSource, type TrackOutputs, type UnwrapOptions, type UnwrapResult } from './jobs/unwrap/unwrap.js';
import { validateSource, type ValidateOptions, type ValidationReport } from './jobs/validate.js';
import { checkOptions, type ExternalAudio, type WrapOptions } from './jobs/wrap/options.js';
import type { WrapResult } from './jobs/wrap/recorder.js';
import { wrapSources } from './jobs/wrap/sources.js';

export * from './index.js';
export type { NodeInput, NodeOutput };

interface Replacing {
  /** Replaces an output file that exists. */
  force?: boolean;
}

export interface NodeWrapOptions extends Omit<WrapOptions, 'externalAudio'>, Replacing {
  /** `true` writes each sound track beside the output, as `NAME-audio-1.mxf` and so on. */
  externalAudio?: boolean | ExternalAudio;
}

/** Puts MPEG streams, WAV files, a multiplex or the tracks of another MXF file into one MXF file. */
export async function wrap(
  inputs: NodeInput | readonly NodeInput[],
  output: NodeOutput,
  options: NodeWrapOptions = {},
): Promise<WrapResult> {
  const path = pathOf(output);
  const externalAudio =
    options.externalAudio === true && path !== undefined
      ? soundFilesBeside(path, () => sources, options.force)
      : options.externalAudio || undefined;
  const settings = checkOptions({ ...options, externalAudio: externalAudio as ExternalAudio | undefined });
  const [sources, target] = await openAll(listOf(inputs), output, options);
  return wrapSources(sources, target, settings);
}

/** Opens an MXF file. It reads only what it needs. */
export async function openMxf(input: NodeInput, options: OpenOptions = {}): Promise<MxfFile> {
  return openMxfSource(await openSource(input, options.signal), options);
}

/** A folder, which is made if need be, or a function that gives each track its output. */
export type NodeTrackOutputs =
  string | URL | ((track: MxfTrackInfo, fileName: string) => NodeOutput | undefined | Promise<NodeOutput | undefined>);

/** Writes the tracks of an MXF file as playable files: MPEG as its own bytes, PCM as WAV. */
export async function unwrap(
  input: NodeInput,
  outputs: NodeTrackOutputs,
  options: UnwrapOptions & Replacing = {},
): Promise<UnwrapResult> {
  const source = await openSource(input, options.signal);
  const opened: TrackOutputs = async (track, fileName) => {
    const output = typeof outputs === 'function' ? await outputs(track, fileName) : inFolder(outputs, fileName);
    return output === undefined ? undefined : openTarget(output, [source], options.force);
  };
  return unwrapSource(source, opened, options);
}

/** Says what an MXF file, or any input that `wrap` takes, holds. */
export async function probe(input: NodeInput, options: ProbeOptions = {}): Promise<MxfInfo | StreamsInfo> {
  return probeSource(await openSource(input, options.signal), options);
}

/** Lists the KLV packets of an MXF file, and fails where it finds damage. */
export async function* listKlv(
  input: NodeInput,
  options: Pick<OpenOptions, 'signal'> = {},
): AsyncGenerator<KlvInfo, void> {
  yield* listKlvOf(await openSource(input, options.signal), options);
}

/** Checks an MXF file. A bad file gives a report; only a failure to read gives an error. */
export async function validate(input: NodeInput, options: ValidateOptions = {}): Promise<ValidationReport> {
  return validateSource(await openSource(input, options.signal), options);
}

/** Writes a complete file with every whole content package of a damaged one. */
export async function repair(
  input: NodeInput,
  output: NodeOutput,
  options: RepairOptions & Replacing = {},
): Promise<WrapResult> {
  const settings = checkRepairOptions(options);
  const [[source], target] = await openAll([input], output, options);
  return repairSource(source, target, settings);
}

/** Writes an MXF file from packets. Add every track before the first packet. */
export class MxfWriter extends PortableWriter {
  constructor(output: NodeOutput, options: MxfWriterOptions & Replacing = {}) {
    super(openTargetNow(output, options.force), options);
  }
}

function inFolder(folder: string | URL, fileName: string): string {
  const path = pathOf(folder);
  if (path === undefined)
    throw invalidArgument('The outputs are a folder, or a function that gives each track its own.');
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw systemWriteFailure(error, path);
  }
  return join(path, fileName);
}

function soundFilesBeside(path: string, sources: () => Source[], force: boolean | undefined): ExternalAudio {
  return async (number) => {
    const name = `${parse(path).name}-audio-${number}.mxf`;
    return { name, output: await openTarget(join(dirname(path), name), sources(), force) };
  };
}
