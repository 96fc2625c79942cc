import { statSync, type Stats } from 'node:fs';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { openEach, toSource, type Input } from '../inputs.js';
import { toTarget, type Output } from '../outputs.js';
import type { Source } from '../source.js';
import type { Target } from '../target.js';
import { openFileSource, type Descriptor, type FileSource } from './file-source.js';
import { openFileTarget } from './file-target.js';
import { writableTarget } from './pipe.js';

/** Anything that can be read in Node. A string is a path. */
export type NodeInput = Input | string | URL | Descriptor;

/** Anything that can be written to in Node. A string is a path. */
export type NodeOutput = Output | string | URL | Descriptor | Writable;

function asFile(value: NodeInput | NodeOutput): string | Descriptor | undefined {
  if (typeof value === 'string') return value;
  if (value instanceof URL) return value.protocol === 'file:' ? fileURLToPath(value) : undefined;
  // A stream has an fd too, but it may hold bytes that the descriptor has moved past.
  return typeof value === 'object' && value !== null && 'fd' in value && !('pipe' in value) ? value : undefined;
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

/** For a constructor, which cannot wait: a file is opened by the first write. */
export function openTargetNow(output: NodeOutput, force: boolean | undefined): Target {
  if (asFile(output) === undefined)
    return isWritable(output) ? writableTarget(output, 'output', true) : toTarget(output as Output);
  let opened: Target | undefined;
  const open = async (): Promise<Target> => (opened ??= await openTarget(output, [], force));
  const path = pathOf(output);
  const isRegular = path !== undefined && (statSync(path, { throwIfNoEntry: false })?.isFile() ?? true);
  return {
    write: async (chunks) => (await open()).write(chunks),
    overwrite: isRegular ? (bytes, position) => opened!.overwrite!(bytes, position) : undefined,
    close: () => opened?.close?.(),
    abort: (reason) => opened?.abort?.(reason),
  };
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
