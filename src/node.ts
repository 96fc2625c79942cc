import type { Editable } from './io/editable.js';
import { openEditable } from './io/node/editable-file.js';
import { NODE_OPENERS, type NodeInput, type NodeOutput } from './io/node/openers.js';
import type { Openers } from './io/openers.js';
import type { Output } from './io/outputs.js';
import * as api from './jobs/api.js';
import type { OutputsByTrack } from './jobs/api.js';
import type { Resolving } from './jobs/call.js';
import type { EditOptions, EditResult } from './jobs/edit.js';
import { MxfWriter as PortableWriter, type MxfWriterOptions } from './jobs/packets/mxf-writer.js';
import { isBatch, wrapEach, type EachOptions, type EachResult, type OutputsByInput } from './jobs/each/each.js';
import type { ProbeOptions } from './jobs/probe/probe.js';
import type { StreamsInfo } from './jobs/probe/streams-info.js';
import type { MxfFile } from './jobs/read/mxf-file.js';
import type { MxfInfo } from './jobs/read/mxf-info.js';
import type { ListKlvOptions, OpenOptions } from './jobs/read/open.js';
import type { RemuxOptions } from './jobs/remux/options.js';
import type { RemuxResult } from './jobs/remux/remux.js';
import type { RepairOptions } from './jobs/repair.js';
import type { OutputsByNumber } from './jobs/split/outputs.js';
import type { UnwrapOptions, UnwrapResult } from './jobs/unwrap/unwrap.js';
import type { ValidateOptions, ValidationReport } from './jobs/validate.js';
import type { SoundOutputs } from './jobs/wrap/destination.js';
import type { WrapOptions } from './jobs/wrap/options.js';
import type { WrapResult } from './jobs/wrap/wrap.js';

export * from './index.js';
export type { NodeInput, NodeOutput };

interface Replacing {
  /** Replaces an output file that exists. */
  force?: boolean;
}

export interface NodeWrapOptions
  extends Resolving<Omit<WrapOptions, 'externalAudio' | 'captions'>, NodeInput>, Replacing {
  /** `'embedded'`, or an SCC or MCC file, which may be a path. */
  captions?: NodeInput;
  /** `true` writes each sound track beside the output, as `NAME-audio-1.mxf` and so on. */
  externalAudio?: boolean | SoundOutputs<NodeOutput>;
}

/** A folder, which is made if need be, or a function that gives each track its output. */
export type NodeTrackOutputs = string | URL | OutputsByTrack<NodeOutput>;

/** With `each`, wraps every input into an MXF file of its own. */
export function wrap(
  inputs: NodeInput | readonly NodeInput[],
  outputs: string | URL | OutputsByInput<NodeOutput>,
  options: NodeWrapOptions & EachOptions,
): Promise<EachResult>;
/** Puts MPEG streams, WAV files, a multiplex or the tracks of another MXF file into one MXF file. */
export function wrap(
  inputs: NodeInput | readonly NodeInput[],
  output: NodeOutput | OutputsByNumber<NodeOutput>,
  options?: NodeWrapOptions,
): Promise<WrapResult>;
export function wrap(
  inputs: NodeInput | readonly NodeInput[],
  output: unknown,
  options?: NodeWrapOptions,
): Promise<WrapResult | EachResult> {
  if (isBatch(options)) return wrapEach(NODE_OPENERS, inputs, output, options);
  return api.wrap(NODE_OPENERS, inputs, output as NodeOutput, options);
}

/** Opens an MXF file. It reads only what it needs. */
export function openMxf(input: NodeInput, options?: Resolving<OpenOptions, NodeInput>): Promise<MxfFile> {
  return api.openMxf(NODE_OPENERS, input, options);
}

/** Writes the tracks of an MXF file as playable files: MPEG as its own bytes, PCM as WAV. */
export function unwrap(
  input: NodeInput,
  outputs: NodeTrackOutputs,
  options?: Resolving<UnwrapOptions, NodeInput> & Replacing,
): Promise<UnwrapResult> {
  return api.unwrap(NODE_OPENERS, input, outputs, options);
}

/** Puts the tracks of an MXF file into a transport stream, a QuickTime or MP4 file, a WAV file or a caption file. */
export function remux(
  input: NodeInput,
  output: NodeOutput,
  options?: Resolving<RemuxOptions, NodeInput> & Replacing,
): Promise<RemuxResult> {
  return api.remux(NODE_OPENERS, input, output, options);
}

/** Changes the timecode, name, labels or descriptive metadata of a finished MXF file in place. The essence is not touched. */
export function edit(file: Editable | string | URL, options: EditOptions): Promise<EditResult> {
  return api.edit(NODE_OPENERS, () => openEditable(file), options);
}

/** Says what an MXF file, or any input that `wrap` takes, holds. */
export function probe(input: NodeInput, options?: Resolving<ProbeOptions, NodeInput>): Promise<MxfInfo | StreamsInfo> {
  return api.probe(NODE_OPENERS, input, options);
}

/** Lists the KLV packets of an MXF file, and fails where it finds damage. */
export function listKlv(input: NodeInput, options?: ListKlvOptions): api.KlvListing {
  return api.listKlv(NODE_OPENERS, input, options);
}

/** Checks an MXF file. A bad file gives a report; only a failure to read gives an error. */
export function validate(input: NodeInput, options?: ValidateOptions): Promise<ValidationReport> {
  return api.validate(NODE_OPENERS, input, options);
}

/** Writes a complete file with every whole content package of a damaged one. */
export function repair(input: NodeInput, output: NodeOutput, options?: RepairOptions & Replacing): Promise<WrapResult> {
  return api.repair(NODE_OPENERS, input, output, options);
}

/** Writes an MXF file from packets. Add every track before the first packet. */
export class MxfWriter extends PortableWriter {
  constructor(output: NodeOutput, options: MxfWriterOptions & Replacing = {}) {
    super(output as Output, options);
  }

  /** @internal */
  protected override get openers(): Openers<never, Output> {
    return NODE_OPENERS as Openers<never, Output>;
  }
}
