import { MIN_MPEG1_SAMPLE_RATE } from '../../../codecs/mpeg-audio/syntax.js';
import { NO_BYTES } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { threeLetterCode } from '../../../media/language.js';
import {
  AUDIO_SERVICES,
  type CodedAudioTrack,
  type PcmTrack,
  type ProgramMapEntry,
  type Track,
  type TrackLabels,
} from '../../../media/track.js';
import type { VideoCodec } from '../../../media/video-format.js';
import { LANGUAGE_DESCRIPTOR, languageOfDescriptor, REGISTRATION_DESCRIPTOR } from '../program-map.js';
import { encodeDescriptors, readDescriptors, type PsiDescriptor } from '../section.js';
import {
  AC3_DESCRIPTOR,
  ENHANCED_AC3_DESCRIPTOR,
  HDMV_STREAM_TYPES,
  REGISTERED_KINDS,
  STREAM_TYPES,
  SUBTITLING_DESCRIPTOR,
  TELETEXT_DESCRIPTOR,
  type StreamKind,
} from '../stream-types.js';

// What the program map says of each stream: ISO/IEC 13818-1 Table 2-34, and the descriptors of ETSI EN 300 468.

const VIDEO_STREAM_TYPES: Record<VideoCodec, number> = { mpeg1: 0x01, mpeg2: 0x02, mpeg4: 0x10, avc: 0x1b, hevc: 0x24 };
const MPEG1_AUDIO = 0x03;
const MPEG2_AUDIO = 0x04;
const PRIVATE_PES = 0x06;
const ADTS_AUDIO = 0x0f;
const LATM_AUDIO = 0x11;
export const ATSC_AC3 = 0x81;

/** The flags of a DVB AC-3 or E-AC-3 descriptor that has none of its optional fields. */
const NO_OPTIONAL_FIELDS = 0;

/** ST 2038 has this descriptor after its registration, with nothing in it. */
const ANC_DATA_DESCRIPTOR: PsiDescriptor = { tag: 0xc4, body: NO_BYTES };

/** teletext_type 1 is the first page to show. It is followed by the magazine and the page, 1 and 00. */
const INITIAL_PAGE_100 = [0x09, 0x00];
/** subtitling_type for any screen, then composition and ancillary page 1. */
const USUAL_SUBTITLES = [0x10, 0x00, 0x01, 0x00, 0x01];
/** The values of subtitling_type for HD, 3D and UHD, for all and for the hard of hearing. */
const HIGH_DEFINITION_SUBTITLES = [0x14, 0x15, 0x16, 0x24, 0x25, 0x26];
const SUBTITLING_TYPE_AT = 3;

export function registrationOf(formatIdentifier: string): PsiDescriptor {
  return { tag: REGISTRATION_DESCRIPTOR, body: asciiOf(formatIdentifier) };
}

export function videoEntryOf(codec: VideoCodec): ProgramMapEntry {
  return entryOf(VIDEO_STREAM_TYPES[codec], codec === 'hevc' ? [registrationOf('HEVC')] : []);
}

/** AC-3 and E-AC-3 are signalled as in DVB, unless they came from a multiplex that did otherwise. */
export function audioEntryOf(track: CodedAudioTrack): ProgramMapEntry {
  const { codec, sampleRate, aac } = track.format;
  if (track.programMapEntry) return withLanguage(track.programMapEntry, track);
  let entry = entryOf(sampleRate < MIN_MPEG1_SAMPLE_RATE ? MPEG2_AUDIO : MPEG1_AUDIO, []);
  if (codec === 'aac') entry = entryOf(aac?.isLatm ? LATM_AUDIO : ADTS_AUDIO, []);
  if (codec === 'ac3' || codec === 'eac3') {
    const tag = codec === 'ac3' ? AC3_DESCRIPTOR : ENHANCED_AC3_DESCRIPTOR;
    const registration = registrationOf(codec === 'ac3' ? 'AC-3' : 'EAC3');
    entry = entryOf(PRIVATE_PES, [registration, { tag, body: Uint8Array.of(NO_OPTIONAL_FIELDS) }]);
  }
  return withLanguage(entry, track);
}

export function s302mEntryOf(track: PcmTrack): ProgramMapEntry {
  return withLanguage(entryOf(PRIVATE_PES, [registrationOf('BSSD')]), track);
}

export function st2038EntryOf(track: Track): ProgramMapEntry {
  return withLanguage(entryOf(PRIVATE_PES, [registrationOf('VANC'), ANC_DATA_DESCRIPTOR]), track);
}

/** A file that did not keep the entry of its data has the codec's name, and at most a language. */
export function dataEntryOf(track: Track, reporter: Reporter): ProgramMapEntry {
  const { codec, language, programMapEntry } = track;
  if (programMapEntry) return withLanguage(programMapEntry, track);
  const code = asciiOf(threeLetterCode(language) ?? 'und');
  if (codec === 'teletext' || codec === 'dvb-subtitles') {
    const isTeletext = codec === 'teletext';
    const page = isTeletext ? 'initial page 100' : 'page 1';
    reporter.warn('descriptor-assumed', `the file does not say which pages its ${codec} has, so ${page} is named`);
    const body = Uint8Array.of(...code, ...(isTeletext ? INITIAL_PAGE_100 : USUAL_SUBTITLES));
    return entryOf(PRIVATE_PES, [{ tag: isTeletext ? TELETEXT_DESCRIPTOR : SUBTITLING_DESCRIPTOR, body }]);
  }
  const streamType = keyOfCodec(STREAM_TYPES, codec) ?? keyOfCodec(HDMV_STREAM_TYPES, codec);
  const identifier = keyOfCodec(REGISTERED_KINDS, codec);
  const isPrivate = identifier !== undefined || streamType === undefined;
  const descriptors = identifier === undefined ? [] : [registrationOf(identifier)];
  return withLanguage(entryOf(isPrivate ? PRIVATE_PES : Number(streamType), descriptors), track);
}

export function hasHighDefinitionSubtitles(entry: ProgramMapEntry): boolean {
  const subtitling = descriptorsOf(entry).find(({ tag }) => tag === SUBTITLING_DESCRIPTOR);
  return subtitling !== undefined && HIGH_DEFINITION_SUBTITLES.includes(subtitling.body[SUBTITLING_TYPE_AT]);
}

function keyOfCodec(table: Readonly<Record<string, StreamKind | undefined>>, codec: string): string | undefined {
  return Object.keys(table).find((key) => table[key]?.codec === codec);
}

/** Adds the track's language and audience. A descriptor that names languages is kept while it begins with that one. */
function withLanguage(entry: ProgramMapEntry, { language, name = '' }: TrackLabels): ProgramMapEntry {
  const audioType = AUDIO_SERVICES.findIndex((service) => name.endsWith(service)) + 1;
  const code = threeLetterCode(language) ?? (audioType > 0 ? 'und' : undefined);
  const descriptors = descriptorsOf(entry);
  if (code === undefined || descriptors.some((descriptor) => languageOfDescriptor(descriptor) === code)) return entry;
  const others = descriptors.filter(({ tag }) => tag !== LANGUAGE_DESCRIPTOR);
  const own = { tag: LANGUAGE_DESCRIPTOR, body: Uint8Array.of(...asciiOf(code), audioType) };
  return entryOf(entry.streamType, [...others, own]);
}

function descriptorsOf({ descriptors }: ProgramMapEntry): PsiDescriptor[] {
  return readDescriptors(descriptors, 0, descriptors.length);
}

function entryOf(streamType: number, descriptors: readonly PsiDescriptor[]): ProgramMapEntry {
  return { streamType, descriptors: encodeDescriptors(descriptors) };
}

function asciiOf(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
