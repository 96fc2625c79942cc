import type { NativeHashStarter } from './checksum.js';
import type { HttpOptions } from './http/client.js';
import type { ProgramStarter } from './programs.js';
import type { Source, SourceWithResolver } from './source.js';
import type { Target } from './target.js';

/** What an adapter may know of the job that it reads or writes for. */
export interface OpeningContext extends HttpOptions {
  /** Fires when the job is cancelled, has failed or has ended. */
  readonly signal: AbortSignal;
  readonly stop: AbortSignal | undefined;
  readonly follow: boolean;
  readonly force: boolean;
  /** The job's inputs so far. None of them may be an output. */
  readonly sources: readonly Source[];
  /** Whether the caller's own signal has fired. */
  readonly isCancelled: () => boolean;
  /** Makes the job reject with this error, whatever it is waiting for. */
  readonly fail: (error: unknown) => void;
}

/**
 * A stream is live when it is handed over, so it is adapted at once, and the job must close it from then on.
 * A path or a URL holds nothing until it is opened, so it becomes a function, which is called if the job gets that far.
 */
export type Adapted<T> = T | (() => T | Promise<T>);

/** What is at a path. */
export interface ListedPath {
  readonly path: string;
  readonly fileName: string;
  /** A `special` file is a pipe, a socket or a device. */
  readonly kind: 'file' | 'folder' | 'special';
  readonly size?: number;
}

export interface PathListing extends ListedPath {
  /** What a folder holds, in the order of their names. */
  readonly entries?: readonly ListedPath[];
}

/** The outputs of a split that are named after one path. */
export interface NumberedFiles<Out> {
  /** From 1. */
  outputOf(number: number): Out;
  /** Those of any number that exist already. It throws unless they may be replaced. */
  findReplaced(context: OpeningContext): Out[];
}

/** How one entry of the package turns its callers' inputs and outputs into sources and targets. */
export interface Openers<In, Out> {
  adaptInput(input: In, context: OpeningContext): Adapted<SourceWithResolver>;
  adaptOutput(output: Out, context: OpeningContext): Adapted<Target>;
  /** Undefined where the runtime cannot run other programs. */
  readonly startProgram?: ProgramStarter;
  /** Undefined where the runtime has no checksums that take their input in pieces. */
  readonly startNativeHash?: NativeHashStarter;
  /** Undefined where `input` names no path. The paths that it gives are inputs too. */
  listPath?(input: In): Promise<PathListing> | undefined;
  /** The output for a file in a folder. Undefined where `folder` names none. */
  fileInFolder?(folder: unknown): ((fileName: string) => Out) | undefined;
  /** Undefined where `output` has no path. */
  numberedFiles?(output: Out): NumberedFiles<Out> | undefined;
  /** The output for a file beside another, named by a suffix to that one's stem. Undefined where `output` has no path. */
  fileBeside?(output: Out): ((suffix: string) => { name: string; output: Out }) | undefined;
}
