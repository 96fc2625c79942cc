import {
  closeSync,
  existsSync,
  fstatSync,
  openSync,
  realpathSync,
  rename,
  statSync,
  unlinkSync,
  type Stats,
} from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { totalLength } from '../../core/bytes.js';
import { MxfError, type MxfErrorCode } from '../../core/errors.js';
import type { Target } from '../target.js';
import { FileAccess } from './file-access.js';
import { openWhenReady, type Descriptor } from './file-source.js';
import { pipeTarget } from './pipe.js';
import { systemWriteFailure } from './write-failure.js';

/** Failures that say the file should not be made at all, however late they come. */
const REFUSALS: MxfErrorCode[] = ['cannot-wrap', 'outside-profile', 'out-of-range'];

export interface FileTargetOptions {
  force?: boolean;
  /** The job's input files, none of which may be the output. */
  inputs: readonly Stats[];
}

export async function openFileTarget(file: string | Descriptor, options: FileTargetOptions): Promise<Target> {
  const isPath = typeof file === 'string';
  const name = isPath ? file : file.fd === 1 ? 'standard output' : `descriptor ${file.fd}`;
  try {
    const existing = isPath ? statSync(file, { throwIfNoEntry: false }) : fstatSync(file.fd);
    if (existing?.isFile() && options.inputs.some(({ dev, ino }) => dev === existing.dev && ino === existing.ino)) {
      throw new MxfError('output-is-input', 'it is also an input', 'Write to another file', { file: name });
    }
    if (isPath && (!existing || existing.isFile())) {
      if (existing && !options.force) throw alreadyExists(file);
      statSync(dirname(file));
      return new FileTarget(file, existing);
    }
    const fd = isPath ? await openWhenReady(file, 'w') : file.fd;
    return existing!.isFIFO() || existing!.isSocket() ? pipeTarget(fd, name) : deviceTarget(fd, name, isPath);
  } catch (error) {
    throw systemWriteFailure(error, name);
  }
}

function alreadyExists(file: string): MxfError {
  return new MxfError('output-exists', 'it already exists', 'Choose another name, or replace it with `force`', {
    file,
  });
}

function deviceTarget(fd: number, name: string, isOwned: boolean): Target {
  const access = new FileAccess(fd);
  const close = (): void => (isOwned ? closeSync(fd) : undefined);
  const write: Target['write'] = (chunks) =>
    access.write(chunks).catch((error) => Promise.reject(systemWriteFailure(error, name)));
  return { write, close, abort: close };
}

/**
 * A regular file, created by the first write so that a refusal leaves none. A new file grows under its own name, where
 * it can be read meanwhile. A replacement grows beside the old file, and takes its place only when complete.
 */
class FileTarget implements Target {
  readonly writesBehind = 1;
  private access: FileAccess | undefined;
  private latest: Promise<void> | undefined;
  private length = 0;
  private readonly finalPath: string;
  private writtenPath: string | undefined;

  constructor(
    private readonly path: string,
    private readonly replaced: Stats | undefined,
  ) {
    this.finalPath = replaced ? realpathSync(path) : path;
  }

  write(chunks: readonly Uint8Array[]): Promise<void> {
    const position = this.length;
    this.length += totalLength(chunks);
    return (this.latest = this.writeAt(chunks, position));
  }

  overwrite(bytes: Uint8Array, position: number): Promise<void> {
    return this.writeAt([bytes], position);
  }

  async close(): Promise<void> {
    try {
      this.access ??= this.create();
      this.release();
      // Freeing a large old file takes a while.
      if (this.replaced) await promisify(rename)(this.writtenPath!, this.finalPath);
    } catch (error) {
      throw systemWriteFailure(error, this.path);
    }
  }

  async abort(reason: unknown): Promise<void> {
    await this.latest?.catch(() => undefined);
    this.release();
    if (this.writtenPath === undefined) return;
    const isRefusal = reason instanceof MxfError && REFUSALS.includes(reason.code);
    if (isRefusal || statSync(this.writtenPath).size === 0) unlinkSync(this.writtenPath);
    else if (reason instanceof MxfError) reason.unfinishedFile = this.writtenPath;
  }

  private async writeAt(chunks: readonly Uint8Array[], position: number): Promise<void> {
    try {
      await (this.access ??= this.create()).write(chunks, position);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') throw alreadyExists(this.path);
      throw systemWriteFailure(error, this.path, this.access && position);
    }
  }

  private create(): FileAccess {
    let path = this.replaced ? `${this.finalPath}.partial` : this.path;
    for (let attempt = 2; this.replaced && existsSync(path); attempt++) path = `${this.finalPath}.partial-${attempt}`;
    const access = new FileAccess(openSync(path, 'wx', this.replaced && this.replaced.mode & 0o777));
    this.writtenPath = path;
    return access;
  }

  private release(): void {
    const fd = this.access?.fd;
    this.access = undefined;
    if (fd !== undefined) closeSync(fd);
  }
}
