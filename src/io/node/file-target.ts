import { closeSync, existsSync, fstatSync, openSync, realpathSync, statSync, unlinkSync, type Stats } from 'node:fs';
import { rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { totalLength } from '../../core/bytes.js';
import { MxfError, type MxfErrorCode } from '../../core/errors.js';
import type { Target } from '../target.js';
import { FileAccess } from './file-access.js';
import type { Descriptor } from './file-source.js';
import { isPipe, openWhenReady, pipeTarget } from './pipe.js';
import { systemWriteFailure } from './write-failure.js';

const STDOUT = 1;
const PERMISSION_BITS = 0o777;

/** Failures that say the file should not be made at all, however late they come. */
const REFUSALS: MxfErrorCode[] = ['cannot-wrap', 'outside-profile', 'out-of-range'];

export interface FileTargetOptions {
  force?: boolean;
  /** The job's input files, none of which may be the output. */
  inputs: readonly Stats[];
}

export async function openFileTarget(file: string | Descriptor, options: FileTargetOptions): Promise<Target> {
  const name = nameOf(file);
  try {
    return typeof file === 'string' ? await openPath(file, options) : openDescriptor(file, name, options);
  } catch (error) {
    throw systemWriteFailure(error, name);
  }
}

function nameOf(file: string | Descriptor): string {
  if (typeof file === 'string') return file;
  return file.fd === STDOUT ? 'standard output' : `descriptor ${file.fd}`;
}

async function openPath(path: string, { force, inputs }: FileTargetOptions): Promise<Target> {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) {
    const fd = await openWhenReady(path, 'w');
    return isPipe(existing) ? pipeTarget(fd, path) : appendingTarget(fd, path, true);
  }
  if (existing) {
    refuseInput(existing, inputs, path);
    if (!force) throw alreadyExists(path);
  }
  // This throws if the folder is missing, which the first write would otherwise find only after much reading.
  statSync(dirname(path));
  return new FileTarget(path, existing);
}

function openDescriptor({ fd }: Descriptor, name: string, { inputs }: FileTargetOptions): Target {
  const stats = fstatSync(fd);
  if (stats.isFile()) refuseInput(stats, inputs, name);
  return isPipe(stats) ? pipeTarget(fd, name) : appendingTarget(fd, name, false);
}

function refuseInput(output: Stats, inputs: readonly Stats[], file: string): void {
  const isInput = inputs.some(({ dev, ino }) => dev === output.dev && ino === output.ino);
  if (isInput) throw new MxfError('output-is-input', 'it is also an input', 'Write to another file', { file });
}

function alreadyExists(file: string): MxfError {
  const remedy = 'Choose another name, or replace it with `force`';
  return new MxfError('output-exists', 'it already exists', remedy, { file });
}

/** A device, or a descriptor that the caller owns and that is left open. Neither is seekable. */
function appendingTarget(fd: number, name: string, isOwned: boolean): Target {
  const access = new FileAccess(fd);
  const close = (): void => {
    if (isOwned) closeSync(fd);
  };
  return {
    async write(chunks) {
      try {
        await access.write(chunks);
      } catch (error) {
        throw systemWriteFailure(error, name);
      }
    },
    close,
    abort: close,
  };
}

/**
 * A regular file, created by the first write so that a refusal leaves none. A new file grows under its own name, where
 * it can be read meanwhile. A replacement grows beside the old file, and takes its place only when complete.
 */
class FileTarget implements Target {
  readonly writesBehind = 1;
  private access: FileAccess | undefined;
  private lastWrite: Promise<void> | undefined;
  private length = 0;
  private readonly finalPath: string;
  /** The file that has been created, which for a replacement is not the final one. */
  private writtenPath: string | undefined;

  constructor(
    private readonly path: string,
    private readonly replaced: Stats | undefined,
  ) {
    // Where the path is a link, the file that it leads to is replaced and the link stays.
    this.finalPath = replaced ? realpathSync(path) : path;
  }

  write(chunks: readonly Uint8Array[]): Promise<void> {
    const position = this.length;
    this.length += totalLength(chunks);
    this.lastWrite = this.writeAt(chunks, position);
    return this.lastWrite;
  }

  overwrite(bytes: Uint8Array, position: number): Promise<void> {
    return this.writeAt([bytes], position);
  }

  async close(): Promise<void> {
    try {
      // An output of no bytes is still a file.
      this.access ??= this.create();
      this.closeFile();
      // The rename must not block, since freeing a large old file takes a while.
      if (this.replaced && this.writtenPath) await rename(this.writtenPath, this.finalPath);
    } catch (error) {
      throw systemWriteFailure(error, this.path);
    }
  }

  async abort(reason: unknown): Promise<void> {
    await this.lastWrite?.catch(() => undefined);
    this.closeFile();
    if (this.writtenPath === undefined) return;
    const isRefusal = reason instanceof MxfError && REFUSALS.includes(reason.code);
    if (isRefusal || statSync(this.writtenPath).size === 0) unlinkSync(this.writtenPath);
    else if (reason instanceof MxfError) reason.unfinishedFile = this.writtenPath;
  }

  private async writeAt(chunks: readonly Uint8Array[], position: number): Promise<void> {
    try {
      this.access ??= this.create();
      await this.access.write(chunks, position);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') throw alreadyExists(this.path);
      // A failure to create the file has no offset.
      throw systemWriteFailure(error, this.path, this.access ? position : undefined);
    }
  }

  private create(): FileAccess {
    const path = this.replaced ? unusedPartialPath(this.finalPath) : this.path;
    const mode = this.replaced ? this.replaced.mode & PERMISSION_BITS : undefined;
    const access = new FileAccess(openSync(path, 'wx', mode));
    this.writtenPath = path;
    return access;
  }

  private closeFile(): void {
    const fd = this.access?.fd;
    this.access = undefined;
    if (fd !== undefined) closeSync(fd);
  }
}

function unusedPartialPath(finalPath: string): string {
  let path = `${finalPath}.partial`;
  for (let attempt = 2; existsSync(path); attempt++) path = `${finalPath}.partial-${attempt}`;
  return path;
}
