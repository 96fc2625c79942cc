// Forward-only inputs. None of them is waited for when it is closed: one that is stuck in a read would never answer.
import { invalidArgument } from '../core/errors.js';
import { ChunkSource } from './chunk-source.js';
import type { OpeningContext } from './openers.js';
import { waitAtMost } from './scheduler.js';
import type { Source } from './source.js';

/** A stream of a file closes well within this. One that is stuck in its own code is not waited for any longer. */
const CLOSE_WAIT_MS = 200;

/** The part of a `ReadableStream` that is used. */
export interface ReadableStreamLike {
  readonly locked?: boolean;
  getReader(): {
    readonly closed?: Promise<unknown>;
    read(): Promise<{ done: boolean; value?: Uint8Array | undefined }>;
    cancel(reason?: unknown): Promise<void>;
  };
}

/** The part of a Node stream that is used. The portable entry takes one too, as an async iterable. */
export interface NodeStreamLike {
  readonly closed?: boolean;
  on(event: 'error' | 'close', listener: (error?: unknown) => void): unknown;
  destroy?(error?: Error): unknown;
}

type NodeReadable = NodeStreamLike & AsyncIterable<unknown> & { path?: unknown; method?: unknown; socket?: unknown };

export function isNodeStream(value: object): value is NodeStreamLike {
  return hasMethods(value, 'pipe', 'on');
}

export function hasMethods(value: object, ...names: string[]): boolean {
  return names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');
}

export function webStreamSource(stream: ReadableStreamLike, { fail }: OpeningContext, name?: string): Source {
  if (stream.locked) throw invalidArgument('The input stream is locked: something else is reading it.');
  const reader = stream.getReader();
  const source = new ChunkSource(
    {
      next: () => reader.read(),
      close(reason) {
        reader.cancel(reason).catch(() => undefined);
      },
    },
    name,
  );
  reader.closed?.catch((error) => source.reportEarlyFailure(error, fail));
  return source;
}

export function iterableSource(iterable: AsyncIterable<unknown>): Source {
  const iterator = iterable[Symbol.asyncIterator]();
  const finish = async (): Promise<unknown> => iterator.return?.();
  return new ChunkSource({
    next: async () => iterator.next(),
    close() {
      finish().catch(() => undefined);
    },
  });
}

/** A Node stream's iterator will not do alone: it listens for errors, and destroys the stream, only once it has begun. */
export function nodeStreamSource(stream: NodeReadable, { fail }: OpeningContext, name?: string): Source {
  const iterator = stream[Symbol.asyncIterator]();
  const close = (reason: unknown): Promise<void> => {
    // As Node's own pipeline does, this spares the socket of a request to a server, which has still to answer it.
    const isServerRequest = typeof stream.method === 'string' && stream.socket !== undefined;
    if (isServerRequest) Reflect.set(stream, 'socket', null);
    return destroyStream(stream, reason);
  };
  const path = typeof stream.path === 'string' ? stream.path : undefined;
  const source = new ChunkSource({ next: () => iterator.next(), close }, name ?? path);
  stream.on('error', (error) => source.reportEarlyFailure(error, fail));
  return source;
}

/** The stream must have a listener for errors, since it emits the reason as one. */
export function destroyStream(stream: NodeStreamLike, reason: unknown): Promise<void> {
  const isError = reason === undefined || reason instanceof Error;
  stream.destroy?.(isError ? reason : new Error('The job was cancelled.', { cause: reason }));
  return streamClosed(stream);
}

/** Waits until a destroyed stream has let go of its descriptor. */
export async function streamClosed(stream: NodeStreamLike): Promise<void> {
  if (stream.closed === false) await waitAtMost(new Promise((resolve) => stream.on('close', resolve)), CLOSE_WAIT_MS);
}
