import { fchmodSync, fchownSync, lstatSync, openSync, realpathSync, statSync, unlinkSync, type Stats } from 'node:fs';
import { rename } from 'node:fs/promises';
import { totalLength } from '../../core/bytes.js';
import { MxfError, type MxfErrorCode } from '../../core/errors.js';
import type { OpeningContext } from '../openers.js';
import type { Target } from '../target.js';
import { errorCode, FileAccess } from './file-access.js';
import type { FileSource } from './file-source.js';
import { systemWriteFailure } from './write-failure.js';

const PERMISSION_BITS = 0o777;
const OWNER_ONLY = 0o600;
const UNCHANGED_OWNER = -1;

/** Failures that say the file should not be made at all, however late they come. */
const REFUSALS: MxfErrorCode[] = ['cannot-wrap', 'outside-profile', 'invalid-metadata', 'out-of-range'];

/**
 * A regular file, created by the first write so that a refusal leaves none. A new file grows under its own name, where
 * it can be read meanwhile. A replacement grows beside the old file, and takes its place only when complete.
 */
export class RegularFileTarget implements Target {
  readonly writesBehind = true;
  readonly isLocalFile = true;
  private access: FileAccess | undefined;
  private length = 0;
  private readonly finalPath: string;
  /** The file that has been created, which for a replacement is not the final one. */
  private writtenPath: string | undefined;

  constructor(
    private readonly path: string,
    /** The file that is there, or a link that leads nowhere. */
    private readonly replaced: Stats | undefined,
    private readonly context: OpeningContext,
  ) {
    // Where the path is a link to a file, that file is replaced and the link stays.
    this.finalPath = replaced?.isFile() ? realpathSync(path) : path;
  }

  write(chunks: readonly Uint8Array[]): Promise<void> {
    const position = this.length;
    this.length += totalLength(chunks);
    return this.writeAt(chunks, position);
  }

  overwrite(bytes: Uint8Array, position: number): Promise<void> {
    return this.writeAt([bytes], position);
  }

  async close(): Promise<void> {
    try {
      // An output of no bytes is still a file.
      this.access ??= this.create();
      await this.access.close();
      // The rename must not block, since freeing a large old file takes a while.
      if (this.replaced && this.writtenPath) await rename(this.writtenPath, this.finalPath);
    } catch (error) {
      throw systemWriteFailure(error, this.path);
    }
  }

  /** What was written is kept if it is of use and the caller can find it. */
  async abort(reason: unknown): Promise<void> {
    const { writtenPath } = this;
    if (writtenPath === undefined) return;
    await this.access?.close().catch(() => undefined);
    const isRefusal = reason instanceof MxfError && REFUSALS.includes(reason.code);
    if (isRefusal || statSync(writtenPath).size === 0) return unlinkSync(writtenPath);
    // Several jobs may share the reason of one signal, so that cannot name this job's file.
    const isNamed = !this.context.isCancelled() && nameUnfinishedFile(reason, writtenPath);
    if (this.replaced && !isNamed) unlinkSync(writtenPath);
  }

  private async writeAt(chunks: readonly Uint8Array[], position: number): Promise<void> {
    try {
      this.access ??= this.create();
      await this.access.write(chunks, position);
    } catch (error) {
      // A failure to create the file has no offset.
      throw systemWriteFailure(error, this.path, this.access ? position : undefined);
    }
  }

  private create(): FileAccess {
    const { replaced } = this;
    // An input's external sound files are opened later than the output is.
    if (replaced) refuseInput(replaced, this.path, this.context);
    const path = replaced ? unusedPartialPath(this.finalPath) : this.path;
    let fd: number;
    try {
      fd = openSync(path, 'wx', replaced?.isFile() ? OWNER_ONLY : undefined);
    } catch (error) {
      throw errorCode(error) === 'EEXIST' ? alreadyExists(this.path) : error;
    }
    this.writtenPath = path;
    if (replaced?.isFile()) copyOwnerAndMode(replaced, fd);
    return new FileAccess(fd);
  }
}

export function refuseInput(output: Stats, file: string, { sources }: OpeningContext): void {
  const inputs = sources.flatMap((source) => ('stats' in source ? [(source as FileSource).stats] : []));
  const isInput = inputs.some(({ dev, ino }) => dev === output.dev && ino === output.ino);
  if (isInput) throw new MxfError('output-is-input', 'it is also an input', 'Write to another file', { file });
}

export function alreadyExists(file: string): MxfError {
  const remedy = 'Choose another name, or replace it with `force`';
  return new MxfError('output-exists', 'it already exists', remedy, { file });
}

/** Only root may give a file away, only a member may give it to a group, and some file systems keep neither. */
function copyOwnerAndMode({ uid, gid, mode }: Stats, fd: number): void {
  const steps = [
    () => fchownSync(fd, UNCHANGED_OWNER, gid),
    // The mode that a file is created with is cut by the umask, and this one is not.
    () => fchmodSync(fd, mode & PERMISSION_BITS),
    () => fchownSync(fd, uid, gid),
  ];
  for (const step of steps) {
    try {
      step();
    } catch {
      // The file keeps what it was created with.
    }
  }
}

/** Returns whether the reason could take the name. */
function nameUnfinishedFile(reason: unknown, path: string): boolean {
  if (!(reason instanceof Error) || !Object.isExtensible(reason)) return false;
  const error: Error & Pick<MxfError, 'unfinishedFile' | 'unfinishedFiles'> = reason;
  error.unfinishedFile ??= path;
  error.unfinishedFiles = [...(error.unfinishedFiles ?? []), path];
  return true;
}

function unusedPartialPath(finalPath: string): string {
  let path = `${finalPath}.partial`;
  for (let attempt = 2; lstatSync(path, { throwIfNoEntry: false }); attempt++) path = `${finalPath}.partial-${attempt}`;
  return path;
}
