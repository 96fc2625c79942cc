import { Reporter, type Diagnostic } from '../core/diagnostics.js';
import { invalidArgument } from '../core/errors.js';
import { listPackets, type KlvInfo } from '../formats/mxf/demux/klv-list.js';
import type { Finding } from '../formats/mxf/validate/findings.js';
import { hashStarterOf } from '../io/checksum.js';
import type { EditableFile } from '../io/editable.js';
import type { ClaimedInput } from '../io/inputs-in-turn.js';
import type { Openers } from '../io/openers.js';
import { unlessAborted } from '../io/scheduler.js';
import { attempt, JobScope, type ScopeOptions } from '../io/scope.js';
import type { Source, SourceWithResolver } from '../io/source.js';
import type { Target } from '../io/target.js';
import { editFile, type EditOptions, type EditResult } from './edit.js';
import { prepareJoin, wrapJoin } from './join/join.js';
import { claimMetadata } from './metadata-option.js';
import { reportUnknownOptions, unknownOptionWarnings, type OptionTaker } from './option-names.js';
import { withFolderNameWarning, withMxfNameWarning } from './output-name.js';
import { probeSource, type ProbeOptions, type StreamsInfo } from './probe.js';
import { createMxfFile, type MxfFile, type MxfInfo, type MxfTrackInfo } from './read/mxf-file.js';
import { contextOf, openFile, type ListKlvOptions, type OpenOptions } from './read/open.js';
import { checkRemuxOptions, type RemuxOptions } from './remux/options.js';
import { remuxSource, type RemuxResult } from './remux/remux.js';
import { checkRepairOptions, repairSource, type RepairOptions } from './repair.js';
import { SplitOutputs, type OutputsByNumber } from './split/outputs.js';
import type { SplitTargets } from './split/split.js';
import { unwrapSource, type TrackOpener, type UnwrapOptions, type UnwrapResult } from './unwrap/unwrap.js';
import { validateSource, type ValidateOptions, type ValidationReport } from './validate.js';
import { ancillaryRequestOf, claimCaptions } from './wrap/captions-option.js';
import { checkOptions, type Settings, type SidecarOpener, type WrapOptions } from './wrap/options.js';
import { wrapSources, type WrapResult } from './wrap/wrap.js';

// The public functions. Each entry of the package calls them with the openers for the inputs and outputs that it takes.

type MaybePromise<T> = T | Promise<T>;

/** The options, with a `resolve` that may give any of an entry's inputs. */
export type Resolving<Options, In> = Omit<Options, 'resolve'> & {
  /** Gives the file that a locator names. By default only a file beside a path or URL is opened. */
  resolve?: (locator: string) => MaybePromise<In | undefined>;
};

/** Where the nth sound track goes, from 1, and the relative file name by which the main file finds it. */
export type SoundOutputs<Out> = (number: number) => MaybePromise<{ name: string; output: Out }>;

/** Gives each track its output, or leaves it out. `fileName` is such as `track-1.m2v`. */
export type OutputsByTrack<Out> = (track: MxfTrackInfo, fileName: string) => MaybePromise<Out | undefined>;

/** The KLV packets of a file, and any warnings about the call. */
export interface KlvListing extends AsyncGenerator<KlvInfo, void> {
  readonly diagnostics: Diagnostic[];
}

export type AnyWrapOptions<In, Out> = Resolving<Omit<WrapOptions, 'externalAudio' | 'captions'>, In> & {
  captions?: 'embedded' | In;
  externalAudio?: boolean | SoundOutputs<Out>;
};

export function wrap<In, Out>(
  openers: Openers<In, Out>,
  inputs: In | readonly In[],
  output: Out | OutputsByNumber<Out>,
  options: AnyWrapOptions<In, Out> = {},
): Promise<WrapResult> {
  const scope = new JobScope(openers, options);
  const claimed = listOf(inputs).map((input) => claimInputInTurn(scope, input, options));
  const readMetadata = claimMetadata(scope, options);
  const claimedCaptions = claimCaptions(scope, options?.captions);
  const destination = claimDestination(scope, openers, output, options);
  return scope.run(async () => {
    const soundOutputs = options.externalAudio === true ? destination.soundOutputs() : options.externalAudio;
    const openSidecar = soundOutputs ? sidecarOpener(scope, soundOutputs) : undefined;
    const settings = checkOptions({
      ...withinScope(options, scope),
      externalAudio: openSidecar !== undefined,
      captions: claimedCaptions.kind,
    });
    const startHash = hashStarterOf(options, openers.startNativeHash);
    const metadata = await readMetadata();
    const captionReporter = new Reporter();
    const [wrapTo, captions] = await Promise.all([
      openInputs(claimed, scope, settings),
      claimedCaptions.read(captionReporter),
    ]);
    const result = await wrapTo(await destination.open(), {
      ...settings,
      metadata,
      openSidecar,
      startHash,
      ancillary: ancillaryRequestOf(settings, captions),
      startProgram: openers.startProgram,
    });
    result.diagnostics.unshift(...captionReporter.diagnostics);
    return withOptionWarnings(destination.withWarnings(result), 'wrap()', options);
  });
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
    const outputOf = typeof outputs === 'function' ? outputs : filesInFolder(openers, outputs);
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

export function listOf<T>(oneOrMore: T | readonly T[]): readonly T[] {
  return Array.isArray(oneOrMore) ? (oneOrMore as T[]) : [oneOrMore as T];
}

/** The options as the job itself gets them. Its signal is the scope's, and its source does the resolving. */
function withinScope<Options extends object, In, Out>(
  options: Options,
  scope: JobScope<In, Out>,
): Omit<Options, 'resolve'> & { signal: AbortSignal } {
  return { ...options, resolve: undefined, signal: scope.signal };
}

/** Options that are no object are left for the scope to refuse. */
function withFollowIfPaced(options: (ScopeOptions & Pick<RemuxOptions, 'realtime'>) | null): ScopeOptions {
  return options?.realtime === true ? { ...options, follow: true } : options!;
}

function withOptionWarnings<Result extends { diagnostics: Diagnostic[] }>(
  result: Result,
  taker: OptionTaker,
  options: object,
): Result {
  return { ...result, diagnostics: [...unknownOptionWarnings(taker, options), ...result.diagnostics] };
}

function claimInput<In, Out>(
  scope: JobScope<In, Out>,
  input: In,
  options: Resolving<object, In>,
): () => Promise<SourceWithResolver> {
  const claimed = claimInputInTurn(scope, input, options);
  return () => claimed.open();
}

function claimInputInTurn<In, Out>(scope: JobScope<In, Out>, input: In, options: Resolving<object, In>): ClaimedInput {
  const claimed = scope.claimInputInTurn(input);
  const open = async (): Promise<SourceWithResolver> => {
    const { resolve } = options;
    if (!resolve) return claimed.open();
    if (typeof resolve !== 'function') throw invalidArgument('`resolve` is a function that gives an input.');
    const openLocator = (locator: string): Promise<Source | undefined> => scope.openLaterInput(resolve(locator));
    return Object.assign(await claimed.open(), { openLocator });
  };
  return { isNamed: claimed.isNamed, open };
}

/** Opens the inputs of `wrap`, or for a join looks at each in its turn. The result wraps them. */
async function openInputs<In, Out>(
  claimed: ClaimedInput[],
  scope: JobScope<In, Out>,
  checked: Settings,
): Promise<(target: Target | SplitTargets, settings: Settings) => Promise<WrapResult>> {
  if (checked.join && claimed.length > 1) {
    const join = await prepareJoin(claimed, (source) => scope.closeInput(source), checked);
    return (target, settings) => wrapJoin(join, target, settings);
  }
  // All at once, since a program that serves several inputs may do so in any order.
  const sources = await Promise.all(claimed.map((input) => input.open()));
  return (target, settings) => wrapSources(sources, target, settings);
}

/** Where `wrap` writes: to one file, or to those of a split. */
interface Destination<Out> {
  open(): Promise<Target | SplitTargets>;
  /** The outputs for sound files beside the main one. */
  soundOutputs(): SoundOutputs<Out>;
  withWarnings(result: WrapResult): WrapResult;
}

function claimDestination<In, Out>(
  scope: JobScope<In, Out>,
  openers: Openers<In, Out>,
  output: Out | OutputsByNumber<Out>,
  options: Pick<WrapOptions, 'split' | 'onFile'>,
): Destination<Out> {
  const { split, onFile } = { ...options };
  if (split === undefined) {
    if (typeof output === 'function') scope.fail(invalidArgument('A function gives the outputs only with `split`.'));
    return {
      open: scope.claimOutput(output as Out),
      soundOutputs: () => soundFilesBeside(openers, output as Out),
      withWarnings: (result) => withMxfNameWarning(result, output),
    };
  }
  const outputs = new SplitOutputs(scope, openers, output, onFile);
  return {
    open() {
      outputs.check();
      return Promise.resolve(outputs);
    },
    soundOutputs: () => (number) => soundFilesBeside(openers, outputs.current!)(number),
    withWarnings: (result) => ({ ...result, diagnostics: [...result.diagnostics, ...outputs.leftoverWarnings()] }),
  };
}

function filesInFolder<In, Out>(openers: Openers<In, Out>, folder: unknown): OutputsByTrack<Out> {
  const fileNamed = openers.fileInFolder?.(folder);
  if (fileNamed) return (_, fileName) => fileNamed(fileName);
  throw invalidArgument('The outputs are a function that gives each track its own, or in Node a folder.');
}

function soundFilesBeside<In, Out>(openers: Openers<In, Out>, output: Out): SoundOutputs<Out> {
  const fileWithSuffix = openers.fileBeside?.(output);
  if (fileWithSuffix) return (number) => fileWithSuffix(`-audio-${number}.mxf`);
  throw needsSoundOutputs();
}

function sidecarOpener<In, Out>(scope: JobScope<In, Out>, soundOutputs: SoundOutputs<Out>): SidecarOpener {
  if (typeof soundOutputs !== 'function') throw needsSoundOutputs();
  const open: SidecarOpener = async (number) => {
    const { name, output } = { ...(await soundOutputs(number)) };
    const openTarget = scope.claimOutput(output);
    if (typeof name !== 'string') {
      throw invalidArgument('`externalAudio` gives a `name` and an `output` for each track.');
    }
    return { name, target: await openTarget() };
  };
  return async (number) => unlessAborted(open(number), scope.signal);
}

function needsSoundOutputs(): TypeError {
  return invalidArgument(
    'External sound needs a path for the main file, or a function that gives each sound file its output.',
  );
}
