import type { Reporter } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import type { Picture, TrackType } from '../../core/units.js';
import type { Framer } from '../../kernel/framer.js';
import type { Kernel } from '../../kernel/kernel.js';
import { PushedStream } from '../../kernel/pushed-stream.js';
import type { Mapping } from '../../mapping/mapping.js';
import { isAudioCodec, type CodedSound } from '../../mpeg/audio/format.js';
import { AudioFramer } from '../../mpeg/audio/framer.js';
import type { PacketFramer } from '../../mpeg/systems/packet-framer.js';
import type { CodedPicture } from '../../mpeg/video/format.js';
import { createVideoFramer, isVideoCodec } from '../../mpeg/video/framers.js';
import type { PcmFormat } from '../../pcm/format.js';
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
  packets?: PacketFramer;
  /** The position that it runs to, once it has ended. */
  endPosition?: () => number;
}

/** A stream that is cut into pictures or sound by its codec. */
export type CodecStream =
  | { kind: 'video'; stream: Framer<CodedPicture> }
  | { kind: 'pcm'; stream: Framer & { format: PcmFormat | undefined } }
  | { kind: 'sound'; stream: Framer<CodedSound> };

/** One stream of an input. A `copied` one is not parsed, and each of its units is an element. */
export type InputTrack = TrackFacts &
  (
    CodecStream | { kind: 'data'; stream: PacketFramer } | { kind: 'copied'; stream: Framer<Picture>; mapping: Mapping }
  );

/** Undefined for a codec that is not parsed. PCM comes already cut, in the format given. */
export function createStream(
  codec: string,
  kernel: Kernel,
  reporter: Reporter,
  pcm?: PcmFormat,
): CodecStream | undefined {
  if (isVideoCodec(codec)) return { kind: 'video', stream: createVideoFramer(codec, kernel, reporter) };
  if (isAudioCodec(codec)) return { kind: 'sound', stream: new AudioFramer(kernel, reporter) };
  return codec === 'pcm' ? { kind: 'pcm', stream: new PushedStream(kernel, reporter, pcm) } : undefined;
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
