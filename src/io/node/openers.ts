import { mkdirSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname, join, parse } from 'node:path';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { invalidArgument, messageOf } from '../../core/errors.js';
import { isUrlText, unwrittenProtocol } from '../failures.js';
import { adaptInput, isSource, type Input } from '../inputs.js';
import type { Openers } from '../openers.js';
import { toTarget, type Output } from '../outputs.js';
import { hasMethods, isNodeStream } from '../streams.js';
import type { Target } from '../target.js';
import { startNativeHash } from './checksum.js';
import { descriptorSource, handleSource, openPathSource, type Descriptor } from './file-source.js';
import { adaptDescriptor, openPathTarget } from './file-target.js';
import { listPath } from './listing.js';
import { NumberedPaths } from './numbered-files.js';
import { startProgram } from './programs.js';
import { WritableTarget } from './writable-target.js';
import { systemWriteFailure } from './write-failure.js';

/** Anything that can be read in Node. A string is a path or a `file://` URL. */
export type NodeInput = Input | string | URL | Descriptor;

/** Anything that can be written to in Node. A string is a path or a `file://` URL. */
export type NodeOutput = Output | string | URL | Descriptor | Writable;

/** Adds paths, descriptors and Node's streams to what every runtime has. */
export const NODE_OPENERS: Openers<NodeInput, NodeOutput> = {
  startProgram,
  startNativeHash,

  adaptInput(input, context) {
    const path = pathOf(input);
    if (path !== undefined) return () => openPathSource(path, context);
    if (!hasDescriptor(input) || isSource(input)) return adaptInput(input as Input, context);
    return isFileHandle(input) ? handleSource(input, context) : descriptorSource(input, context);
  },

  adaptOutput(output, context) {
    const path = pathOf(output);
    if (path !== undefined) return () => openPathTarget(path, context);
    if (isObject(output) && isNodeStream(output)) {
      return new WritableTarget(output, 'output', { retainsChunks: true, failJob: context.fail });
    }
    if (!hasDescriptor(output)) return toTarget(output as Output, context.fail);
    if (isFileHandle(output)) return adaptDescriptor(output, true, context);
    return isTarget(output) ? output : adaptDescriptor(output, false, context);
  },

  listPath(input) {
    const path = pathOf(input);
    return path === undefined ? undefined : listPath(path);
  },

  fileInFolder(folder) {
    const path = pathOf(folder);
    if (path === undefined) return undefined;
    return (fileName) => {
      makeFolder(path);
      return join(path, fileName);
    };
  },

  numberedFiles(output) {
    const path = pathOf(output);
    return path === undefined ? undefined : new NumberedPaths(path);
  },

  fileBeside(output) {
    const path = pathOf(output);
    if (path === undefined) return undefined;
    return (suffix) => {
      const name = parse(path).name + suffix;
      return { name, output: join(dirname(path), name) };
    };
  },
};

/** The path that a value names, if it names one. */
export function pathOf(value: unknown): string | undefined {
  if (typeof value === 'string') return /^file:\/\//i.test(value) ? pathOfFileUrl(value) : value;
  return value instanceof URL && value.protocol === 'file:' ? pathOfFileUrl(value.href) : undefined;
}

function pathOfFileUrl(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    throw invalidArgument(`"${url}" names no local file (${messageOf(error)}). Write file:///folder/name, or a path.`);
  }
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** A stream has an fd too, but it may hold bytes that the descriptor has moved past. */
function hasDescriptor(value: unknown): value is Descriptor {
  return isObject(value) && 'fd' in value && !isNodeStream(value);
}

function isTarget(value: object): value is Target {
  return hasMethods(value, 'write');
}

/** Node does not export the class. */
function isFileHandle(value: Descriptor): value is FileHandle {
  return hasMethods(value, 'stat', 'readFile', 'truncate');
}

function makeFolder(path: string): void {
  if (isUrlText(path)) throw unwrittenProtocol(path);
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw systemWriteFailure(error, path);
  }
}
