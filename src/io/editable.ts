import { invalidArgument } from '../core/errors.js';
import { BlobSource, type BlobLike } from './blob-source.js';
import { stringNotTaken } from './failures.js';
import { hasMethods } from './streams.js';

/** A file that can be changed in place. Implement it to edit anywhere that mxfkit has no adapter for. */
export interface EditableFile {
  /** The name that messages give the file. */
  readonly name?: string | undefined;
  readonly size: number;
  /** Puts bytes from `position` into `into` and returns how many: at least one, or 0 at the end. */
  read(into: Uint8Array, position: number): number | Promise<number>;
  /** Replaces bytes. A write may lie beyond the end of the file, which then grows, with zeros up to there. */
  overwrite(bytes: Uint8Array, position: number): void | Promise<void>;
  /** Returns once all that was written is stored. An edit counts on that for the order of its writes. */
  flush?(): void | Promise<void>;
  /** Called once, when mxfkit has finished with the file. If the job failed or was cancelled, `reason` says why. */
  close?(reason?: unknown): void | Promise<void>;
  /** @internal Does what `overwrite` and `flush` do, without waiting for what other programs have written. */
  overwriteAndFlush?(bytes: Uint8Array, position: number): Promise<void>;
}

/** The part of a `FileSystemFileHandle` that is used. */
export interface FileHandleLike {
  getFile(): Promise<BlobLike>;
  createWritable(options: { keepExistingData: boolean }): Promise<{
    write(command: { type: 'write'; position: number; data: Uint8Array<ArrayBuffer> }): Promise<void>;
    close(): Promise<void>;
    abort(reason?: unknown): Promise<void>;
  }>;
}

/** Anything that can be changed in place. */
export type Editable = EditableFile | FileHandleLike;

export function toEditableFile(file: Editable): EditableFile | Promise<EditableFile> {
  if (typeof file === 'string') throw stringNotTaken(file);
  if (typeof file === 'object' && file !== null) {
    if (hasMethods(file, 'getFile', 'createWritable')) return openFileHandle(file as FileHandleLike);
    if (hasMethods(file, 'read', 'overwrite') && Number.isFinite((file as EditableFile).size)) {
      return file as EditableFile;
    }
  }
  throw invalidArgument(
    'The file to edit is a path in Node, a FileSystemFileHandle, or an EditableFile, which has `size`, `read` and `overwrite`.',
  );
}

/** A browser writes to a copy, which replaces the file when it is closed. Reads give the old bytes until then. */
async function openFileHandle(handle: FileHandleLike): Promise<EditableFile> {
  const source = new BlobSource(await handle.getFile());
  let writable: Awaited<ReturnType<FileHandleLike['createWritable']>> | undefined;
  return {
    name: source.name,
    size: source.size,
    read: (into, position) => source.read(into, position),
    async overwrite(bytes, position) {
      writable ??= await handle.createWritable({ keepExistingData: true });
      await writable.write({ type: 'write', position, data: bytes.slice() });
    },
    close: (reason) => (reason === undefined ? writable?.close() : writable?.abort(reason)),
  };
}
