import { statSync, type Stats } from 'node:fs';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { openEach, toSource, type Input } from '../inputs.js';
import { toTarget, type Output } from '../outputs.js';
import type { Source } from '../source.js';
import type { Target } from '../target.js';
import { openFileSource, type Descriptor, type FileSource } from './file-source.js';
import { openFileTarget } from './file-target.js';
import { WritableTarget } from './writable-target.js';

/** Anything that can be read in Node. A string is a path. */
export type NodeInput = Input | string | URL | Descriptor;

/** Anything that can be written to in Node. A string is a path. */
export type NodeOutput = Output | string | URL | Descriptor | Writable;

/** The path or descriptor that a value names, if it names one. */
function asFile(value: NodeInput | NodeOutput): string | Descriptor | undefined {
  if (typeof value === 'string') return value;
  if (value instanceof URL) return value.protocol === 'file:' ? fileURLToPath(value) : undefined;
  if (typeof value !== 'object' || value === null) return undefined;
  // A stream has an fd too, but it may hold bytes that the descriptor has moved past.
  const isStream = 'pipe' in value;
  return 'fd' in value && !isStream ? value : undefined;
}

export function pathOf(value: NodeInput | NodeOutput): string | undefined {
  const file = asFile(value);
  return typeof file === 'string' ? file : undefined;
}

export async function openSource(input: NodeInput, signal?: AbortSignal): Promise<Source> {
  const file = asFile(input);
  return file === undefined ? toSource(input as Input, signal) : openFileSource(file);
}

export async function openTarget(output: NodeOutput, sources: readonly Source[], force?: boolean): Promise<Target> {
  const file = asFile(output);
  if (file !== undefined) return openFileTarget(file, { force, inputs: sources.flatMap(statsOf) });
  return openTargetNow(output, force);
}

function isWritable(output: NodeOutput): output is Writable {
  return typeof output === 'object' && output !== null && 'pipe' in output;
}

/** Opens an output for a constructor, which cannot wait. A file is opened by the first write. */
export function openTargetNow(output: NodeOutput, force: boolean | undefined): Target {
  const file = asFile(output);
  if (file !== undefined) return lazyFileTarget(file, force);
  if (isWritable(output)) return new WritableTarget(output, 'output', { retainsChunks: true });
  return toTarget(output as Output);
}

function lazyFileTarget(file: string | Descriptor, force: boolean | undefined): Target {
  let opened: Target | undefined;
  const target: Target = {
    async write(chunks) {
      opened ??= await openFileTarget(file, { force, inputs: [] });
      return opened.write(chunks);
    },
    close: () => opened?.close?.(),
    abort: (reason) => opened?.abort?.(reason),
  };
  if (willBeRegularFile(file)) {
    target.overwrite = (bytes, position) => {
      if (!opened?.overwrite) throw new Error('the output is no longer a regular file');
      return opened.overwrite(bytes, position);
    };
  }
  return target;
}

function willBeRegularFile(file: string | Descriptor): boolean {
  if (typeof file !== 'string') return false;
  const existing = statSync(file, { throwIfNoEntry: false });
  return !existing || existing.isFile();
}

/** Opens a job's inputs and output, and leaves nothing open if one of them fails. */
export async function openAll(
  inputs: readonly NodeInput[],
  output: NodeOutput,
  { force, signal }: { force?: boolean; signal?: AbortSignal },
): Promise<[Source[], Target]> {
  const sources = await openEach(inputs, (input) => openSource(input, signal));
  try {
    return [sources, await openTarget(output, sources, force)];
  } catch (error) {
    for (const source of sources) await source.close?.();
    throw error;
  }
}

function statsOf(source: Source): Stats[] {
  return 'stats' in source ? [(source as FileSource).stats] : [];
}
