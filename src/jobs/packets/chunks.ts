import { bytesOf } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { PcmFormat } from '../../media/pcm-format.js';
import { isAudioData, samplesOf, type AudioDataLike } from './audio-data.js';

export type Bytes = ArrayBufferLike | ArrayBufferView;

/**
 * An `EncodedVideoChunk` or `EncodedAudioChunk`, an `AudioData` for a PCM track, a packet read from a file, or bytes
 * that follow on from the last.
 */
export type Chunk =
  | { readonly timestamp: number; readonly type?: string; readonly byteLength: number; copyTo(into: Uint8Array): void }
  | { readonly timestamp?: number | undefined; readonly type?: string | undefined; readonly data: Bytes }
  | AudioDataLike
  | Uint8Array;

/** What a WebCodecs encoder gives with a chunk. */
export interface ChunkMetadata {
  decoderConfig?: { description?: Bytes | undefined } | undefined;
}

interface ChunkContents {
  data: Uint8Array;
  timestamp: number | undefined;
  isKey: boolean;
}

export function copyOf(bytes: Bytes): Uint8Array {
  return (ArrayBuffer.isView(bytes) ? bytesOf(bytes) : new Uint8Array(bytes)).slice();
}

/** A copy, so that the caller may reuse its memory at once. */
export function readChunk(chunk: Chunk, pcm: PcmFormat | undefined, reporter: Reporter): ChunkContents {
  if (ArrayBuffer.isView(chunk)) return { data: copyOf(chunk), timestamp: undefined, isKey: false };
  if (typeof chunk !== 'object' || chunk === null || !Number.isFinite(chunk.timestamp ?? 0)) throw notAPacket();
  const { timestamp } = chunk;
  if (isAudioData(chunk)) return { data: samplesOf(chunk, pcm, reporter), timestamp, isKey: true };
  const isKey = chunk.type === 'key';
  if ('data' in chunk) return { data: copyOf(chunk.data), timestamp, isKey };
  // A VideoFrame has `copyTo` too, and no `byteLength`.
  if (!('copyTo' in chunk && 'byteLength' in chunk)) throw notAPacket();
  const data = new Uint8Array(chunk.byteLength);
  chunk.copyTo(data);
  return { data, timestamp, isKey };
}

function notAPacket(): TypeError {
  return invalidArgument(
    'A packet is an encoded chunk, an AudioData, or { data, timestamp } with the time in microseconds.',
  );
}
