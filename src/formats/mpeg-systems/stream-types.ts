import { isAc3Substream, isAudioStreamId, isVideoStreamId, PRIVATE_STREAM_1 } from '../../codecs/pes/header.js';
import { toHex } from '../../core/bytes.js';
import type { ElementaryStreamInfo } from './program-info.js';

// What the numbers and names in a multiplex say about the content of a stream.

export type StreamKind = Readonly<Pick<ElementaryStreamInfo, 'type' | 'codec'>>;

type KindTable<Key extends number | string> = Readonly<Record<Key, StreamKind | undefined>>;

const video = (codec: string): StreamKind => ({ type: 'video', codec });
const audio = (codec: string): StreamKind => ({ type: 'audio', codec });
const data = (codec: string): StreamKind => ({ type: 'data', codec });
const sections = (codec: string): StreamKind => ({ type: 'sections', codec });

export const UNKNOWN_DATA = data('unknown');
export const UNKNOWN_VIDEO = video('unknown');

export function isUnnamed({ type, codec }: StreamKind): boolean {
  return type === UNKNOWN_DATA.type && codec === UNKNOWN_DATA.codec;
}

/** The codecs that are or may be sound or pictures, and are carried as data because ST 381-2 does not map them. */
export const UNMAPPED_ESSENCE: Readonly<Record<string, string | undefined>> = {
  'aac-raw': 'AAC sound without ADTS or LATM framing',
  ac4: 'AC-4 sound',
  dts: 'DTS sound',
  'mpeg-h': 'MPEG-H sound',
  mvc: 'the second view of MVC video',
  opus: 'Opus sound',
  svc: 'a further layer of SVC video',
  truehd: 'TrueHD sound',
  unknown: 'a stream whose codec nothing names, as with bare PCM,',
};

/** By stream_type: ISO/IEC 13818-1 Table 2-34, and what ATSC and SCTE add. */
export const STREAM_TYPES: KindTable<number> = {
  0x01: video('mpeg1'),
  0x02: video('mpeg2'),
  0x03: audio('mp2'),
  0x04: audio('mp2'),
  0x05: sections('private-sections'),
  0x0a: sections('dsm-cc'),
  0x0b: sections('dsm-cc'),
  0x0c: sections('dsm-cc'),
  0x0d: sections('dsm-cc'),
  0x0f: audio('aac'),
  0x10: video('mpeg4'),
  0x11: audio('aac'),
  0x15: data('metadata'),
  0x1b: video('avc'),
  0x1c: data('aac-raw'),
  0x1f: data('svc'),
  0x20: data('mvc'),
  0x21: video('jpeg2000'),
  0x24: video('hevc'),
  0x2d: data('mpeg-h'),
  0x2e: data('mpeg-h'),
  0x32: video('jpegxs'),
  0x33: video('vvc'),
  0x42: video('avs'),
  0x81: audio('ac3'),
  0x86: sections('scte35'),
  0x87: audio('eac3'),
  0x8a: data('dts'),
  0xd1: video('dirac'),
  0xea: video('vc1'),
};

/** What the private values of stream_type mean on Blu-ray and AVCHD. */
export const HDMV_STREAM_TYPES: KindTable<number> = {
  0x80: audio('bluray-lpcm'),
  0x82: data('dts'),
  0x83: data('truehd'),
  0x84: audio('eac3'),
  0x85: data('dts'),
  0x86: data('dts'),
  0x90: data('pgs-subtitles'),
  0x91: data('interactive-graphics'),
  0x92: data('text-subtitles'),
  0xa1: audio('eac3'),
  0xa2: data('dts'),
};

// Descriptor tags of ETSI EN 300 468.
export const VBI_TELETEXT_DESCRIPTOR = 0x46;
export const TELETEXT_DESCRIPTOR = 0x56;
export const SUBTITLING_DESCRIPTOR = 0x59;
export const AC3_DESCRIPTOR = 0x6a;
export const ENHANCED_AC3_DESCRIPTOR = 0x7a;
const DTS_DESCRIPTOR = 0x7b;
export const EXTENSION_DESCRIPTOR = 0x7f;

/** Private streams that a DVB descriptor identifies. */
export const DVB_DESCRIPTOR_KINDS: KindTable<number> = {
  [VBI_TELETEXT_DESCRIPTOR]: data('teletext'),
  [TELETEXT_DESCRIPTOR]: data('teletext'),
  [SUBTITLING_DESCRIPTOR]: data('dvb-subtitles'),
  [AC3_DESCRIPTOR]: audio('ac3'),
  [ENHANCED_AC3_DESCRIPTOR]: audio('eac3'),
  [DTS_DESCRIPTOR]: data('dts'),
};

/** Private streams that the descriptor_tag_extension of a DVB extension descriptor identifies. */
export const DVB_EXTENSION_KINDS: KindTable<number> = {
  0x0e: data('dts'),
  0x15: data('ac4'),
  0x20: data('ttml-subtitles'),
  0x21: data('dts'),
};

/** Private streams that the format_identifier of a registration descriptor identifies. */
export const REGISTERED_KINDS: KindTable<string> = {
  'AC-3': audio('ac3'),
  'AC-4': data('ac4'),
  AV01: video('av1'),
  BSSD: audio('s302m'),
  DTS1: data('dts'),
  DTS2: data('dts'),
  DTS3: data('dts'),
  DTSH: data('dts'),
  EAC3: audio('eac3'),
  HEVC: video('hevc'),
  'ID3 ': data('metadata'),
  KLVA: data('klv'),
  Opus: data('opus'),
  VANC: data('st2038'),
};

/** Sound that is not parsed, by the sync word that begins the payload of each of its PES packets, in hex. */
const SYNC_WORD_KINDS: [RegExp, StreamKind][] = [
  [/^(7ffe8001|64582025)/, data('dts')],
  [/^.{8}f8726fb[ab]/, data('truehd')],
  [/^ac4[01]/, data('ac4')],
];
const SYNC_WORD_LOOKAHEAD = 8;

export function kindOfSyncWord(payload: Uint8Array): StreamKind | undefined {
  const start = toHex(payload.subarray(0, SYNC_WORD_LOOKAHEAD));
  return SYNC_WORD_KINDS.find(([syncWord]) => syncWord.test(start))?.[1];
}

/** Whether the first payload byte of a packet of private stream 1 is one of DVD-Video's substream numbers. */
export function isDvdSubstream(id: number): boolean {
  return id >= 0x20 && id <= 0xaf;
}

/** What a stream_id or DVD substream number says by itself, or undefined where only the payload can tell. */
export function kindOfStreamId(id: number): StreamKind | undefined {
  if (isVideoStreamId(id) || isAudioStreamId(id) || id === PRIVATE_STREAM_1) return undefined;
  if (isAc3Substream(id)) return audio('ac3');
  if (id >= 0x20 && id <= 0x3f) return data('dvd-subtitles');
  if (id >= 0x88 && id <= 0x9f) return data('dts');
  if (id >= 0xa0 && id <= 0xa7) return audio('dvd-lpcm');
  return UNKNOWN_DATA;
}
