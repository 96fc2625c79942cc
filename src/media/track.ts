import type { AudioFormat } from './audio-format.js';
import type { ChannelLayout } from './channels.js';
import type { MediaPacket, TrackType } from './packet.js';
import type { PcmFormat } from './pcm-format.js';
import type { Orientation, Presentation } from './presentation.js';
import type { CodedPicture } from './video-format.js';

/** Metadata that only a muxer of the same container understands, such as the source's MXF descriptor. */
export interface NativeMetadata {
  /** The name of that container, as the table of formats has it. */
  readonly format: string;
  /** What it alone says of the track, in words, for the warning of a stage that has to drop it. */
  readonly contents?: readonly string[];
}

/** The kinds of data in ST 337 bursts that have a coding label, and `other` for the rest. */
export type BurstData = 'dolby-e' | 'ac3' | 'other';

/** What a container says of a track, before any of its packets is read. */
export interface TrackLabels {
  /** The container's name for the codec. The bitstream may correct it, in the track's `format`. */
  readonly codec: string;
  readonly name?: string;
  readonly language?: string;
  /** The number by which a caller chooses it, in a file that counts its tracks. */
  readonly number?: number;
  /** The track's PID, if it comes from a transport stream. */
  readonly pid?: number;
  /** The stream_id of the PES packets that carried it, or that its container says would. */
  readonly pesStreamId?: number;
  /** What the container says of how the pictures are shown. It outranks the bitstream. */
  readonly presentation?: Presentation;
  /** Only MOV and MP4 can say that a picture is to be turned. */
  readonly orientation?: Orientation;
  /** What the container says of the use of each sound channel. */
  readonly channelLayout?: ChannelLayout;
  /** What a PCM track carries in place of sound, in the data bursts of ST 337. Such samples must never be altered. */
  readonly burstData?: BurstData;
  /** A movie says that the pictures are IMX, and none of its samples is too large for D-10. */
  readonly isImx?: boolean;
  readonly programMapEntry?: ProgramMapEntry;
  /** It is data from a file, and each of its packets is some whole PES packets. */
  readonly holdsPesPackets?: boolean;
  /** The PTS that those packets give to frame 0, where the file says. */
  readonly pesTimeAtZero?: number;
  readonly native?: NativeMetadata;
}

/** What a transport stream's program map said of a stream, and only that can tell (ISO/IEC 13818-1 2.4.4.9). */
export interface ProgramMapEntry {
  readonly streamType: number;
  /** Each with its tag and length. */
  readonly descriptors: Uint8Array;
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

/** The codec of a caption track whose demuxer gives each packet as the bare triplets of cc_data (CEA-708 4.4). */
export const CC_DATA_CODEC = 'cc-data';

/** What one stream holds. */
export type Track = ParsedVideoTrack | CodedAudioTrack | PcmTrack | PesTrack | PassthroughTrack;

export function isSt436AncTrack({ codec }: Pick<Track, 'codec'>): boolean {
  return codec === 'st436-anc';
}

export function isSt2038Track({ kind, codec }: Track): boolean {
  return kind === 'pes' && codec === 'st2038';
}

export function isCcDataTrack({ codec }: Track): boolean {
  return codec === CC_DATA_CODEC;
}

/** The kinds of sound service, in the order of their audio_type from 1 (H.222.0 2.6.19). */
export const AUDIO_SERVICES = ['clean effects', 'hearing impaired', 'visual impaired commentary'];

/** The whole of a name that release 0.1.0 made from a language, such as `teletext [ita] hearing impaired`. */
const NAME_WITH_LANGUAGE =
  /^(?<codec>[a-z][a-z\d-]+ )?\[(?<language>[a-z]{2,3}(-[A-Za-z\d]{1,8})*)\]( (?<service>.+))?$/;

/** The name of a track that has none of its own, from what its container says: `teletext hearing impaired`. */
export function trackName({ codec, service }: { codec?: string; service?: string }): string | undefined {
  return [codec, service].filter(Boolean).join(' ') || undefined;
}

/** The language that release 0.1.0 made this name from. Undefined for any other name, whatever it has in brackets. */
export function languageInTrackName(name: string | undefined, type: 'audio' | 'data'): string | undefined {
  const parts: Partial<Record<string, string>> = NAME_WITH_LANGUAGE.exec(name ?? '')?.groups ?? {};
  const { codec, language, service } = parts;
  if (codec !== undefined && type !== 'data') return undefined;
  return service === undefined || AUDIO_SERVICES.includes(service) ? language : undefined;
}

/** A name without the language that release 0.1.0 put into it. Any other name is returned as it is. */
export function withoutLanguage(name: string | undefined): string | undefined {
  if (languageInTrackName(name, 'audio') === undefined) return name;
  return NAME_WITH_LANGUAGE.exec(name!)!.groups!.service;
}

/** The PTS that the PES packets of a data track give to frame 0, as far as is known at one of them. */
export function pesTimeAtZeroOf(track: Track, { timestamp }: MediaPacket): number | undefined {
  const time = track.kind === 'pes' ? timestamp?.segment.timestampOffset : track.pesTimeAtZero;
  return Number.isFinite(time) ? time : undefined;
}
