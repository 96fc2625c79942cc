import { bytesOf, copyFrom, NO_BYTES } from '../core/bytes.js';
import { invalidArgument, messageOf, MxfError } from '../core/errors.js';
import type { Source } from './source.js';
import { openUrl, type UrlLike } from './url-source.js';

/** The part of a `Blob` or `File` that is used. */
export interface BlobLike {
  readonly size: number;
  readonly name?: string;
  slice(start: number, end: number): { arrayBuffer(): Promise<ArrayBuffer> };
}

/** The part of a `ReadableStream` that is used. */
export interface ReadableStreamLike {
  getReader(): { read(): Promise<{ done: boolean; value?: Uint8Array }>; cancel(): Promise<void> };
}

/** Anything that can be read. */
export type Input =
  Uint8Array | ArrayBuffer | BlobLike | UrlLike | ReadableStreamLike | AsyncIterable<Uint8Array> | Source;

/** Each read of a Blob crosses to another thread or process, so it takes this much at a time. */
const BLOB_BLOCK_SIZE = 2 ** 22;

export async function toSource(input: Input, signal?: AbortSignal): Promise<Source> {
  if (typeof input === 'string') throw invalidArgument('A string is a path, and paths need the entry "mxfkit/node".');
  if (input instanceof ArrayBuffer) return bytesSource(new Uint8Array(input));
  if (ArrayBuffer.isView(input)) return bytesSource(bytesOf(input));
  if (typeof input === 'object' && input !== null) {
    if ('seekable' in input) return input;
    if ('href' in input) return openUrl(input, signal);
    if ('getReader' in input) {
      const reader = input.getReader();
      return chunkSource({ next: () => reader.read(), close: () => reader.cancel() });
    }
    if (Symbol.asyncIterator in input) {
      const iterator = input[Symbol.asyncIterator]();
      return chunkSource({ next: () => iterator.next(), close: async () => iterator.return?.() });
    }
    if ('slice' in input && 'size' in input) return blobSource(input);
  }
  throw invalidArgument(
    'An input is a Uint8Array, a Blob, a URL, a ReadableStream, an async iterable of bytes or a Source.',
  );
}

/** Opens all or none. They open at once, because a program that feeds several named pipes may take them in any order. */
export async function openEach<T>(inputs: readonly T[], open: (input: T) => Promise<Source>): Promise<Source[]> {
  const opened = await Promise.allSettled(inputs.map((input) => open(input)));
  const sources = opened.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  const failure = opened.find((result) => result.status === 'rejected');
  if (!failure) return sources;
  for (const source of sources) await source.close?.();
  throw failure.reason;
}

export function readFailure(error: unknown, file: string | undefined, offset: number): MxfError {
  if (error instanceof MxfError) return error;
  const reason = `reading failed (${messageOf(error)})`;
  return new MxfError('read-failed', reason, 'Check the input and try again', { file, offset }, error);
}

function bytesSource(bytes: Uint8Array): Source {
  return { seekable: true, size: bytes.length, read: (into, position) => copyFrom(bytes, position, into) };
}

function blobSource(blob: BlobLike): Source {
  let block = NO_BYTES;
  let start = 0;
  let ahead: { position: number; bytes: Promise<ArrayBuffer> } | undefined;
  const fetch = (position: number, size: number): Promise<ArrayBuffer> =>
    blob.slice(position, position + size).arrayBuffer();
  return {
    name: blob.name,
    size: blob.size,
    seekable: true,
    async read(into, position) {
      if (position < start || position >= start + block.length) {
        const isNext = position > 0 && position === start + block.length;
        const bytes =
          ahead?.position === position ? ahead.bytes : fetch(position, isNext ? BLOB_BLOCK_SIZE : into.length);
        const next = position + BLOB_BLOCK_SIZE;
        ahead = isNext && next < blob.size ? { position: next, bytes: fetch(next, BLOB_BLOCK_SIZE) } : undefined;
        ahead?.bytes.catch(() => undefined);
        const buffer = await bytes.catch((error) => Promise.reject(readFailure(error, blob.name, position)));
        block = new Uint8Array(buffer);
        start = position;
      }
      return copyFrom(block, position - start, into);
    },
  };
}

interface Chunks {
  next(): Promise<{ done?: boolean; value?: unknown }>;
  close(): Promise<unknown>;
}

/** A forward-only source of whatever chunks arrive. It asks for the next only when the last is used up. */
export function chunkSource(chunks: Chunks, name?: string): Source {
  let chunk: Uint8Array = NO_BYTES;
  let used = 0;
  let ended = false;
  return {
    name,
    seekable: false,
    async read(into, position) {
      while (used === chunk.length) {
        if (ended) return 0;
        const { done, value } = await chunks
          .next()
          .catch((error) => Promise.reject(readFailure(error, name, position)));
        ended = done === true;
        if (ended) return 0;
        if (!ArrayBuffer.isView(value))
          throw invalidArgument('A stream must give bytes (Uint8Array), not text or objects.');
        chunk = bytesOf(value);
        used = 0;
      }
      const count = copyFrom(chunk, used, into);
      used += count;
      return count;
    },
    close() {
      // Not awaited: a stream that is stuck in a read would never answer.
      if (!ended) chunks.close().catch(() => undefined);
    },
  };
}
