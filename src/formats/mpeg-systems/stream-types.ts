// What the numbers and names in a multiplex say about the content of a stream.

import { isAc3Substream, PRIVATE_STREAM_1 } from '../../codecs/pes/header.js';
import type { ElementaryStreamInfo } from './program-info.js';

export type StreamKind = Readonly<Pick<ElementaryStreamInfo, 'type' | 'codec'>>;

type KindTable<Key extends number | string> = Readonly<Record<Key, StreamKind | undefined>>;

const video = (codec: string): StreamKind => ({ type: 'video', codec });
const audio = (codec: string): StreamKind => ({ type: 'audio', codec });
const data = (codec: string): StreamKind => ({ type: 'data', codec });
const sections = (codec: string): StreamKind => ({ type: 'sections', codec });

export const UNKNOWN_DATA = data('unknown');
export const UNKNOWN_VIDEO = video('unknown');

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
  0x20: data('mvc'),
  0x21: video('jpeg2000'),
  0x24: video('hevc'),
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
  0xa1: audio('eac3'),
};

// Descriptor tags of ETSI EN 300 468.
export const VBI_TELETEXT_DESCRIPTOR = 0x46;
export const TELETEXT_DESCRIPTOR = 0x56;
export const SUBTITLING_DESCRIPTOR = 0x59;
const AC3_DESCRIPTOR = 0x6a;
const ENHANCED_AC3_DESCRIPTOR = 0x7a;
const DTS_DESCRIPTOR = 0x7b;

/** Private streams that a DVB descriptor identifies. */
export const DVB_DESCRIPTOR_KINDS: KindTable<number> = {
  [VBI_TELETEXT_DESCRIPTOR]: data('teletext'),
  [TELETEXT_DESCRIPTOR]: data('teletext'),
  [SUBTITLING_DESCRIPTOR]: data('dvb-subtitles'),
  [AC3_DESCRIPTOR]: audio('ac3'),
  [ENHANCED_AC3_DESCRIPTOR]: audio('eac3'),
  [DTS_DESCRIPTOR]: data('dts'),
};

/** Private streams that the format_identifier of a registration descriptor identifies. */
export const REGISTERED_KINDS: KindTable<string> = {
  'AC-3': audio('ac3'),
  AV01: video('av1'),
  BSSD: audio('s302m'),
  EAC3: audio('eac3'),
  HEVC: video('hevc'),
  KLVA: data('klv'),
  Opus: data('opus'),
  VANC: data('st2038'),
};

// The ranges of stream_id, ISO/IEC 13818-1 Table 2-22.
export function isAudioStreamId(id: number): boolean {
  return id >= 0xc0 && id <= 0xdf;
}

export function isVideoStreamId(id: number): boolean {
  return id >= 0xe0 && id <= 0xef;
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
  if (id >= 0x88 && id <= 0x8f) return data('dts');
  if (id >= 0xa0 && id <= 0xa7) return audio('dvd-lpcm');
  return UNKNOWN_DATA;
}
