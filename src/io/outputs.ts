import { concat } from '../core/bytes.js';
import { messageOf, misuse, MxfError } from '../core/errors.js';
import type { Target } from './target.js';

/** The part of a `WritableStream` or `FileSystemWritableFileStream` that is used. */
export interface WritableStreamLike {
  getWriter(): {
    write(chunk: Uint8Array<ArrayBuffer>): Promise<void>;
    close(): Promise<void>;
    abort(reason?: unknown): Promise<void>;
  };
}

/** Anything that can be written to. */
export type Output = WritableStreamLike | Target;

export function toTarget(output: Output): Target {
  if (typeof output === 'string') throw misuse('A string is a path, and paths need the entry "mxfkit/node".');
  if (typeof output === 'object' && output !== null) {
    if ('getWriter' in output) return streamTarget(output);
    if ('pipe' in output) throw misuse('A Node stream as output needs the entry "mxfkit/node".');
    if (typeof output.write === 'function') return output;
  }
  throw misuse('An output is a WritableStream, a FileSystemWritableFileStream, a MemoryTarget or a Target.');
}

/** What to say of a system error, and what to do about it. */
const WRITE_TROUBLE: Record<string, [string, string] | undefined> = {
  ENOSPC: ['the disk is full', 'Free some space, or write to another disk'],
  EDQUOT: ['the disk quota is used up', 'Free some space, or write to another disk'],
  EFBIG: ['the file has reached the largest size allowed', 'Write to a file system that takes larger files'],
  EPIPE: ['the pipe was closed before the output was complete', 'Check the program that reads it'],
  ECONNRESET: ['the pipe was closed before the output was complete', 'Check the program that reads it'],
  ENOENT: ['its folder does not exist', 'Create the folder, or write somewhere else'],
  ENOTDIR: ['part of its path is not a folder', 'Write somewhere else'],
  EEXIST: ['it is a file, and a folder is needed', 'Give the name of a folder'],
  EISDIR: ['it is a folder', 'Give the name of a file'],
  EACCES: ['permission to write is denied', 'Change the permissions, or write somewhere else'],
  EROFS: ['the file system is read-only', 'Write somewhere else'],
};

export function writeFailure(error: unknown, file: string | undefined, offset?: number): MxfError {
  if (error instanceof MxfError) return error;
  const known = WRITE_TROUBLE[(error as { code?: string } | undefined)?.code ?? ''];
  const [reason, remedy] = known ?? [`writing failed (${messageOf(error)})`, 'Check the destination and try again'];
  return new MxfError('write-failed', reason, remedy, { file, offset }, error);
}

function streamTarget(stream: WritableStreamLike): Target {
  const writer = stream.getWriter();
  let length = 0;
  const explain = (work: Promise<void>): Promise<void> =>
    work.catch((error) => Promise.reject(writeFailure(error, 'output', length)));
  const target: Target = {
    async write(chunks) {
      const data = concat(chunks);
      const size = data.length;
      await explain(writer.write(data));
      length += size;
    },
    close: () => explain(writer.close()),
    // Not awaited: a stream that is stuck in a write would never answer.
    abort: (reason) => void writer.abort(reason).catch(() => undefined),
  };
  if (!('seek' in stream)) return target;

  const command = (message: object): Promise<void> => explain(writer.write(message as Uint8Array<ArrayBuffer>));
  return {
    ...target,
    async overwrite(bytes, position) {
      await command({ type: 'write', position, data: bytes.slice() });
      await command({ type: 'seek', position: length });
    },
  };
}
