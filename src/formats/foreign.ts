import { latin1, toHex } from '../core/bytes.js';

const REMUX =
  'Copy its streams into a transport stream first, for instance with: ffmpeg -i IN -map 0:v? -map 0:a? -c copy OUT.ts';
const TO_WAV = 'Convert it to WAV first, for instance with: ffmpeg -i IN -c:a pcm_s24le OUT.wav';
const NOT_MEDIA = 'Give an MPEG stream, a WAV file or an MXF file';

/** Offset, signature, what it is, and what to do. */
// prettier-ignore
const SIGNATURES: [number, RegExp, string, string][] = [
  [4, /^ftypqt/, 'a QuickTime (MOV) file', REMUX], [4, /^(ftyp|styp|moof)/, 'an MP4 file', REMUX],
  [4, /^(moov|mdat|wide|free|skip)/, 'a QuickTime (MOV) or MP4 file', REMUX],
  [0, /^RIFF[^]{4}AVI /, 'an AVI file', REMUX], [0, /^FLV/, 'a Flash Video file', REMUX],
  [0, /^OggS/, 'an Ogg file', TO_WAV], [0, /^fLaC/, 'a FLAC file', TO_WAV], [0, /^FORM[^]{4}AIF/, 'an AIFF file', TO_WAV],
  [0, /^caff/, 'a Core Audio file', TO_WAV], [0, /^riff\./, 'a Wave64 file', TO_WAV], [0, /^RIFX/, 'a big-endian WAV file', TO_WAV],
  [0, /^YUV4MPEG2/, 'uncompressed video', 'Encode it as MPEG-2 or AVC first'], [0, /^DKIF/, 'an IVF file of VP8, VP9 or AV1', 'Encode it as MPEG-2 or AVC first'],
  [0, /^#EXTM3U/, 'a playlist', 'Join its segments into one transport stream first'],
  [1, /^PNG/, 'a PNG picture', NOT_MEDIA], [0, /^%PDF/, 'a PDF document', NOT_MEDIA],
];
// prettier-ignore
const HEX_SIGNATURES: [string, string, string][] = [
  ['1a45dfa3', 'a Matroska or WebM file', REMUX], ['3026b2758e66cf11', 'a Windows Media file', REMUX],
  ['7ffe8001', 'DTS sound', TO_WAV], ['ffd8ff', 'a JPEG picture', NOT_MEDIA], ['504b0304', 'a ZIP archive', 'Unpack it first'],
  ['1f8b08', 'a gzip archive', 'Unpack it first'], ['1f0700', 'a DV stream', 'Encode it as MPEG-2 or AVC first'],
];

/** What a file is and what to do about it, where its first bytes name a format that is not read. */
export function foreignFormat(head: Uint8Array): [what: string, remedy: string] | undefined {
  const hex = toHex(head.subarray(0, 8));
  const found =
    SIGNATURES.find(([at, pattern]) => pattern.test(latin1(head, at, 12))) ??
    HEX_SIGNATURES.find(([start]) => hex.startsWith(start));
  return found?.slice(-2) as [string, string] | undefined;
}

export function isWav(head: Uint8Array): boolean {
  return /^(RIFF|RF64|BW64)[^]{4}WAVE/.test(latin1(head, 0, 12));
}
