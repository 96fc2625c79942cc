import { closeSync, fstatSync, lstatSync, open, openSync, statSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { MxfError } from '../../core/errors.js';
import { readFailure } from '../inputs.js';
import type { Source, SourceWithResolver } from '../source.js';
import { FileAccess } from './file-access.js';
import { pipeSource } from './pipe.js';

/** An open file descriptor, such as `{ fd: 0 }` for standard input. It is read or written from where it stands. */
export interface Descriptor {
  readonly fd: number;
}

export interface FileSource extends SourceWithResolver {
  /** Tells which file this is, whatever its name. */
  readonly stats: Stats;
}

const OPEN_TROUBLE: Record<string, [string, string] | undefined> = {
  ENOENT: ['there is no such file', 'Check the path'],
  ENOTDIR: ['there is no such file', 'Check the path'],
  EACCES: ['permission to read is denied', 'Change the permissions of the file'],
};

export async function openFileSource(file: string | Descriptor): Promise<FileSource> {
  const isPath = typeof file === 'string';
  const name = isPath ? file : file.fd === 0 ? 'standard input' : `descriptor ${file.fd}`;
  try {
    const stats = isPath ? statSync(file) : fstatSync(file.fd);
    if (stats.isDirectory()) throw new MxfError('read-failed', 'it is a folder', 'Name a file in it', { file: name });
    const fd = !isPath ? file.fd : stats.isFile() ? openSync(file, 'r') : await openWhenReady(file, 'r');
    const isPipe = stats.isFIFO() || stats.isSocket();
    return {
      ...(isPipe ? pipeSource(fd, name) : fileSource(fd, name, stats, isPath)),
      stats,
      openSibling: isPath ? (other) => openSibling(file, other) : undefined,
    };
  } catch (error) {
    const known = OPEN_TROUBLE[(error as NodeJS.ErrnoException).code ?? ''];
    throw known ? new MxfError('read-failed', ...known, { file: name }, error) : readFailure(error, name, 0);
  }
}

/** Only a regular file: a link could lead anywhere, and a pipe could wait for ever. */
async function openSibling(path: string, name: string): Promise<Source | undefined> {
  const sibling = join(dirname(path), name);
  try {
    return lstatSync(sibling).isFile() ? await openFileSource(sibling) : undefined;
  } catch {
    return undefined;
  }
}

/** Opening a named pipe waits for its other end, so it must not block. */
export function openWhenReady(path: string, flags: string): Promise<number> {
  return new Promise((resolve, reject) => open(path, flags, (error, fd) => (error ? reject(error) : resolve(fd))));
}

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
    close: () => (isOwned ? closeSync(fd) : undefined),
  };
}
