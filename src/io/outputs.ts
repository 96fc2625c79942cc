import { concat } from '../core/bytes.js';
import { invalidArgument, messageOf, MxfError } from '../core/errors.js';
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
  if (typeof output === 'string') throw invalidArgument('A string is a path, and paths need the entry "mxfkit/node".');
  if (typeof output === 'object' && output !== null) {
    if ('getWriter' in output) return streamTarget(output);
    if ('pipe' in output) throw invalidArgument('A Node stream as output needs the entry "mxfkit/node".');
    if (typeof output.write === 'function') return output;
  }
  throw invalidArgument('An output is a WritableStream, a FileSystemWritableFileStream, a MemoryTarget or a Target.');
}

export function writeFailure(error: unknown, file: string | undefined, offset?: number): MxfError {
  if (error instanceof MxfError) return error;
  const reason = `writing failed (${messageOf(error)})`;
  return new MxfError('write-failed', reason, 'Check the destination and try again', { file, offset }, error);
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
