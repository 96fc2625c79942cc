import { detectAudio } from '../../codecs/detect-audio.js';
import { detectVideo } from '../../codecs/detect-video.js';
import { isAc3Substream } from '../../codecs/pes/header.js';
import { concat, latin1, totalLength } from '../../core/bytes.js';
import type { TrackType } from '../../media/packet.js';

/** One stream of a multiplex. */
export interface ElementaryStreamInfo {
  /** The PID in a transport stream. In a program stream, the stream_id, or the substream of private stream 1. */
  id: number;
  /** `sections` are tables, which have no place on a timeline and are not carried. */
  type: TrackType | 'sections';
  codec: string;
  /** ISO 639-2, as the programme map gives it. */
  language?: string;
  /** Whom it is for, such as `visual impaired commentary`. */
  service?: string;
  scrambled?: boolean;
}

export interface ProgramInfo {
  number: number;
  streams: ElementaryStreamInfo[];
  /** @internal */
  clockPid?: number;
}

type Kind = [ElementaryStreamInfo['type'], string];

/** ISO/IEC 13818-1 Table 2-34, and what ATSC and SCTE add. */
// prettier-ignore
const STREAM_TYPES: Record<number, Kind | undefined> = {
  0x01: ['video', 'mpeg1'], 0x02: ['video', 'mpeg2'], 0x10: ['video', 'mpeg4'], 0x1b: ['video', 'avc'],
  0x21: ['video', 'jpeg2000'], 0x24: ['video', 'hevc'], 0x32: ['video', 'jpegxs'], 0x33: ['video', 'vvc'],
  0x42: ['video', 'avs'], 0xd1: ['video', 'dirac'], 0xea: ['video', 'vc1'],
  0x03: ['audio', 'mp2'], 0x04: ['audio', 'mp2'], 0x0f: ['audio', 'aac'], 0x11: ['audio', 'aac'],
  0x81: ['audio', 'ac3'], 0x87: ['audio', 'eac3'],
  0x15: ['data', 'metadata'], 0x20: ['data', 'mvc'], 0x8a: ['data', 'dts'],
  0x05: ['sections', 'private-sections'], 0x0a: ['sections', 'dsm-cc'], 0x0b: ['sections', 'dsm-cc'],
  0x0c: ['sections', 'dsm-cc'], 0x0d: ['sections', 'dsm-cc'], 0x86: ['sections', 'scte35'],
};

/** What the private types mean on Blu-ray and AVCHD. */
// prettier-ignore
const HDMV_TYPES: Record<number, Kind | undefined> = {
  0x80: ['audio', 'bluray-lpcm'], 0x84: ['audio', 'eac3'], 0xa1: ['audio', 'eac3'], 0x82: ['data', 'dts'],
  0x83: ['data', 'truehd'], 0x85: ['data', 'dts'], 0x86: ['data', 'dts'], 0x90: ['data', 'pgs-subtitles'],
};

/** Private streams go by a descriptor of ETSI EN 300 468, or by a registered name. */
// prettier-ignore
const PRIVATE_KINDS: Record<number | string, Kind | undefined> = {
  0x56: ['data', 'teletext'], 0x46: ['data', 'teletext'], 0x59: ['data', 'dvb-subtitles'], 0x6a: ['audio', 'ac3'],
  0x7a: ['audio', 'eac3'], 0x7b: ['data', 'dts'], 'AC-3': ['audio', 'ac3'], EAC3: ['audio', 'eac3'],
  BSSD: ['audio', 's302m'], HEVC: ['video', 'hevc'], AV01: ['video', 'av1'], Opus: ['data', 'opus'],
  KLVA: ['data', 'klv'], VANC: ['data', 'st2038'],
};

const REGISTRATION = 0x05;
const LANGUAGE = 0x0a;
const TAGS_WITH_LANGUAGE = [LANGUAGE, 0x46, 0x56, 0x59];
const SERVICES = [undefined, 'clean effects', 'hearing impaired', 'visual impaired commentary'];

function descriptorsOf(bytes: Uint8Array): [tag: number, body: Uint8Array][] {
  const found: [number, Uint8Array][] = [];
  for (let at = 0; at + 2 <= bytes.length; at += 2 + bytes[at + 1]) {
    found.push([bytes[at], bytes.subarray(at + 2, at + 2 + bytes[at + 1])]);
  }
  return found;
}

/** Reads a programme map section whose CRC is right (ISO/IEC 13818-1 2.4.4.9). */
export function readProgramMap(section: Uint8Array): ProgramInfo {
  const field = (at: number, mask: number): number => ((section[at] << 8) | section[at + 1]) & mask;
  let at = 12 + field(10, 0xfff);
  const names = descriptorsOf(section.subarray(12, at)).map(
    ([tag, body]) => tag === REGISTRATION && latin1(body, 0, 4),
  );
  const isHdmv = names.includes('HDMV') || names.includes('HDPR');
  const streams: ElementaryStreamInfo[] = [];
  for (; at + 9 <= section.length; at += 5 + field(at + 3, 0xfff)) {
    const id = field(at + 1, 0x1fff);
    const descriptors = descriptorsOf(section.subarray(at + 5, at + 5 + field(at + 3, 0xfff)));
    const named = descriptors.map(([tag, body]) => PRIVATE_KINDS[tag === REGISTRATION ? latin1(body, 0, 4) : tag]);
    const kind = (isHdmv ? HDMV_TYPES[section[at]] : undefined) ?? STREAM_TYPES[section[at]] ?? named.find(Boolean);
    const stream: ElementaryStreamInfo = { id, type: kind?.[0] ?? 'data', codec: kind?.[1] ?? 'unknown' };
    for (const [tag, body] of descriptors) {
      const code = latin1(body, 0, 3);
      if (TAGS_WITH_LANGUAGE.includes(tag) && /^[a-z]{3}$/i.test(code)) stream.language ??= code.toLowerCase();
      if (tag === LANGUAGE && SERVICES[body[3]]) stream.service = SERVICES[body[3]];
    }
    if (!streams.some((other) => other.id === id)) streams.push(stream);
  }
  return { number: field(3, 0xffff), streams, clockPid: field(8, 0x1fff) };
}

const MAX_SAMPLE_SIZE = 2 ** 22;
const SOUND_SAMPLE_SIZE = 2 ** 15;

/** Names a stream from its id and its first payloads, for where no table does. */
export class StreamSample {
  private readonly parts: Uint8Array[] = [];
  private size = 0;
  private triedAt = 0;
  private kind: Kind | undefined;

  /** `id` is a stream_id, or a DVD substream. */
  constructor(private readonly id: number) {
    if (isAc3Substream(id)) this.kind = ['audio', 'ac3'];
    else if (id >= 0xa0 && id <= 0xa7) this.kind = ['audio', 'dvd-lpcm'];
    else if (id >= 0x20 && id <= 0x3f) this.kind = ['data', 'dvd-subtitles'];
    else if (id >= 0x88 && id <= 0x8f) this.kind = ['data', 'dts'];
    else if (id !== 0xbd && (id < 0xc0 || id > 0xef)) this.kind = ['data', 'unknown'];
  }

  get isSettled(): boolean {
    return this.kind !== undefined || this.size > (this.id >= 0xe0 ? MAX_SAMPLE_SIZE : SOUND_SAMPLE_SIZE);
  }

  add(payload: Uint8Array): void {
    if (this.isSettled) return;
    this.parts.push(payload.slice());
    this.size += payload.length;
    if (this.size >= 2 * this.triedAt) this.detect();
  }

  /** Undefined while its payloads do not tell. */
  detect(): Kind | undefined {
    if (this.kind || this.triedAt === this.size) return this.kind;
    this.triedAt = totalLength(this.parts);
    const bytes = concat(this.parts);
    const codec = this.id >= 0xe0 ? detectVideo(bytes) : detectAudio(bytes, 3, true)?.[0].codec;
    return (this.kind = codec && [this.id >= 0xe0 ? 'video' : 'audio', codec]);
  }

  describe(id: number): ElementaryStreamInfo {
    const [type, codec] = this.detect() ?? [this.id >= 0xe0 ? 'video' : 'data', 'unknown'];
    return { id, type, codec };
  }
}
