import type { Diagnostic } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import { InputsInTurn, type ClaimedInput, type InputInTurn, type SourceCloser } from '../../io/inputs-in-turn.js';
import type { Target } from '../../io/target.js';
import { startJob } from '../job.js';
import type { SplitTargets } from '../split/split.js';
import type { Settings } from '../wrap/options.js';
import { readRequestOf, wrapInputs, wrapSources, type WrapResult } from '../wrap/wrap.js';
import { groupIntoClips, type ClipSource } from './group.js';
import { JoinedInputs } from './joined-inputs.js';
import { accessTo } from './open-clip.js';
import { JoinPrecheck } from './precheck.js';

/** The inputs of a join, checked, and sorted into the files or streams that they make. */
export interface Join {
  readonly clips: readonly ClipSource[];
  readonly closeSource: SourceCloser;
  /** What the sorting has found. */
  readonly diagnostics: Diagnostic[];
}

/** Opens each input in its turn, and refuses those that do not match. Call it before the output is opened. */
export async function prepareJoin(
  claimed: readonly ClaimedInput[],
  closeSource: SourceCloser,
  settings: Settings,
): Promise<Join> {
  const job = startJob(settings);
  const inputsInTurn = new InputsInTurn(closeSource);
  const inputs: InputInTurn[] = [];
  for (const input of claimed) inputs.push(await inputsInTurn.add(input, `input ${inputs.length + 1}`));
  const clips = await groupIntoClips(inputs, job);
  if (clips.length > 1) refuseMultiplexForms(clips[1], settings);
  // A whole multiplex is stored whatever it holds.
  if (settings.mapping !== 'multiplex') {
    await new JoinPrecheck(settings, readRequestOf(settings), closeSource, job).check(clips);
  }
  return { clips, closeSource, diagnostics: job.reporter.diagnostics };
}

/** These forms keep a multiplex's own timestamps or order, which would not run on across a joint. */
function refuseMultiplexForms({ name }: ClipSource, { mapping, interleave }: Settings): void {
  if (mapping === 'es' && interleave !== 'source') return;
  const option = mapping === 'es' ? "`interleave: 'source'`" : `\`mapping: '${mapping}'\``;
  const reason = `it does not go on from the input before, and ${option} can join only the parts of one stream`;
  throw new MxfError('incompatible-inputs', reason, `Leave out ${option}`, { file: name });
}

/** Wraps the clips of a join. The parts of a single one are read as any other input is. */
export async function wrapJoin(join: Join, target: Target | SplitTargets, settings: Settings): Promise<WrapResult> {
  const { clips, closeSource, diagnostics } = join;
  const { source, resolve } = accessTo(clips[0], closeSource);
  const result =
    clips.length === 1
      ? await wrapSources([Object.assign(source, { openLocator: resolve })], target, settings)
      : await wrapInputs(new JoinedInputs(clips, readRequestOf(settings), settings, closeSource), target, settings);
  return { ...result, diagnostics: [...diagnostics, ...result.diagnostics] };
}
