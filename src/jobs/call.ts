import type { Diagnostic } from '../core/diagnostics.js';
import { invalidArgument } from '../core/errors.js';
import type { ClaimedInput } from '../io/inputs-in-turn.js';
import type { Openers } from '../io/openers.js';
import type { JobScope } from '../io/scope.js';
import type { Source, SourceWithResolver } from '../io/source.js';
import { unknownOptionWarnings, type OptionTaker } from './option-names.js';

// What the public functions share in taking a call's inputs and options.

export type MaybePromise<T> = T | Promise<T>;

/** The options, with a `resolve` that may give any of an entry's inputs. */
export type Resolving<Options, In> = Omit<Options, 'resolve'> & {
  /** Gives the file that a locator names. By default only a file beside a path or URL is opened. */
  resolve?: (locator: string) => MaybePromise<In | undefined>;
};

export function listOf<T>(oneOrMore: T | readonly T[]): readonly T[] {
  return Array.isArray(oneOrMore) ? (oneOrMore as T[]) : [oneOrMore as T];
}

/** The options as the job itself gets them. Its signal is the scope's, and its source does the resolving. */
export function withinScope<Options extends object, In, Out>(
  options: Options,
  scope: JobScope<In, Out>,
): Omit<Options, 'resolve'> & { signal: AbortSignal } {
  return { ...options, resolve: undefined, signal: scope.signal };
}

export function withOptionWarnings<Result extends { diagnostics: Diagnostic[] }>(
  result: Result,
  taker: OptionTaker,
  options: object,
): Result {
  return { ...result, diagnostics: [...unknownOptionWarnings(taker, options), ...result.diagnostics] };
}

export function claimInput<In, Out>(
  scope: JobScope<In, Out>,
  input: In,
  options: Resolving<object, In>,
): () => Promise<SourceWithResolver> {
  const claimed = claimInputInTurn(scope, input, options);
  return () => claimed.open();
}

export function claimInputInTurn<In, Out>(
  scope: JobScope<In, Out>,
  input: In,
  options: Resolving<object, In>,
): ClaimedInput {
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

/** Gives the output for each file name in a folder. `rule` is the message for a value that names no folder. */
export function filesInFolder<In, Out>(
  openers: Openers<In, Out>,
  folder: unknown,
  rule: string,
): (fileName: string) => Out {
  const fileNamed = openers.fileInFolder?.(folder);
  if (!fileNamed) throw invalidArgument(rule);
  return fileNamed;
}
