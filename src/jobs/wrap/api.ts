import { Reporter } from '../../core/diagnostics.js';
import { hashStarterOf } from '../../io/checksum.js';
import type { ClaimedInput } from '../../io/inputs-in-turn.js';
import type { Openers } from '../../io/openers.js';
import { JobScope } from '../../io/scope.js';
import type { Target } from '../../io/target.js';
import { claimInputInTurn, listOf, withinScope, withOptionWarnings, type Resolving } from '../call.js';
import { prepareJoin, wrapJoin } from '../join/join.js';
import { claimMetadata } from '../metadata-option.js';
import type { OutputsByNumber } from '../split/outputs.js';
import type { SplitTargets } from '../split/split.js';
import { ancillaryRequestOf, claimCaptions } from './captions-option.js';
import { claimDestination, sidecarOpener, type SoundOutputs } from './destination.js';
import { checkOptions, type Settings, type WrapOptions } from './options.js';
import { wrapSources, type WrapResult } from './wrap.js';

// The public function `wrap`. It claims all that its options name, and then chooses between a wrap, a join and a split.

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

/** Opens the inputs of `wrap`, or for a join checks each in its turn. Returns the function that wraps them. */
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
