import { AudioParser } from '../../codecs/audio-parser.js';
import { createVideoParser, isAudioCodec, isVideoCodec } from '../../codecs/codecs.js';
import type { Parser } from '../../codecs/parser.js';
import { PassthroughParser } from '../../codecs/passthrough-parser.js';
import type { PesParser } from '../../codecs/pes/parser.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import type { Mapping } from '../../formats/mxf/mappings/mapping.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { CodedAudioFrame } from '../../media/audio-format.js';
import type { TrackType, VideoPacket } from '../../media/packet.js';
import type { PcmFormat } from '../../media/pcm-format.js';
import type { CodedPicture } from '../../media/video-format.js';
import type { Supply } from '../../writer/feeds/feed.js';
import type { Span } from '../../writer/start.js';

/** Brings an input's bytes to its framers, a block at a time. */
export interface InputSupply extends Supply {
  readonly ended: boolean;
  readonly bytesRead: number;
  /** Reading it to its end takes a bounded time. */
  readonly isFinite: boolean;
  pull(): Promise<void>;
}

interface TrackFacts {
  supply: InputSupply;
  codec: string;
  name?: string;
  language?: string;
  /** Its whole PES packets, where they are to be kept. */
  pesPackets?: PesParser;
  /** The position that it runs to, once it has ended. */
  endPosition?: () => number;
}

/** A stream that is cut into pictures or sound by its codec. */
export type CodecStream =
  | { kind: 'video'; stream: Parser<CodedPicture> }
  | { kind: 'pcm'; stream: Parser & { format: PcmFormat | undefined } }
  | { kind: 'sound'; stream: Parser<CodedAudioFrame> };

/** One stream of an input. A `copied` one is not parsed, and each of its units is an element. */
export type InputTrack = TrackFacts &
  (
    | CodecStream
    | { kind: 'data'; stream: PesParser }
    | { kind: 'copied'; stream: Parser<VideoPacket>; mapping: Mapping }
  );

/** Undefined for a codec that is not parsed. PCM comes already cut, in the format given. */
export function createStream(
  codec: string,
  kernel: Kernel,
  reporter: Reporter,
  pcm?: PcmFormat,
): CodecStream | undefined {
  if (isVideoCodec(codec)) return { kind: 'video', stream: createVideoParser(codec, kernel, reporter) };
  if (isAudioCodec(codec)) return { kind: 'sound', stream: new AudioParser(kernel, reporter) };
  return codec === 'pcm' ? { kind: 'pcm', stream: new PassthroughParser(kernel, reporter, pcm) } : undefined;
}

export function ofType(type: TrackType, tracks: InputTrack[]): InputTrack[] {
  return tracks.filter((track) => typeOf(track) === type);
}

export function typeOf(track: InputTrack): TrackType {
  return track.kind === 'copied'
    ? track.mapping.type
    : track.kind === 'video' || track.kind === 'data'
      ? track.kind
      : 'audio';
}

/** An input whose streams have been found. */
export interface OpenInput {
  kind: 'elementary' | 'multiplex' | 'mxf' | 'packets';
  reporter: Reporter;
  tracks: InputTrack[];
  /** What an MXF file says of itself. */
  editRate?: Rational;
  name?: string;
  declared?: Span['declared'];
  /** The edit unit that reading starts at. */
  firstPosition?: number;
}

/** For a supply of one stream, which is simply read when more of it is needed. */
export const ENDLESS_PATIENCE = { usual: Infinity, dormant: Infinity };
/** A multiplex may send pictures ten seconds early (ISO/IEC 13818-1 2.4.2.6). A live one must not hold the file back so long. */
export const FILE_PATIENCE = { usual: 12, dormant: 2 };
export const LIVE_PATIENCE = { usual: 5, dormant: 0.8 };
