import { bytesOf, copyFrom } from '../core/bytes.js';
import { invalidArgument } from '../core/errors.js';
import { BlobSource, type BlobLike } from './blob-source.js';
import { ChunkSource } from './chunk-source.js';
import { pathNeedsNode } from './failures.js';
import type { Source } from './source.js';
import { openUrl, type UrlLike } from './url-source.js';

/** The part of a `ReadableStream` that is used. */
export interface ReadableStreamLike {
  getReader(): { read(): Promise<{ done: boolean; value?: Uint8Array }>; cancel(): Promise<void> };
}

/** Anything that can be read. */
export type Input =
  Uint8Array | ArrayBuffer | BlobLike | UrlLike | ReadableStreamLike | AsyncIterable<Uint8Array> | Source;

export async function toSource(input: Input, signal?: AbortSignal): Promise<Source> {
  if (typeof input === 'string') throw pathNeedsNode();
  if (input instanceof ArrayBuffer) return bytesSource(new Uint8Array(input));
  if (ArrayBuffer.isView(input)) return bytesSource(bytesOf(input));
  if (typeof input === 'object' && input !== null) {
    if ('seekable' in input) return input;
    if ('href' in input) return openUrl(input, signal);
    if ('getReader' in input) {
      const reader = input.getReader();
      return new ChunkSource({ next: () => reader.read(), close: () => reader.cancel() });
    }
    if (Symbol.asyncIterator in input) {
      const iterator = input[Symbol.asyncIterator]();
      return new ChunkSource({ next: () => iterator.next(), close: async () => iterator.return?.() });
    }
    if ('slice' in input && 'size' in input) return new BlobSource(input);
  }
  throw invalidArgument(
    'An input is a Uint8Array, a Blob, a URL, a ReadableStream, an async iterable of bytes or a Source.',
  );
}

/** Opens all inputs or none, and concurrently: a program that writes several named pipes may open them in any order. */
export async function openEach<T>(inputs: readonly T[], open: (input: T) => Promise<Source>): Promise<Source[]> {
  const opened = await Promise.allSettled(inputs.map((input) => open(input)));
  const sources = opened.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  const failure = opened.find((result) => result.status === 'rejected');
  if (!failure) return sources;
  for (const source of sources) await source.close?.();
  throw failure.reason;
}

function bytesSource(bytes: Uint8Array): Source {
  return { seekable: true, size: bytes.length, read: (into, position) => copyFrom(bytes, position, into) };
}
