import { Reporter, type Diagnostic } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { NumberedFiles, Openers } from '../../io/openers.js';
import { unlessAborted } from '../../io/scheduler.js';
import type { JobScope } from '../../io/scope.js';
import type { Target } from '../../io/target.js';
import type { WrapOptions } from '../wrap/options.js';
import type { SplitFile, SplitTargets } from './split.js';

/** Gives each file of a split its output, by the file's number from 1. */
export type OutputsByNumber<Out> = (number: number) => Out | Promise<Out>;

/** The outputs of a split as its caller gives them: by a function, or by a path that the files are named after. */
export class SplitOutputs<In, Out> implements SplitTargets {
  /** The output of the file that is being written. */
  current: Out | undefined;
  private readonly numbered: NumberedFiles<Out> | undefined;
  /** The files that had a name of this split before it began, and have not been replaced. */
  private readonly earlierFiles = new Set<Out>();

  /** The constructor throws nothing, since the scope must first own everything. A wrong call fails `check`. */
  constructor(
    private readonly scope: JobScope<In, Out>,
    openers: Openers<In, Out>,
    private readonly given: Out | OutputsByNumber<Out>,
    private readonly onFile: WrapOptions['onFile'],
  ) {
    if (typeof given === 'function') return;
    try {
      this.numbered = openers.numberedFiles?.(given);
    } catch (error) {
      scope.fail(error);
    }
    // A stream is of no use here, but it has been handed over, and so must be aborted.
    if (!this.numbered) scope.claimOutput(given);
  }

  /** Refuses outputs that cannot be used, and any file of any number that is in the way. */
  check(): void {
    const { given, numbered, onFile } = this;
    if (onFile !== undefined && typeof onFile !== 'function') throw invalidArgument('`onFile` is a function.');
    if (typeof given !== 'function' && !numbered) {
      throw invalidArgument(
        '`split` writes several files, so its output is a path to name them after, or in the API a function that ' +
          'gives each file its own.',
      );
    }
    for (const file of numbered?.findReplaced(this.scope.context) ?? []) this.earlierFiles.add(file);
  }

  async open(number: number): Promise<{ target: Target; path: string | undefined }> {
    const { scope, numbered, given } = this;
    const output = numbered ? numbered.outputOf(number) : (given as OutputsByNumber<Out>)(number);
    const recorded = Promise.resolve(output).then((resolved) => {
      this.current = resolved;
      this.earlierFiles.delete(resolved);
      return resolved;
    });
    const target = await scope.openLaterOutput(recorded);
    if (!target) {
      throw invalidArgument(`The function of outputs gave none for file ${number}. End a job with \`stop\`.`);
    }
    return { target, path: typeof this.current === 'string' ? this.current : undefined };
  }

  async finish(file: SplitFile, diagnostics: Diagnostic[]): Promise<void> {
    await this.scope.closeTargets();
    await unlessAborted(this.onFile?.(file, diagnostics), this.scope.signal);
  }

  /** Warns of files from an earlier, longer split, which would be taken for the end of this one. */
  leftoverWarnings(): Diagnostic[] {
    const [first, ...others] = this.earlierFiles;
    if (first === undefined) return [];
    const reporter = new Reporter(String(first));
    const subject = others.length > 0 ? `it and ${others.length} more with higher numbers are` : 'it is';
    reporter.warn('output-name', `${subject} from an earlier run, and not part of this one`);
    return reporter.diagnostics;
  }
}
