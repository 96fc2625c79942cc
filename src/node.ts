import { dirname, join, parse } from 'node:path';
import { openAll, openTarget, pathOf, type NodeInput, type NodeOutput } from './io/node/adapters.js';
import type { Source } from './io/source.js';
import { listOf } from './jobs/api.js';
import { checkOptions, type ExternalAudio, type WrapOptions } from './jobs/wrap/options.js';
import type { WrapResult } from './jobs/wrap/recorder.js';
import { wrapSources } from './jobs/wrap/wrap.js';

export * from './index.js';
export type { NodeInput, NodeOutput };

export interface NodeWrapOptions extends Omit<WrapOptions, 'externalAudio'> {
  /** Replaces an output file that exists. */
  force?: boolean;
  /** `true` writes each sound track beside the output, as `NAME-audio-1.mxf` and so on. */
  externalAudio?: boolean | ExternalAudio;
}

/** Puts MPEG streams, WAV files, a multiplex or the tracks of another MXF file into one MXF file. */
export async function wrap(
  inputs: NodeInput | readonly NodeInput[],
  output: NodeOutput,
  options: NodeWrapOptions = {},
): Promise<WrapResult> {
  const path = pathOf(output);
  const externalAudio =
    options.externalAudio === true && path !== undefined
      ? soundFilesBeside(path, () => sources, options.force)
      : options.externalAudio || undefined;
  const settings = checkOptions({ ...options, externalAudio: externalAudio as ExternalAudio | undefined });
  const [sources, target] = await openAll(listOf(inputs), output, options.force);
  return wrapSources(sources, target, settings);
}

function soundFilesBeside(path: string, sources: () => Source[], force: boolean | undefined): ExternalAudio {
  return async (number) => {
    const name = `${parse(path).name}-audio-${number}.mxf`;
    return { name, output: await openTarget(join(dirname(path), name), sources(), force) };
  };
}
