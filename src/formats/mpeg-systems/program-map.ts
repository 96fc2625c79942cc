import { isAudioCodec } from '../../codecs/codecs.js';
import { latin1 } from '../../core/bytes.js';
import { AUDIO_SERVICES, type ProgramMapEntry } from '../../media/track.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';
import { CRC_SIZE, encodeDescriptors, readDescriptors, readField, type PsiDescriptor } from './section.js';
import {
  DVB_DESCRIPTOR_KINDS,
  DVB_EXTENSION_KINDS,
  EXTENSION_DESCRIPTOR,
  HDMV_STREAM_TYPES,
  REGISTERED_KINDS,
  STREAM_TYPES,
  SUBTITLING_DESCRIPTOR,
  TELETEXT_DESCRIPTOR,
  UNKNOWN_DATA,
  VBI_TELETEXT_DESCRIPTOR,
  type StreamKind,
} from './stream-types.js';

/** From table_id to program_info_length. */
const MAP_HEADER_SIZE = 12;
/** From stream_type to ES_info_length. */
const STREAM_HEADER_SIZE = 5;

// A program stream map: its header up to program_stream_info_length, and an entry up to elementary_stream_info_length.
const STREAM_MAP_HEADER_SIZE = 10;
const STREAM_MAP_ENTRY_SIZE = 4;
const STREAM_MAP_FLAGS_AT = 6;
const CURRENT_NEXT_INDICATOR = 0x80;

export const REGISTRATION_DESCRIPTOR = 0x05;
export const LANGUAGE_DESCRIPTOR = 0x0a;
/** These descriptors begin with an ISO 639 language code. */
const DESCRIPTORS_WITH_LANGUAGE = [
  LANGUAGE_DESCRIPTOR,
  VBI_TELETEXT_DESCRIPTOR,
  TELETEXT_DESCRIPTOR,
  SUBTITLING_DESCRIPTOR,
];
const LANGUAGE_CODE_SIZE = 3;
/** Conditional access, the maximum bit rate, and the component tag that other tables refer to. */
const MULTIPLEX_BOUND_DESCRIPTORS = [0x09, 0x0e, 0x52];
/** The stream types of MPEG audio and of AAC in ADTS. */
const PLAIN_AUDIO_TYPES = [0x03, 0x04, 0x0f];
/** The format identifiers under which a program uses the stream types of Blu-ray and AVCHD. */
const HDMV_IDENTIFIERS = ['HDMV', 'HDPR'];

/** Reads a program map section that has passed its CRC (ISO/IEC 13818-1 2.4.4.9). */
export function readProgramMap(section: Uint8Array): ProgramInfo {
  const programNumber = readField(section, 3, 16);
  const pcrPid = readField(section, 8, 13);
  const programInfoLength = readField(section, 10, 12);
  const isHdmv = readDescriptors(section, MAP_HEADER_SIZE, programInfoLength).some(isHdmvRegistration);

  const streams: ElementaryStreamInfo[] = [];
  let at = MAP_HEADER_SIZE + programInfoLength;
  while (at + STREAM_HEADER_SIZE + CRC_SIZE <= section.length) {
    const streamType = section[at];
    const pid = readField(section, at + 1, 13);
    const esInfoLength = readField(section, at + 3, 12);
    const descriptors = readDescriptors(section, at + STREAM_HEADER_SIZE, esInfoLength);
    at += STREAM_HEADER_SIZE + esInfoLength;

    if (streams.some(({ id }) => id === pid)) continue;
    const stream = describedStream(pid, kindOfStream(streamType, descriptors, isHdmv), descriptors);
    streams.push({ ...stream, entry: entryToKeep(stream, streamType, descriptors) });
  }
  return { number: programNumber, streams, clockPid: pcrPid };
}

/**
 * Reads a program stream map (ISO/IEC 13818-1 2.5.4), from its start code on. It lists nothing unless it is in force and
 * its lengths add up. The CRC is not checked, since many recorders leave it blank.
 */
export function readProgramStreamMap(packet: Uint8Array): ElementaryStreamInfo[] {
  const isCurrent = (packet[STREAM_MAP_FLAGS_AT] & CURRENT_NEXT_INDICATOR) !== 0;
  const lengthAt = STREAM_MAP_HEADER_SIZE + readField(packet, STREAM_MAP_HEADER_SIZE - 2, 16);
  let at = lengthAt + 2;
  const end = at + readField(packet, lengthAt, 16);
  if (!isCurrent || end + CRC_SIZE > packet.length) return [];

  const streams: ElementaryStreamInfo[] = [];
  while (at + STREAM_MAP_ENTRY_SIZE <= end) {
    const infoLength = readField(packet, at + 2, 16);
    const descriptors = readDescriptors(packet, at + STREAM_MAP_ENTRY_SIZE, infoLength);
    streams.push(describedStream(packet[at + 1], kindOfStream(packet[at], descriptors, false), descriptors));
    at += STREAM_MAP_ENTRY_SIZE + infoLength;
  }
  return at === end ? streams : [];
}

function describedStream(id: number, { type, codec }: StreamKind, descriptors: PsiDescriptor[]): ElementaryStreamInfo {
  const stream: ElementaryStreamInfo = { id, type, codec };
  for (const descriptor of descriptors) addLanguageAndService(stream, descriptor);
  return stream;
}

/** What a multiplexer would need to list a stream again, and could not tell from the stream and its language. */
function entryToKeep(
  { type, codec }: StreamKind,
  streamType: number,
  descriptors: PsiDescriptor[],
): ProgramMapEntry | undefined {
  const kept = descriptors.filter(({ tag }) => !MULTIPLEX_BOUND_DESCRIPTORS.includes(tag));
  const isOneLanguage = ({ tag, body }: PsiDescriptor): boolean =>
    tag === LANGUAGE_DESCRIPTOR && body.length <= LANGUAGE_CODE_SIZE + 1;
  const isPlainAudio = PLAIN_AUDIO_TYPES.includes(streamType) && kept.every(isOneLanguage);
  const isNeeded = type === 'data' || (isAudioCodec(codec) && !isPlainAudio);
  return isNeeded ? { streamType, descriptors: encodeDescriptors(kept).slice() } : undefined;
}

function formatIdentifierOf(registration: PsiDescriptor): string {
  return latin1(registration.body, 0, 4);
}

function isHdmvRegistration(descriptor: PsiDescriptor): boolean {
  return descriptor.tag === REGISTRATION_DESCRIPTOR && HDMV_IDENTIFIERS.includes(formatIdentifierOf(descriptor));
}

function kindOfStream(streamType: number, descriptors: PsiDescriptor[], isHdmv: boolean): StreamKind {
  const hdmvKind = isHdmv ? HDMV_STREAM_TYPES[streamType] : undefined;
  const kindByType = hdmvKind ?? STREAM_TYPES[streamType];
  if (kindByType) return kindByType;
  for (const descriptor of descriptors) {
    const kind = kindOfDescriptor(descriptor);
    if (kind) return kind;
  }
  return UNKNOWN_DATA;
}

function kindOfDescriptor(descriptor: PsiDescriptor): StreamKind | undefined {
  const { tag, body } = descriptor;
  if (tag === REGISTRATION_DESCRIPTOR) return REGISTERED_KINDS[formatIdentifierOf(descriptor)];
  return tag === EXTENSION_DESCRIPTOR ? DVB_EXTENSION_KINDS[body[0]] : DVB_DESCRIPTOR_KINDS[tag];
}

/** The first language that a descriptor names, if it is of a kind that does. */
export function languageOfDescriptor({ tag, body }: PsiDescriptor): string | undefined {
  const code = latin1(body, 0, LANGUAGE_CODE_SIZE);
  return DESCRIPTORS_WITH_LANGUAGE.includes(tag) && /^[a-z]{3}$/i.test(code) ? code.toLowerCase() : undefined;
}

function addLanguageAndService(stream: ElementaryStreamInfo, descriptor: PsiDescriptor): void {
  const { tag, body } = descriptor;
  const language = languageOfDescriptor(descriptor);
  if (language) stream.language ??= language;

  const hasAudioType = tag === LANGUAGE_DESCRIPTOR && body.length > LANGUAGE_CODE_SIZE;
  if (!hasAudioType) return;
  const audioType = body[LANGUAGE_CODE_SIZE];
  const service = AUDIO_SERVICES[audioType - 1];
  if (service) stream.service = service;
}
