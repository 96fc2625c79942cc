import type { Diagnostic } from '../core/diagnostics.js';
import { listPackets, type KlvInfo } from '../formats/mxf/demux/klv-list.js';
import type { Finding } from '../formats/mxf/validate/findings.js';
import { hashStarterOf } from '../io/checksum.js';
import type { EditableFile } from '../io/editable.js';
import type { Openers } from '../io/openers.js';
import { attempt, JobScope, type ScopeOptions } from '../io/scope.js';
import {
  claimInput,
  filesInFolder,
  withinScope,
  withOptionWarnings,
  type MaybePromise,
  type Resolving,
} from './call.js';
import { editFile, type EditOptions, type EditResult } from './edit.js';
import { claimMetadata } from './metadata-option.js';
import { reportUnknownOptions, unknownOptionWarnings } from './option-names.js';
import { withFolderNameWarning, withMxfNameWarning } from './output-name.js';
import { probeSource, type ProbeOptions } from './probe/probe.js';
import type { StreamsInfo } from './probe/streams-info.js';
import { createMxfFile, type MxfFile } from './read/mxf-file.js';
import type { MxfInfo, MxfTrackInfo } from './read/mxf-info.js';
import { contextOf, openFile, type ListKlvOptions, type OpenOptions } from './read/open.js';
import { checkRemuxOptions, type RemuxOptions } from './remux/options.js';
import { remuxSource, type RemuxResult } from './remux/remux.js';
import { checkRepairOptions, repairSource, type RepairOptions } from './repair.js';
import { unwrapSource, type TrackOpener, type UnwrapOptions, type UnwrapResult } from './unwrap/unwrap.js';
import { validateSource, type ValidateOptions, type ValidationReport } from './validate.js';
import type { WrapResult } from './wrap/wrap.js';

export { wrap } from './wrap/api.js';

// The public functions. Each entry of the package calls them with the openers for the inputs and outputs that it takes.

/** Gives each track its output, or leaves it out. `fileName` is such as `track-1.m2v`. */
export type OutputsByTrack<Out> = (track: MxfTrackInfo, fileName: string) => MaybePromise<Out | undefined>;

/** The KLV packets of a file, and any warnings about the call. */
export interface KlvListing extends AsyncGenerator<KlvInfo, void> {
  readonly diagnostics: Diagnostic[];
}

export function repair<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  output: Out,
  options: Resolving<RepairOptions, In> = {},
): Promise<WrapResult> {
  const scope = new JobScope(openers, options);
  const openSource = claimInput(scope, input, options);
  const readMetadata = claimMetadata(scope, options);
  const openTarget = scope.claimOutput(output);
  return scope.run(async () => {
    const settings = { ...checkRepairOptions(withinScope(options, scope)), startProgram: openers.startProgram };
    settings.metadata = await readMetadata();
    const result = await repairSource(await openSource(), await openTarget(), settings);
    return withOptionWarnings(withMxfNameWarning(result, output), 'repair()', options);
  });
}

export function remux<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  output: Out,
  options: Resolving<RemuxOptions, In> = {},
): Promise<RemuxResult> {
  const scope = new JobScope(openers, withFollowIfPaced(options));
  const openSource = claimInput(scope, input, options);
  const openTarget = scope.claimOutput(output);
  return scope.run(async () => {
    const settings = { ...checkRemuxOptions(withinScope(options, scope), output), startProgram: openers.startProgram };
    const result = await remuxSource(await openSource(), await openTarget(), settings);
    return withOptionWarnings(result, 'remux()', options);
  });
}

/** `outputs` is a function, or whatever the openers take for a folder. */
export function unwrap<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  outputs: OutputsByTrack<Out> | string | URL,
  options: Resolving<UnwrapOptions, In> = {},
): Promise<UnwrapResult> {
  const scope = new JobScope(openers, options);
  const openSource = claimInput(scope, input, options);
  return scope.run(async () => {
    const outputOf = typeof outputs === 'function' ? outputs : tracksInFolder(openers, outputs);
    const openTarget: TrackOpener = (track, fileName) => scope.openLaterOutput(outputOf(track, fileName));
    const startHash = hashStarterOf(options, openers.startNativeHash);
    const result = await unwrapSource(await openSource(), openTarget, { ...withinScope(options, scope), startHash });
    return withOptionWarnings(withFolderNameWarning(result, outputs), 'unwrap()', options);
  });
}

/** `open` turns the caller's file into one that can be read and overwritten. The scope owns only what `metadata` names. */
export async function edit<In, Out>(
  openers: Openers<In, Out>,
  open: () => MaybePromise<EditableFile>,
  options: EditOptions = {},
): Promise<EditResult> {
  const scope = new JobScope(openers, options);
  const readMetadata = claimMetadata(scope, options);
  let file: EditableFile | undefined;
  let result: EditResult;
  try {
    file = await open();
    result = await scope.run(async () => editFile(file!, withinScope(options, scope), await readMetadata()));
  } catch (error) {
    // A failure to close must not hide the reason.
    await Promise.allSettled([scope.abort(error), attempt(() => file?.close?.(error))]);
    throw error;
  }
  await file.close?.();
  return withOptionWarnings(result, 'edit()', options);
}

export function probe<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: Resolving<ProbeOptions, In> = {},
): Promise<MxfInfo | StreamsInfo> {
  const scope = new JobScope(openers, options);
  const openSource = claimInput(scope, input, options);
  return scope.run(async () => {
    const startHash = hashStarterOf(options, openers.startNativeHash);
    const info = await probeSource(await openSource(), withinScope(options, scope), startHash);
    return withOptionWarnings(info, 'probe()', options);
  });
}

export function validate<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: ValidateOptions = {},
): Promise<ValidationReport> {
  const scope = new JobScope(openers, options);
  const openSource = scope.claimInput(input);
  return scope.run(async () => {
    const report = await validateSource(await openSource(), withinScope(options, scope));
    // A finding has a clause and a place, and a warning about the call has neither.
    const asFinding = (warning: Diagnostic): Finding => ({ ...warning, rule: warning.code, clause: '', offset: 0 });
    const warnings = unknownOptionWarnings('validate()', options).map(asFinding);
    return { ...report, diagnostics: [...report.diagnostics, ...warnings] };
  });
}

export function openMxf<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: Resolving<OpenOptions, In> = {},
): Promise<MxfFile> {
  const scope = new JobScope(openers, options);
  const openSource = claimInput(scope, input, options);
  return scope.start(async () => {
    const [file, kernel] = await openFile(await openSource(), withinScope(options, scope));
    reportUnknownOptions('openMxf()', options, file.main.context.reporter);
    scope.abortOnSignal();
    return createMxfFile(file, kernel, () => scope.close());
  });
}

export function listKlv<In, Out>(openers: Openers<In, Out>, input: In, options: ListKlvOptions = {}): KlvListing {
  const scope = new JobScope(openers, options);
  const openSource = scope.claimInput(input);
  scope.abortOnSignal();
  async function* list(): AsyncGenerator<KlvInfo | undefined, void> {
    try {
      yield undefined;
      yield* listPackets(contextOf(await scope.start(openSource), { signal: scope.signal }));
    } catch (error) {
      await scope.abort(error);
      throw error;
    } finally {
      await scope.close();
    }
  }
  // A generator runs its `finally` only once it has begun. This first step lets a caller close it unread.
  const packets = list();
  void packets.next();
  const diagnostics = unknownOptionWarnings('listKlv()', { ...options });
  return Object.assign(packets as AsyncGenerator<KlvInfo, void>, { diagnostics });
}

/** A paced remux follows a growing file. Options that are no object pass through, for the scope to refuse. */
function withFollowIfPaced(options: (ScopeOptions & Pick<RemuxOptions, 'realtime'>) | null): ScopeOptions {
  return options?.realtime === true ? { ...options, follow: true } : options!;
}

function tracksInFolder<In, Out>(openers: Openers<In, Out>, folder: unknown): OutputsByTrack<Out> {
  const rule = 'The outputs are a function that gives each track its own, or in Node a folder.';
  const fileNamed = filesInFolder(openers, folder, rule);
  return (_, fileName) => fileNamed(fileName);
}
