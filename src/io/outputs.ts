import { invalidArgument } from '../core/errors.js';
import { stringNotTaken, unwrittenProtocol } from './failures.js';
import { openFileHandleTarget, type WritableFileHandleLike } from './file-handle-target.js';
import type { Adapted } from './openers.js';
import { streamTarget, type WritableStreamLike } from './stream-target.js';
import { hasMethods, isNodeStream } from './streams.js';
import type { Target } from './target.js';

/** Anything that can be written to. */
export type Output = WritableStreamLike | WritableFileHandleLike | Target;

/** `failJob` is told of a stream that breaks between writes. */
export function toTarget(output: Output, failJob: (error: unknown) => void): Adapted<Target> {
  if (typeof output === 'string') throw stringNotTaken(output);
  if (output instanceof URL) {
    throw output.protocol === 'file:' ? stringNotTaken(output.href) : unwrittenProtocol(output.href);
  }
  if (typeof output === 'object' && output !== null) {
    if ('getWriter' in output) return streamTarget(output, failJob);
    if (isNodeStream(output)) throw invalidArgument('A Node stream as output needs the entry "mxfkit/node".');
    if (hasMethods(output, 'write')) return output as Target;
    if ('createWritable' in output) return () => openFileHandleTarget(output, failJob);
  }
  throw invalidArgument(
    'An output is a WritableStream, a FileSystemFileHandle, a FileSystemWritableFileStream, a MemoryTarget or a Target.',
  );
}
