import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { MxfError } from '../../core/errors.js';
import type { ListedPath, PathListing } from '../openers.js';
import { errorCode } from './file-access.js';

/** Names sort as people count, so that `clip 2` comes before `clip 10`. */
function byName(a: string, b: string): number {
  return a.localeCompare(b, 'en', { numeric: true });
}

export async function listPath(path: string): Promise<PathListing> {
  const listed = await describePath(path);
  if (listed.kind !== 'folder') return listed;
  const names = await readdir(path).catch((error: unknown) => {
    const reason = `its files cannot be listed (${errorCode(error)})`;
    throw new MxfError('read-failed', reason, 'Check its permissions', { file: path }, error);
  });
  const entries = await Promise.all(names.sort(byName).map((name) => describePath(join(path, name))));
  return { ...listed, entries };
}

/** What cannot be looked at counts as a file, so that the job which opens it says what is wrong. */
async function describePath(path: string): Promise<ListedPath> {
  const named = { path, fileName: basename(path) };
  const stats = await stat(path).catch(() => undefined);
  if (!stats || stats.isFile()) return { ...named, kind: 'file', size: stats?.size ?? 0 };
  return { ...named, kind: stats.isDirectory() ? 'folder' : 'special' };
}
