import { copyChunks, enlarged, NO_BYTES, totalLength } from '../core/bytes.js';
import { writeFailure } from './failures.js';
import { streamTarget, type WritableStreamLike } from './stream-target.js';
import type { Target } from './target.js';

/** The part of a `FileSystemFileHandle` that is used for an output. */
export interface WritableFileHandleLike {
  readonly name?: string;
  createWritable(): Promise<WritableStreamLike>;
  createSyncAccessHandle?(): Promise<SyncAccessHandleLike>;
}

/** The part of a `FileSystemSyncAccessHandle` that is used. */
interface SyncAccessHandleLike {
  getSize(): number;
  write(bytes: Uint8Array<ArrayBuffer>, options: { at: number }): number;
  truncate(size: number): void;
  close(): void;
}

/** Writes to a browser's file, which a failed job leaves as it was. */
export async function openFileHandleTarget(
  handle: WritableFileHandleLike,
  failJob: (error: unknown) => void,
): Promise<Target> {
  try {
    const access = await syncAccessIfEmpty(handle);
    if (access) return new SyncAccessTarget(access, handle.name);
    const buffer = new WriteBuffer();
    return streamTarget(await handle.createWritable(), failJob, {
      name: handle.name,
      join: (chunks) => buffer.join(chunks),
    });
  } catch (error) {
    throw writeFailure(error, handle.name);
  }
}

/**
 * Synchronous access is the faster way, but only a Worker has it, and only to the origin's private file system. It writes
 * in place, so a file that has content is left to a stream, which replaces it when the job is complete.
 */
async function syncAccessIfEmpty(handle: WritableFileHandleLike): Promise<SyncAccessHandleLike | undefined> {
  const access = await handle.createSyncAccessHandle?.().catch(() => undefined);
  if (access?.getSize() === 0) return access;
  access?.close();
  return undefined;
}

/**
 * A browser has no gathering write, so a batch's chunks are joined for one call. One buffer serves every write,
 * since the browser has stored its bytes by the time that a write ends.
 */
class WriteBuffer {
  private bytes = NO_BYTES;

  join(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
    const size = totalLength(chunks);
    if (size > this.bytes.length) this.bytes = enlarged(this.bytes, size);
    copyChunks(chunks, this.bytes, 0);
    return this.bytes.subarray(0, size);
  }
}

class SyncAccessTarget implements Target {
  readonly isLocalFile = true;
  private length = 0;
  private readonly buffer = new WriteBuffer();
  private isClosed = false;

  constructor(
    private readonly access: SyncAccessHandleLike,
    private readonly name: string | undefined,
  ) {}

  write(chunks: readonly Uint8Array[]): void {
    const bytes = this.buffer.join(chunks);
    this.writeAt(bytes, this.length);
    this.length += bytes.length;
  }

  overwrite(bytes: Uint8Array, position: number): void {
    this.writeAt(bytes.slice(), position);
  }

  close(): void {
    this.isClosed = true;
    this.access.close();
  }

  abort(): void {
    if (this.isClosed) return;
    try {
      this.access.truncate(0);
    } finally {
      this.close();
    }
  }

  private writeAt(bytes: Uint8Array<ArrayBuffer>, position: number): void {
    try {
      const count = this.access.write(bytes, { at: position });
      // A write may store only a part of its bytes, and then the count alone tells of it.
      if (count !== bytes.length) throw new Error('the storage of this site is full');
    } catch (error) {
      throw writeFailure(error, this.name, position);
    }
  }
}
