import { Reporter, type Diagnostic } from '../../core/diagnostics.js';
import { invalidArgument, MxfError } from '../../core/errors.js';
import type { UrlLike } from '../../io/http/client.js';
import type { Openers } from '../../io/openers.js';
import { JobScope } from '../../io/scope.js';
import { KernelPool } from '../../kernel/pool.js';
import { filesInFolder, listOf } from '../call.js';
import { alreadyRead, claimMetadata } from '../metadata-option.js';
import { hasMediaExtension } from '../output-name.js';
import { wrap, type AnyWrapOptions } from '../wrap/api.js';
import { claimCaptions, type ClaimedCaptions } from '../wrap/captions-option.js';
import { checkOptions } from '../wrap/options.js';
import type { WrapResult } from '../wrap/wrap.js';
import { fileNameIn, inputsAtPath, type BatchInput, type ListingContext } from './list-inputs.js';
import { BatchProgress } from './progress.js';

/** Gives each input its output. `fileName` is the input's, with `.mxf` for its extension. */
export type OutputsByInput<Out> = (fileName: string) => Out | Promise<Out>;

export interface EachOptions {
  /** Wraps each input into a file of its own, and goes on after a failure. In Node an input may be a folder. */
  each: true;
  /** Called as soon as an input has been wrapped, or has failed. */
  onInputDone?: (outcome: InputOutcome) => void;
}

/** What became of one input. It has a `result` or an `error`. */
export interface InputOutcome {
  /** The input, as messages name it. */
  input: string;
  /** The name of its output. */
  fileName: string;
  result?: WrapResult;
  error?: Error;
}

export interface EachResult {
  /** In the order in which they were wrapped. */
  inputs: InputOutcome[];
  /** These are about the batch, such as the files of a folder that were skipped. Each result has its own. */
  diagnostics: Diagnostic[];
}

const OUTPUTS_RULE = 'With `each`, the output is a folder in Node, or a function that gives each input its own.';

type BatchOptions<In, Out> = AnyWrapOptions<In, Out> & EachOptions;

/** Whether a call of `wrap` is for a batch. */
export function isBatch<Options extends object>(options: Options | undefined): options is Options & EachOptions {
  return Boolean((options as Partial<EachOptions> | undefined)?.each);
}

/** Wraps one input after another. `outputs` is a function, or whatever the openers take for a folder. */
export function wrapEach<In, Out>(
  openers: Openers<In, Out>,
  inputs: In | readonly In[],
  outputs: unknown,
  options: BatchOptions<In, Out>,
): Promise<EachResult> {
  const scope = new JobScope(openers, options);
  const reporter = new Reporter();
  const context = { openers, reporter, signal: scope.signal };
  const listings = listOf(inputs).map((input, index) => claimBatchInput(input, `input-${index + 1}`, scope, context));
  const captions = claimCaptions(scope, options.captions);
  const readMetadata = claimMetadata(scope, options);
  return scope.run(async () => {
    const { onInputDone, onProgress, ...others } = options;
    const kernelPool = new KernelPool();
    const wrapOptions = { ...others, kernelPool, signal: scope.signal };
    checkBatchOptions(wrapOptions, captions);
    // One caption file serves every input, each by its own timecode.
    wrapOptions.captions = (await captions.read(reporter)) as In | undefined;
    wrapOptions.metadata = alreadyRead(await readMetadata());
    const outputOf =
      typeof outputs === 'function' ? (outputs as OutputsByInput<Out>) : filesInFolder(openers, outputs, OUTPUTS_RULE);
    const batch: BatchInput<In>[] = [];
    for (const list of listings) batch.push(...(await list()));
    refuseEmptyBatch(batch, reporter);
    refuseSharedNames(batch);
    if (typeof outputs === 'string' && hasMediaExtension(outputs)) {
      reporter.forFile(outputs).warn('output-name', 'it is a folder, whatever its name, with a file for each input');
    }

    const progress = new BatchProgress(batch, onProgress);
    const outcomes: InputOutcome[] = [];
    for (const entry of batch) {
      if (options.stop?.aborted) {
        reporter.forFile(entry.name).warn('input-skipped', 'it is skipped, since the job was stopped before its turn');
        continue;
      }
      const outcome: InputOutcome = { input: entry.name, fileName: outputNameOf(entry) };
      try {
        const output = await outputOf(outcome.fileName);
        outcome.result = await wrap(openers, [entry.input], output, {
          ...wrapOptions,
          onProgress: progress.begin(entry),
        });
      } catch (error) {
        scope.signal.throwIfAborted();
        outcome.error = error as Error;
      }
      // After a live input or a failure, a read may still be writing into the heap.
      const isHeapIdle = outcome.result !== undefined && entry.size !== undefined;
      kernelPool.takeBack(isHeapIdle);
      progress.end(entry);
      outcomes.push(outcome);
      onInputDone?.(outcome);
    }
    return { inputs: outcomes, diagnostics: reporter.diagnostics };
  });
}

/** A path or a URL holds nothing until its turn. Anything else may be live, so the batch owns it from the start. */
function claimBatchInput<In, Out>(
  input: In,
  defaultName: string,
  scope: JobScope<In, Out>,
  context: ListingContext<In, Out>,
): () => Promise<BatchInput<In>[]> {
  const batchOfOne = (given: In, name: string, size?: number): BatchInput<In>[] => [
    { input: given, name, fileName: fileNameIn(name) || defaultName, size },
  ];
  const claimed = scope.claimInputInTurn(input);
  if (claimed.isNamed) {
    return async () => (await inputsAtPath(input, context)) ?? batchOfOne(input, urlNameOf(input as UrlLike | Request));
  }
  return async () => {
    const source = await claimed.open();
    // Every entry of the package takes a source as an input.
    return batchOfOne(source as In, source.name ?? defaultName, source.size);
  };
}

/** The password and the query of a URL may be secrets. */
function urlNameOf(input: UrlLike | Request): string {
  const { origin, pathname } = new URL('href' in input ? input.href : input.url);
  return origin + pathname;
}

/** A wrong option would fail every input alike, so it fails the call. */
function checkBatchOptions<In, Out>(options: AnyWrapOptions<In, Out>, captions: ClaimedCaptions): void {
  if (options.join) throw invalidArgument('`each` cannot go with `join`: one makes many files, and the other one.');
  checkOptions({
    ...options,
    resolve: undefined,
    captions: captions.kind,
    externalAudio: Boolean(options.externalAudio),
  });
}

function outputNameOf({ fileName }: BatchInput<unknown>): string {
  return `${fileName.replace(/(?<=.)\.[^.]*$/, '')}.mxf`;
}

function refuseEmptyBatch(batch: readonly BatchInput<unknown>[], reporter: Reporter): void {
  if (batch.length > 0) return;
  const folder = reporter.diagnostics.at(-1)?.file;
  if (folder === undefined) throw invalidArgument('There must be at least one input.');
  const remedy = 'Name the folder that holds the files itself, since those inside it are not searched';
  throw new MxfError('empty-input', 'it has no media file', remedy, { file: folder });
}

/** Many file systems take names that differ only in case, or in how an accent is encoded, for one name. */
function refuseSharedNames(batch: readonly BatchInput<unknown>[]): void {
  const namesByOutput = new Map<string, string>();
  for (const entry of batch) {
    const outputName = outputNameOf(entry);
    const key = outputName.normalize().toLowerCase();
    const earlier = namesByOutput.get(key);
    if (earlier !== undefined) {
      const reason = `it would be written to "${outputName}", and so would "${earlier}"`;
      const remedy = 'Rename one, or wrap them into different folders; to put both into one file, leave out `each`';
      throw new MxfError('incompatible-inputs', reason, remedy, { file: entry.name });
    }
    namesByOutput.set(key, entry.name);
  }
}
