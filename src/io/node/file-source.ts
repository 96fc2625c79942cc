import { constants, fstatSync, lstatSync, openSync, readFileSync, statSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { MxfError } from '../../core/errors.js';
import { endedEarly, isUrlText, readFailure, unreadProtocol, withoutSecrets } from '../failures.js';
import type { OpeningContext } from '../openers.js';
import type { Source, SourceWithResolver } from '../source.js';
import { errorCode, FileAccess } from './file-access.js';
import { isLive, liveSource } from './pipe.js';

/**
 * An open file descriptor, such as `{ fd: 0 }` for standard input. Reads and writes start where it stands.
 * A `FileHandle` is one too, but unless it stands partway through its file, it is read from its start and in any order.
 * The descriptor of a file is left open.
 */
export interface Descriptor {
  readonly fd: number;
}

export interface FileSource extends SourceWithResolver {
  /** Tells which file this is, whatever its name. */
  readonly stats: Stats;
}

const STDIN = 0;
const MISSING_FILE_CODES = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];

export function openPathSource(path: string, context: OpeningContext): FileSource {
  return explainingFailure(path, () => {
    const stats = statSync(path);
    // Where standard input is a socket, as under many a parent process, it cannot be opened again by name.
    if (stats.isSocket() && path === '/dev/stdin') return descriptorSource({ fd: STDIN }, context);
    refuseFolder(stats, path);
    // Without O_NONBLOCK, opening a named pipe would wait for its writer, and nothing could cancel that.
    const fd = openSync(path, isLive(stats) ? constants.O_RDONLY | constants.O_NONBLOCK : 'r');
    const source = sourceOf({ fd, name: path, stats, isOwned: true }, stats.isFile(), context);
    return Object.assign(source, { openSibling: (name: string) => openSibling(join(dirname(path), name), context) });
  });
}

export function descriptorSource({ fd }: Descriptor, context: OpeningContext): FileSource {
  const name = fd === STDIN ? 'standard input' : `descriptor ${fd}`;
  return explainingFailure(name, () => sourceOf(borrow(fd, name), false, context));
}

export function handleSource(handle: Descriptor, context: OpeningContext): FileSource {
  const name = `descriptor ${handle.fd}`;
  return explainingFailure(name, () => {
    const file = borrow(handle.fd, name);
    const isSeekable = file.stats.isFile() && !standsPartway(file);
    // The source refers to the handle, since Node closes one that is collected as garbage.
    return Object.assign(sourceOf(file, isSeekable, context), { handle });
  });
}

/** Whether the caller has read past something, such as a header of its own. Node has no lseek(), and only Linux tells. */
function standsPartway({ fd, stats }: OpenDescriptor): boolean {
  try {
    const position = Number(/^pos:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1]);
    return position > 0 && position < stats.size;
  } catch {
    return false;
  }
}

/** An open descriptor, and what it leads to. */
export interface OpenDescriptor {
  fd: number;
  name: string;
  stats: Stats;
  /** Whether it was opened here, and so is to be closed here. */
  isOwned: boolean;
}

function borrow(fd: number, name: string): OpenDescriptor {
  const stats = fstatSync(fd);
  refuseFolder(stats, name);
  return { fd, name, stats, isOwned: false };
}

function sourceOf(file: OpenDescriptor, seekable: boolean, context: OpeningContext): FileSource {
  const source = isLive(file.stats) ? liveSource(file, context) : fileSource(file, seekable, context);
  return Object.assign(source, { stats: file.stats });
}

function refuseFolder(stats: Stats, file: string): void {
  if (!stats.isDirectory()) return;
  const remedy = 'Name a file in it, or wrap all its files with `each: true`';
  throw new MxfError('read-failed', 'it is a folder', remedy, { file });
}

function explainingFailure(file: string, open: () => FileSource): FileSource {
  try {
    return open();
  } catch (error) {
    throw openFailure(error, file);
  }
}

export function openFailure(error: unknown, file: string): MxfError {
  if (errorCode(error) === 'EACCES') {
    const remedy = 'Change the permissions of the file';
    return new MxfError('read-failed', 'permission to read is denied', remedy, { file }, error);
  }
  if (!MISSING_FILE_CODES.includes(errorCode(error))) return readFailure(error, file, 0);
  if (!isUrlText(file)) return new MxfError('read-failed', 'there is no such file', 'Check the path', { file }, error);
  if (!/^https?:/i.test(file)) return unreadProtocol(file);
  const reason = 'a string is a path, and there is no such file';
  return new MxfError('read-failed', reason, 'Give a URL as `new URL(text)`', { file: withoutSecrets(file) });
}

/** Opens only a regular file: a link could lead anywhere, and a pipe could wait for ever. */
// eslint-disable-next-line @typescript-eslint/require-await -- A failure must be a rejection.
async function openSibling(path: string, context: OpeningContext): Promise<Source | undefined> {
  try {
    if (!lstatSync(path).isFile()) return undefined;
  } catch (error) {
    if (MISSING_FILE_CODES.includes(errorCode(error))) return undefined;
    throw openFailure(error, path);
  }
  return openPathSource(path, context);
}

function fileSource(
  { fd, name, stats, isOwned }: OpenDescriptor,
  seekable: boolean,
  { follow }: OpeningContext,
): Source {
  const access = new FileAccess(fd);
  return {
    name,
    seekable,
    size: stats.isFile() ? stats.size : undefined,
    read(into, position) {
      const fail = (error: unknown): never => {
        throw readFailure(error, name, position);
      };
      const checked = (count: number): number => {
        const hasShrunk = count === 0 && into.length > 0 && position < stats.size;
        if (hasShrunk && seekable && !follow) throw endedEarly(name, position, stats.size);
        return count;
      };
      try {
        const count = access.read(into, seekable ? position : null);
        return typeof count === 'number' ? checked(count) : count.then(checked, fail);
      } catch (error) {
        return fail(error);
      }
    },
    close: () => (isOwned ? access.close() : access.idle()),
  };
}
