// The public functions. Each entry of the package calls them with the openers for the inputs and outputs that it takes.
import { invalidArgument } from '../core/errors.js';
import type { KlvInfo } from '../formats/mxf/demux/klv-list.js';
import type { Openers } from '../io/openers.js';
import { unlessAborted } from '../io/scheduler.js';
import { JobScope } from '../io/scope.js';
import type { SourceWithResolver } from '../io/source.js';
import { withFolderNameWarning, withMxfNameWarning } from './output-name.js';
import { probeSource, type ProbeOptions, type StreamsInfo } from './probe.js';
import type { MxfFile, MxfInfo, MxfTrackInfo } from './read/mxf-file.js';
import { listKlvOf, openMxfSource, type ListKlvOptions, type OpenOptions } from './read/open.js';
import { checkRepairOptions, repairSource, type RepairOptions } from './repair.js';
import { unwrapSource, type TrackOutputs, type UnwrapOptions, type UnwrapResult } from './unwrap/unwrap.js';
import { validateSource, type ValidateOptions, type ValidationReport } from './validate.js';
import { checkOptions, type ExternalAudio, type WrapOptions } from './wrap/options.js';
import type { WrapResult } from './wrap/record.js';
import { wrapSources } from './wrap/sources.js';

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

type AnyWrapOptions<In, Out> = Resolving<Omit<WrapOptions, 'externalAudio'>, In> & {
  externalAudio?: boolean | SoundOutputs<Out>;
};

export function wrap<In, Out>(
  openers: Openers<In, Out>,
  inputs: In | readonly In[],
  output: Out,
  options: AnyWrapOptions<In, Out> = {},
): Promise<WrapResult> {
  const scope = new JobScope(openers, options);
  const openSources = listOf(inputs).map((input) => claimInput(scope, input, options));
  const openTarget = scope.claimOutput(output);
  return scope.run(async () => {
    const soundOutputs = options.externalAudio === true ? soundFilesBeside(openers, output) : options.externalAudio;
    const externalAudio = soundOutputs ? externalAudioIn(scope, soundOutputs) : undefined;
    const settings = checkOptions({ ...withinScope(options, scope), externalAudio });
    // All at once, since a program that serves several inputs may do so in any order.
    const sources = await Promise.all(openSources.map((open) => open()));
    return withMxfNameWarning(await wrapSources(sources, await openTarget(), settings), output);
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
  const openTarget = scope.claimOutput(output);
  return scope.run(async () => {
    const settings = checkRepairOptions(withinScope(options, scope));
    return withMxfNameWarning(await repairSource(await openSource(), await openTarget(), settings), output);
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
    const openTarget: TrackOutputs = (track, fileName) => scope.openLaterOutput(outputOf(track, fileName));
    const result = await unwrapSource(await openSource(), openTarget, withinScope(options, scope));
    return withFolderNameWarning(result, outputs);
  });
}

export function probe<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: Resolving<ProbeOptions, In> = {},
): Promise<MxfInfo | StreamsInfo> {
  const scope = new JobScope(openers, options);
  const openSource = claimInput(scope, input, options);
  return scope.run(async () => probeSource(await openSource(), withinScope(options, scope)));
}

export function validate<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: ValidateOptions = {},
): Promise<ValidationReport> {
  const scope = new JobScope(openers, options);
  const openSource = scope.claimInput(input);
  return scope.run(async () => validateSource(await openSource(), withinScope(options, scope)));
}

export function openMxf<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: Resolving<OpenOptions, In> = {},
): Promise<MxfFile> {
  const scope = new JobScope(openers, options);
  const openSource = claimInput(scope, input, options);
  return scope.start(async () => {
    const file = await openMxfSource(await openSource(), withinScope(options, scope));
    const closeFile = file.close.bind(file);
    file.close = () => closeFile().then(() => scope.close());
    scope.abortOnSignal();
    return file;
  });
}

export function listKlv<In, Out>(
  openers: Openers<In, Out>,
  input: In,
  options: ListKlvOptions = {},
): AsyncGenerator<KlvInfo, void> {
  const scope = new JobScope(openers, options);
  const openSource = scope.claimInput(input);
  scope.abortOnSignal();
  async function* list(): AsyncGenerator<KlvInfo | undefined, void> {
    try {
      yield undefined;
      yield* listKlvOf(await scope.start(openSource), withinScope(options, scope));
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
  return packets as AsyncGenerator<KlvInfo, void>;
}

function listOf<T>(oneOrMore: T | readonly T[]): readonly T[] {
  return Array.isArray(oneOrMore) ? (oneOrMore as T[]) : [oneOrMore as T];
}

/** The options as the job itself gets them. Its signal is the scope's, and its source does the resolving. */
function withinScope<Options extends object, In, Out>(
  options: Options,
  scope: JobScope<In, Out>,
): Omit<Options, 'resolve'> & { signal: AbortSignal } {
  return { ...options, resolve: undefined, signal: scope.signal };
}

function claimInput<In, Out>(
  scope: JobScope<In, Out>,
  input: In,
  options: Resolving<object, In>,
): () => Promise<SourceWithResolver> {
  const open = scope.claimInput(input);
  return async () => {
    const { resolve } = options;
    if (!resolve) return open();
    if (typeof resolve !== 'function') throw invalidArgument('`resolve` is a function that gives an input.');
    return Object.assign(await open(), { openLocator: (locator: string) => scope.openLaterInput(resolve(locator)) });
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

function externalAudioIn<In, Out>(scope: JobScope<In, Out>, soundOutputs: SoundOutputs<Out>): ExternalAudio {
  if (typeof soundOutputs !== 'function') throw needsSoundOutputs();
  const open: ExternalAudio = async (number) => {
    const { name, output } = { ...(await soundOutputs(number)) };
    const openTarget = scope.claimOutput(output);
    if (typeof name !== 'string') {
      throw invalidArgument('`externalAudio` gives a `name` and an `output` for each track.');
    }
    return { name, output: await openTarget() };
  };
  return (number) => unlessAborted(open(number), scope.signal);
}

function needsSoundOutputs(): TypeError {
  return invalidArgument(
    'External sound needs a path for the main file, or a function that gives each sound file its output.',
  );
}
