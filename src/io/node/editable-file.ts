import { closeSync, constants, fdatasync, fstatSync, openSync, statSync, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { MxfError } from '../../core/errors.js';
import { toEditableFile, type Editable, type EditableFile } from '../editable.js';
import { isUrlText, readFailure, unwrittenProtocol } from '../failures.js';
import { lockForEdit, type EditLock } from './edit-lock.js';
import { errorCode, FileAccess } from './file-access.js';
import { openFailure } from './file-source.js';
import { pathOf } from './openers.js';
import { systemWriteFailure } from './write-failure.js';

const NOT_WRITABLE_CODES = ['EACCES', 'EPERM', 'EROFS'];

export function openEditable(file: Editable | string | URL): EditableFile | Promise<EditableFile> {
  const path = pathOf(file);
  if (path === undefined && !(file instanceof URL)) return toEditableFile(file as Editable);
  if (path === undefined || isUrlText(path)) throw unwrittenProtocol(path ?? (file as URL).href);
  return openLocked(path);
}

async function openLocked(path: string): Promise<EditableFile> {
  const file = openPath(path);
  if (await file.lock()) return file;
  await file.close();
  throw inUseError('another edit is changing it', path);
}

function openPath(path: string): PathEditable {
  try {
    if (statSync(path).isFile()) return new PathEditable(path);
  } catch (error) {
    if (!NOT_WRITABLE_CODES.includes(errorCode(error))) throw openFailure(error, path);
    const remedy = 'Change the permissions, or let `wrap()` write a new file with the change';
    throw new MxfError('write-failed', 'it may not be written to', remedy, { file: path }, error);
  }
  throw new MxfError('write-failed', 'it is not a regular file', 'Give the path of an MXF file', { file: path });
}

function inUseError(reason: string, path: string): MxfError {
  const remedy = 'Nothing was changed; wait until that has ended, or let `wrap()` write a new file with the change';
  return new MxfError('cannot-edit', reason, remedy, { file: path });
}

class PathEditable implements EditableFile {
  readonly size: number;
  private readonly access: FileAccess;
  /**
   * A second descriptor, whose writes return once they are stored. Flushing the file instead would also wait for all the
   * essence of one that has just been written. Undefined where the system has no such mode.
   */
  private readonly syncedAccess: FileAccess | undefined;
  /** The file as it was opened, until the first write. */
  private statsAtOpening: Stats | undefined;
  private heldLock: EditLock | undefined;

  constructor(readonly name: string) {
    const fd = openSync(name, constants.O_RDWR);
    try {
      this.statsAtOpening = fstatSync(fd);
      this.syncedAccess = constants.O_DSYNC
        ? new FileAccess(openSync(name, constants.O_WRONLY | constants.O_DSYNC))
        : undefined;
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    this.access = new FileAccess(fd);
    this.size = this.statsAtOpening.size;
  }

  /** Returns false where another edit has the file. */
  async lock(): Promise<boolean> {
    this.heldLock = await lockForEdit(fstatSync(this.access.fd, { bigint: true }));
    return this.heldLock !== undefined;
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    try {
      return await this.access.read(into, position);
    } catch (error) {
      throw readFailure(error, this.name, position);
    }
  }

  overwrite(bytes: Uint8Array, position: number): Promise<void> {
    return this.write(this.access, bytes, position);
  }

  async overwriteAndFlush(bytes: Uint8Array, position: number): Promise<void> {
    await this.write(this.syncedAccess ?? this.access, bytes, position);
    if (!this.syncedAccess) await this.flush();
  }

  async flush(): Promise<void> {
    try {
      await promisify(fdatasync)(this.access.fd);
    } catch (error) {
      throw systemWriteFailure(error, this.name);
    }
  }

  async close(): Promise<void> {
    this.heldLock?.release();
    await Promise.all([this.access.close(), this.syncedAccess?.close()]);
  }

  private async write(access: FileAccess, bytes: Uint8Array, position: number): Promise<void> {
    this.refuseIfChanged(access);
    try {
      await access.write([bytes], position);
    } catch (error) {
      throw systemWriteFailure(error, this.name, position);
    }
  }

  /** The writes were worked out from what was read, so nothing else may have written since. */
  private refuseIfChanged({ fd }: FileAccess): void {
    const before = this.statsAtOpening;
    if (!before) return;
    const now = fstatSync(fd);
    const hasChanged = now.ino !== before.ino || now.size !== before.size || now.mtimeMs !== before.mtimeMs;
    if (hasChanged) throw inUseError('another program is writing to it', this.name);
    this.statsAtOpening = undefined;
  }
}
