import type { AudioFormat } from './audio-format.js';
import type { TrackType } from './packet.js';
import type { PcmFormat } from './pcm-format.js';
import type { CodedPicture } from './video-format.js';

/** Metadata that only a muxer of the same container understands, such as the source's MXF descriptor. */
export interface NativeMetadata {
  /** The name of that container, as the table of formats has it. */
  readonly format: string;
}

/** What a container says of a track, before any of its packets is read. */
export interface TrackLabels {
  /** The container's name for the codec. The bitstream may correct it, in the track's `format`. */
  readonly codec: string;
  readonly name?: string;
  readonly language?: string;
  readonly native?: NativeMetadata;
}

/** Video that is parsed. Its packets are `CodedPicture`s. */
export interface ParsedVideoTrack extends TrackLabels {
  readonly kind: 'video';
  readonly type: 'video';
  /** For its headers. Its bytes may be gone. */
  readonly firstPicture: CodedPicture;
}

/** Compressed audio that is parsed. Its packets are `CodedAudioFrame`s. */
export interface CodedAudioTrack extends TrackLabels {
  readonly kind: 'coded-audio';
  readonly type: 'audio';
  /** The first frame's format, or a guess where the track has yet to start. */
  readonly format: AudioFormat;
}

/** PCM. Its packets are runs of whole samples. */
export interface PcmTrack extends TrackLabels {
  readonly kind: 'pcm';
  readonly type: 'audio';
  readonly format: PcmFormat;
}

/** Data from a multiplex. Its packets are `PesPacket`s. */
export interface PesTrack extends TrackLabels {
  readonly kind: 'pes';
  readonly type: 'data';
  /** Undefined until the first packet has come. */
  streamId(): number | undefined;
}

/** Essence that is not parsed. Each packet is a `VideoPacket` that stands alone, whatever the track's type. */
export interface PassthroughTrack extends TrackLabels {
  readonly kind: 'passthrough';
  readonly type: TrackType;
}

/** What one stream holds. */
export type Track = ParsedVideoTrack | CodedAudioTrack | PcmTrack | PesTrack | PassthroughTrack;

/** The name of a track that has none of its own, from what its container says: `teletext [ita] hearing impaired`. */
export function trackName({
  codec,
  language,
  service,
}: {
  codec?: string;
  language?: string;
  service?: string;
}): string | undefined {
  const words = [codec, language && `[${language}]`, service];
  return words.filter(Boolean).join(' ') || undefined;
}
