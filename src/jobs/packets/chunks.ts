import { bytesOf } from '../../core/bytes.js';
import { invalidArgument } from '../../core/errors.js';

export type Bytes = ArrayBufferLike | ArrayBufferView;

/** An `EncodedVideoChunk` or `EncodedAudioChunk`, a packet read from a file, or bytes that follow on from the last. */
export type Chunk =
  | { readonly timestamp: number; readonly type?: string; readonly byteLength: number; copyTo(into: Uint8Array): void }
  | { readonly timestamp?: number; readonly type?: string; readonly data: Bytes }
  | Uint8Array;

/** What a WebCodecs encoder gives with a chunk. */
export interface ChunkMetadata {
  decoderConfig?: { description?: Bytes };
}

export function copyOf(bytes: Bytes): Uint8Array {
  return (ArrayBuffer.isView(bytes) ? bytesOf(bytes) : new Uint8Array(bytes)).slice();
}

/** A copy, so that the caller may reuse its memory at once. */
export function readChunk(chunk: Chunk): { data: Uint8Array; timestamp: number | undefined; isKey: boolean } {
  if (ArrayBuffer.isView(chunk)) return { data: copyOf(chunk), timestamp: undefined, isKey: false };
  if (
    typeof chunk !== 'object' ||
    chunk === null ||
    !('copyTo' in chunk || 'data' in chunk) ||
    !Number.isFinite(chunk.timestamp ?? 0)
  ) {
    throw invalidArgument('A packet is an encoded chunk, or { data, timestamp } with the time in microseconds.');
  }
  const data = 'data' in chunk ? copyOf(chunk.data) : new Uint8Array(chunk.byteLength);
  if (!('data' in chunk)) chunk.copyTo(data);
  return { data, timestamp: chunk.timestamp, isKey: chunk.type === 'key' };
}
