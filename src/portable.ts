import * as api from './jobs/api.js';
import { toEditableFile, type Editable } from './io/editable.js';
import type { Input } from './io/inputs.js';
import type { Output } from './io/outputs.js';
import { PORTABLE_OPENERS } from './io/portable.js';
import { isBatch, wrapEach, type EachOptions, type EachResult, type OutputsByInput } from './jobs/each/each.js';
import type { EditOptions, EditResult } from './jobs/edit.js';
import type { ProbeOptions } from './jobs/probe/probe.js';
import type { StreamsInfo } from './jobs/probe/streams-info.js';
import type { MxfFile } from './jobs/read/mxf-file.js';
import type { MxfInfo } from './jobs/read/mxf-info.js';
import type { ListKlvOptions, OpenOptions } from './jobs/read/open.js';
import type { RemuxOptions } from './jobs/remux/options.js';
import type { RemuxResult } from './jobs/remux/remux.js';
import type { RepairOptions } from './jobs/repair.js';
import type { OutputsByNumber } from './jobs/split/outputs.js';
import type { TrackOutputs, UnwrapOptions, UnwrapResult } from './jobs/unwrap/unwrap.js';
import type { ValidateOptions, ValidationReport } from './jobs/validate.js';
import type { WrapOptions } from './jobs/wrap/options.js';
import type { WrapResult } from './jobs/wrap/wrap.js';

// The public functions, for the inputs and outputs that every runtime has.

/** With `each`, wraps every input into an MXF file of its own. */
export function wrap(
  inputs: Input | readonly Input[],
  outputs: OutputsByInput<Output>,
  options: WrapOptions & EachOptions,
): Promise<EachResult>;
/** Puts MPEG streams, WAV files, a multiplex or the tracks of another MXF file into one MXF file. */
export function wrap(
  inputs: Input | readonly Input[],
  output: Output | OutputsByNumber<Output>,
  options?: WrapOptions,
): Promise<WrapResult>;
export function wrap(
  inputs: Input | readonly Input[],
  output: unknown,
  options?: WrapOptions,
): Promise<WrapResult | EachResult> {
  if (isBatch(options)) return wrapEach(PORTABLE_OPENERS, inputs, output, options);
  return api.wrap(PORTABLE_OPENERS, inputs, output as Output, options);
}

/** Opens an MXF file. It reads only what it needs. */
export function openMxf(input: Input, options?: OpenOptions): Promise<MxfFile> {
  return api.openMxf(PORTABLE_OPENERS, input, options);
}

/** Writes the tracks of an MXF file as playable files: MPEG as its own bytes, PCM as WAV. */
export function unwrap(input: Input, outputs: TrackOutputs, options?: UnwrapOptions): Promise<UnwrapResult> {
  return api.unwrap(PORTABLE_OPENERS, input, outputs, options);
}

/** Puts the tracks of an MXF file into a transport stream, a QuickTime or MP4 file, a WAV file or a caption file. */
export function remux(input: Input, output: Output, options?: RemuxOptions): Promise<RemuxResult> {
  return api.remux(PORTABLE_OPENERS, input, output, options);
}

/** Changes the timecode, name, labels or descriptive metadata of a finished MXF file in place. The essence is not touched. */
export function edit(file: Editable, options: EditOptions): Promise<EditResult> {
  return api.edit(PORTABLE_OPENERS, () => toEditableFile(file), options);
}

/** Says what an MXF file, or any input that `wrap` takes, holds. */
export function probe(input: Input, options?: ProbeOptions): Promise<MxfInfo | StreamsInfo> {
  return api.probe(PORTABLE_OPENERS, input, options);
}

/** Lists the KLV packets of an MXF file, and fails where it finds damage. */
export function listKlv(input: Input, options?: ListKlvOptions): api.KlvListing {
  return api.listKlv(PORTABLE_OPENERS, input, options);
}

/** Checks an MXF file. A bad file gives a report; only a failure to read gives an error. */
export function validate(input: Input, options?: ValidateOptions): Promise<ValidationReport> {
  return api.validate(PORTABLE_OPENERS, input, options);
}

/** Writes a complete file with every whole content package of a damaged one. */
export function repair(input: Input, output: Output, options?: RepairOptions): Promise<WrapResult> {
  return api.repair(PORTABLE_OPENERS, input, output, options);
}
