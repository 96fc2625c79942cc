import { bytesOf, copyFrom } from '../core/bytes.js';
import { invalidArgument } from '../core/errors.js';
import { BlobSource, type BlobLike } from './blob-source.js';
import { checkedSource } from './checked-source.js';
import { stringNotTaken } from './failures.js';
import { HttpClient, type UrlLike } from './http/client.js';
import { responseSource } from './http/response-source.js';
import { openUrl } from './http/url-source.js';
import type { Adapted, OpeningContext } from './openers.js';
import type { Source } from './source.js';
import {
  hasMethods,
  isNodeStream,
  iterableSource,
  nodeStreamSource,
  webStreamSource,
  type ReadableStreamLike,
} from './streams.js';

/** Anything that can be read. */
export type Input =
  | Uint8Array
  | ArrayBuffer
  | BlobLike
  | UrlLike
  | Request
  | Response
  | ReadableStreamLike
  | AsyncIterable<Uint8Array>
  | Source;

export function adaptInput(input: Input, context: OpeningContext): Adapted<Source> {
  if (typeof input === 'string') throw stringNotTaken(input);
  if (input instanceof ArrayBuffer) return bytesSource(new Uint8Array(input));
  if (ArrayBuffer.isView(input)) return bytesSource(bytesOf(input));
  if (typeof input === 'object' && input !== null) {
    if (isSource(input)) return checkedSource(input, context.follow);
    if (isUrlInput(input)) return () => openUrl(HttpClient.for(input, context), context);
    if (isResponse(input)) return responseSource(input, context);
    if ('getReader' in input) return webStreamSource(input, context);
    if (Symbol.asyncIterator in input) {
      return isNodeStream(input) ? nodeStreamSource(input, context) : iterableSource(input);
    }
    if ('slice' in input && 'size' in input) return new BlobSource(input);
  }
  throw invalidArgument(
    'An input is a Uint8Array, a Blob, a URL, a Request, a Response, a ReadableStream, an async iterable of bytes or a Source.',
  );
}

export function isSource(input: object): input is Source {
  return 'seekable' in input && hasMethods(input, 'read');
}

export function isUrlInput(input: unknown): input is UrlLike | Request {
  return typeof input === 'object' && input !== null && ('href' in input || isRequest(input));
}

// These two go by shape, since a framework or a package may have classes of its own.
function isRequest(input: object): input is Request {
  return 'method' in input && 'url' in input && hasMethods(input, 'clone');
}

function isResponse(input: object): input is Response {
  return 'status' in input && 'body' in input && hasMethods(input, 'clone');
}

function bytesSource(bytes: Uint8Array): Source {
  return { seekable: true, size: bytes.length, read: (into, position) => copyFrom(bytes, position, into) };
}
