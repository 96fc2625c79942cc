import { invalidArgument } from '../../core/errors.js';
import type { Openers } from '../../io/openers.js';
import { unlessAborted } from '../../io/scheduler.js';
import type { JobScope } from '../../io/scope.js';
import type { Target } from '../../io/target.js';
import type { MaybePromise } from '../call.js';
import { withMxfNameWarning } from '../output-name.js';
import { SplitOutputs, type OutputsByNumber } from '../split/outputs.js';
import type { SplitTargets } from '../split/split.js';
import type { SidecarOpener, WrapOptions } from './options.js';
import type { WrapResult } from './wrap.js';

/** Where the nth sound track goes, from 1, and the relative file name by which the main file finds it. */
export type SoundOutputs<Out> = (number: number) => MaybePromise<{ name: string; output: Out }>;

/** Where `wrap` writes: to one file, or to those of a split. */
interface Destination<Out> {
  open(): Promise<Target | SplitTargets>;
  /** The outputs for sound files beside the main one. */
  soundOutputs(): SoundOutputs<Out>;
  withWarnings(result: WrapResult): WrapResult;
}

export function claimDestination<In, Out>(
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

export function sidecarOpener<In, Out>(scope: JobScope<In, Out>, soundOutputs: SoundOutputs<Out>): SidecarOpener {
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

function soundFilesBeside<In, Out>(openers: Openers<In, Out>, output: Out): SoundOutputs<Out> {
  const fileWithSuffix = openers.fileBeside?.(output);
  if (fileWithSuffix) return (number) => fileWithSuffix(`-audio-${number}.mxf`);
  throw needsSoundOutputs();
}

function needsSoundOutputs(): TypeError {
  return invalidArgument(
    'External sound needs a path for the main file, or a function that gives each sound file its output.',
  );
}
