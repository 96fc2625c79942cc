import { concat } from '../core/bytes.js';
import { invalidArgument } from '../core/errors.js';
import { stringNotTaken, unwrittenProtocol, writeFailure } from './failures.js';
import { isNodeStream } from './streams.js';
import type { Target } from './target.js';

/** The part of a `WritableStream` or `FileSystemWritableFileStream` that is used. */
export interface WritableStreamLike {
  readonly locked?: boolean;
  getWriter(): {
    readonly closed?: Promise<unknown>;
    write(chunk: Uint8Array<ArrayBuffer>): Promise<void>;
    close(): Promise<void>;
    abort(reason?: unknown): Promise<void>;
  };
}

/** Anything that can be written to. */
export type Output = WritableStreamLike | Target;

/** `failJob` is told of a stream that breaks between writes, since the job may be waiting for an input. */
export function toTarget(output: Output, failJob: (error: unknown) => void): Target {
  if (typeof output === 'string') throw stringNotTaken(output);
  if (output instanceof URL) {
    throw output.protocol === 'file:' ? stringNotTaken(output.href) : unwrittenProtocol(output.href);
  }
  if (typeof output === 'object' && output !== null) {
    if ('getWriter' in output) return streamTarget(output, failJob);
    if (isNodeStream(output)) throw invalidArgument('A Node stream as output needs the entry "mxfkit/node".');
    if (typeof output.write === 'function') return output;
  }
  throw invalidArgument('An output is a WritableStream, a FileSystemWritableFileStream, a MemoryTarget or a Target.');
}

/** What a FileSystemWritableFileStream takes besides bytes. */
type FileCommand = { type: 'write'; position: number; data: Uint8Array } | { type: 'seek'; position: number };

function streamTarget(stream: WritableStreamLike, failJob: (error: unknown) => void): Target {
  if (stream.locked) throw invalidArgument('The output stream is locked: something else is writing to it.');
  const writer = stream.getWriter();
  let length = 0;
  const fail = (error: unknown): never => {
    throw writeFailure(error, 'output', length);
  };
  writer.closed?.catch((error) => failJob(writeFailure(error, 'output', length)));
  const target: Target = {
    async write(chunks) {
      const data = concat(chunks);
      // The stream may transfer the buffer, which leaves `data` empty.
      const size = data.length;
      await writer.write(data).catch(fail);
      length += size;
    },
    close: () => writer.close().catch(fail),
    abort(reason) {
      // The result is not awaited: a stream that is stuck in a write would never answer.
      writer.abort(reason).catch(() => undefined);
    },
  };
  if ('seek' in stream) {
    const fileWriter = writer as unknown as { write(command: FileCommand): Promise<void> };
    target.overwrite = async (bytes, position) => {
      await fileWriter.write({ type: 'write', position, data: bytes.slice() }).catch(fail);
      await fileWriter.write({ type: 'seek', position: length }).catch(fail);
    };
  }
  return target;
}
