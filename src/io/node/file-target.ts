import { fstatSync, ftruncateSync, lstatSync, openSync, statSync, writeSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { isUrlText, unwrittenProtocol } from '../failures.js';
import type { Adapted, OpeningContext } from '../openers.js';
import type { Target } from '../target.js';
import { errorCode, FileAccess } from './file-access.js';
import type { Descriptor, OpenDescriptor } from './file-source.js';
import { isPipe, openOnceRead, pipeTarget } from './pipe.js';
import { alreadyExists, refuseInput, RegularFileTarget } from './regular-file-target.js';
import { systemWriteFailure } from './write-failure.js';

const STDOUT = 1;

export async function openPathTarget(path: string, context: OpeningContext): Promise<Target> {
  if (isUrlText(path)) throw unwrittenProtocol(path);
  try {
    const stats = statsBehindLinks(path);
    if (stats?.isFIFO()) {
      const fd = await openOnceRead(path, context);
      return pipeTarget({ fd, name: path, stats, isOwned: true }, context);
    }
    if (stats && !stats.isFile()) return appendingTarget({ fd: openSync(path, 'w'), name: path, stats, isOwned: true });
    if (stats) refuseInput(stats, path, context);
    // A link that leads nowhere still takes the name.
    const existing = stats ?? lstatSync(path, { throwIfNoEntry: false });
    if (existing && !context.force) throw alreadyExists(path);
    // This throws if the folder is missing, which the first write would otherwise find only after much reading.
    statSync(dirname(path));
    return new RegularFileTarget(path, existing, context);
  } catch (error) {
    throw systemWriteFailure(error, path);
  }
}

function statsBehindLinks(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ELOOP') return undefined;
    throw error;
  }
}

/** A caller's descriptor. Only a `FileHandle` may be gone back in: a bare one may be shared, as standard output is. */
export function adaptDescriptor(descriptor: Descriptor, isHandle: boolean, context: OpeningContext): Adapted<Target> {
  const name = descriptor.fd === STDOUT ? 'standard output' : `descriptor ${descriptor.fd}`;
  const explainingFailure = <T>(step: () => T): T => {
    try {
      return step();
    } catch (error) {
      throw systemWriteFailure(error, name);
    }
  };
  const file = { fd: descriptor.fd, name, stats: explainingFailure(() => fstatSync(descriptor.fd)), isOwned: false };
  if (isPipe(file.stats)) return explainingFailure(() => pipeTarget(file, context));
  return () => {
    if (file.stats.isFile()) refuseInput(file.stats, name, context);
    const canOverwrite = isHandle && explainingFailure(() => isEmptyAndSeekable(file));
    // The target refers to the handle, since Node closes one that is collected as garbage.
    return Object.assign(appendingTarget(file, canOverwrite), { descriptor });
  };
}

/** A file that was opened for appending ignores positions, and only trying tells whether it was. */
function isEmptyAndSeekable({ fd, stats }: OpenDescriptor): boolean {
  if (!stats.isFile() || stats.size > 0) return false;
  const byte = new Uint8Array(1);
  writeSync(fd, byte, 0, 1, 0);
  writeSync(fd, byte, 0, 1, 0);
  const heedsPositions = fstatSync(fd).size === 1;
  ftruncateSync(fd, 0);
  return heedsPositions;
}

/** A device, or a caller's descriptor, which is written from where it stands and is left open. */
function appendingTarget({ fd, name, isOwned }: OpenDescriptor, canOverwrite = false): Target {
  const access = new FileAccess(fd);
  const write = (chunks: readonly Uint8Array[], position?: number): Promise<void> =>
    access.write(chunks, position).catch((error) => {
      throw systemWriteFailure(error, name);
    });
  const close = (): Promise<void> => (isOwned ? access.close() : access.idle());
  const target: Target = { write: (chunks) => write(chunks), close, abort: close };
  if (canOverwrite) target.overwrite = (bytes, position) => write([bytes], position);
  return target;
}
