import { concat } from '../core/bytes.js';
import { invalidArgument } from '../core/errors.js';
import { writeFailure } from './failures.js';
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

/** What a FileSystemWritableFileStream takes besides bytes. */
type FileCommand = { type: 'write'; position: number; data: Uint8Array } | { type: 'seek'; position: number };

interface StreamTargetOptions {
  /** The name that messages give the stream. */
  readonly name?: string | undefined;
  /** Makes one piece of a write's chunks. By default that is new memory, since a stream may keep what it is given. */
  readonly join?: typeof concat;
}

/** `failJob` is told of a stream that breaks between writes, since the job may be waiting for an input. */
export function streamTarget(
  stream: WritableStreamLike,
  failJob: (error: unknown) => void,
  { name = 'output', join = concat }: StreamTargetOptions = {},
): Target {
  if (stream.locked) throw invalidArgument('The output stream is locked: something else is writing to it.');
  const writer = stream.getWriter();
  let length = 0;
  const fail = (error: unknown): never => {
    throw writeFailure(error, name, length);
  };
  writer.closed?.catch((error) => failJob(writeFailure(error, name, length)));
  const isFile = 'seek' in stream;
  const target: Target = {
    // The chunks are copied at once, so the job can read on while the browser stores them.
    writesBehind: isFile,
    async write(chunks) {
      const data = join(chunks);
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
  if (isFile) {
    const fileWriter = writer as unknown as { write(command: FileCommand): Promise<void> };
    target.overwrite = async (bytes, position) => {
      await fileWriter.write({ type: 'write', position, data: bytes.slice() }).catch(fail);
      await fileWriter.write({ type: 'seek', position: length }).catch(fail);
    };
  }
  return target;
}
