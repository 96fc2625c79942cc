import { closeSync, fstatSync, lstatSync, openSync, statSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { MxfError } from '../../core/errors.js';
import { readFailure } from '../failures.js';
import type { Source, SourceWithResolver } from '../source.js';
import { FileAccess } from './file-access.js';
import { isPipe, openWhenReady, pipeSource } from './pipe.js';

/** An open file descriptor, such as `{ fd: 0 }` for standard input. Reads and writes start where it stands. */
export interface Descriptor {
  readonly fd: number;
}

export interface FileSource extends SourceWithResolver {
  /** Tells which file this is, whatever its name. */
  readonly stats: Stats;
}

const STDIN = 0;

/** What to say for each error code of the system. */
const OPEN_ERRORS: Record<string, [reason: string, remedy: string] | undefined> = {
  ENOENT: ['there is no such file', 'Check the path'],
  ENOTDIR: ['there is no such file', 'Check the path'],
  EACCES: ['permission to read is denied', 'Change the permissions of the file'],
};

export async function openFileSource(file: string | Descriptor): Promise<FileSource> {
  const name = nameOf(file);
  try {
    return typeof file === 'string' ? await openPath(file) : openDescriptor(file, name);
  } catch (error) {
    throw openFailure(error, name);
  }
}

function nameOf(file: string | Descriptor): string {
  if (typeof file === 'string') return file;
  return file.fd === STDIN ? 'standard input' : `descriptor ${file.fd}`;
}

async function openPath(path: string): Promise<FileSource> {
  const stats = statSync(path);
  refuseFolder(stats, path);
  const fd = stats.isFile() ? openSync(path, 'r') : await openWhenReady(path, 'r');
  const source = isPipe(stats) ? pipeSource(fd, path) : fileSource(fd, path, stats, true);
  return Object.assign(source, { stats, openSibling: (name: string) => openSibling(path, name) });
}

function openDescriptor({ fd }: Descriptor, name: string): FileSource {
  const stats = fstatSync(fd);
  refuseFolder(stats, name);
  const source = isPipe(stats) ? pipeSource(fd, name) : fileSource(fd, name, stats, false);
  return Object.assign(source, { stats });
}

function refuseFolder(stats: Stats, file: string): void {
  if (stats.isDirectory()) throw new MxfError('read-failed', 'it is a folder', 'Name a file in it', { file });
}

function openFailure(error: unknown, file: string): MxfError {
  const { code } = error as NodeJS.ErrnoException;
  const explanation = code && OPEN_ERRORS[code];
  if (!explanation) return readFailure(error, file, 0);
  const [reason, remedy] = explanation;
  return new MxfError('read-failed', reason, remedy, { file }, error);
}

/** Opens only a regular file: a link could lead anywhere, and a pipe could wait for ever. */
async function openSibling(path: string, name: string): Promise<Source | undefined> {
  const sibling = join(dirname(path), name);
  try {
    return lstatSync(sibling).isFile() ? await openFileSource(sibling) : undefined;
  } catch {
    return undefined;
  }
}

/** A descriptor that the caller owns is read forward from where it stands, and is left open. */
function fileSource(fd: number, name: string, stats: Stats, isOwned: boolean): Source {
  const access = new FileAccess(fd);
  const seekable = isOwned && stats.isFile();
  return {
    name,
    seekable,
    size: stats.isFile() ? stats.size : undefined,
    read(into, position) {
      const fail = (error: unknown): never => {
        throw readFailure(error, name, position);
      };
      try {
        const count = access.read(into, seekable ? position : null);
        return typeof count === 'number' ? count : count.catch(fail);
      } catch (error) {
        return fail(error);
      }
    },
    close() {
      if (isOwned) closeSync(fd);
    },
  };
}
