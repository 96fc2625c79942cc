import { leadingTagsSize } from '../codecs/mpeg-audio/tags.js';
import { latin1, toHex } from '../core/bytes.js';
import {
  ANY_STREAMS,
  AVI_CODECS,
  CONVERT_TO_WAV,
  ENCODE,
  FLV_CODECS,
  MATROSKA_CODECS,
  type CodecPatterns,
} from './conversion.js';

const JOIN_SEGMENTS = `Give its segments in their order with \`join\`, or make one transport stream of them first, for instance with: ffmpeg -i IN ${ANY_STREAMS} -c copy OUT.ts`;
/** These come out of `unwrap` as they were stored. Only the descriptor that they had in MXF lets them be wrapped again. */
const REWRAP =
  'It is carried only from one MXF file to another, so give `wrap()` the MXF file that it came from, if it has one';
const REWRAP_OR_ENCODE = `${REWRAP}. ${ENCODE}`;
const GIVE_AS_CAPTIONS = 'Give it as `captions`, with the picture as the input';
const UNPACK = 'Unpack it first';
const GIVE_MEDIA = 'Give an MPEG stream, a WAV file or an MXF file';

/** No signature is longer than this. */
const SIGNATURE_SIZE = 12;
const OGG_FIRST_PAGES_SIZE = 512;

type Sniffer = (head: Uint8Array) => boolean;

/** A format that is recognised only so that the error can name it and say what to do. */
interface ForeignFormat {
  sniff: Sniffer;
  what: string;
  /** The advice itself, or for a container the way to find the codecs that the advice depends on. */
  remedy: string | CodecPatterns;
}

function text(pattern: RegExp, offset = 0): Sniffer {
  return (head) => pattern.test(latin1(head, offset, SIGNATURE_SIZE));
}

function hex(signature: string): Sniffer {
  return (head) => toHex(head.subarray(0, SIGNATURE_SIZE)).startsWith(signature);
}

/** The first page of each stream comes at the start of an Ogg file, and names its codec. */
function isOggWithPicture(head: Uint8Array): boolean {
  return /^OggS.*(\x80theora|OVP80)/s.test(latin1(head, 0, OGG_FIRST_PAGES_SIZE));
}

/** The header starts with its own size, which is at least 280h, and then its version. */
function isDnxHr(head: Uint8Array): boolean {
  return /^0000(02[89a-f]|0[3-9a-f].|1..).030[01]/.test(toHex(head.subarray(0, SIGNATURE_SIZE)));
}

/** The first format that matches is taken. */
const FOREIGN_FORMATS: ForeignFormat[] = [
  { sniff: text(/^RIFF[^]{4}AVI /), what: 'an AVI file', remedy: AVI_CODECS },
  { sniff: text(/^FLV/), what: 'a Flash Video file', remedy: FLV_CODECS },
  { sniff: isOggWithPicture, what: 'an Ogg file with a picture', remedy: ENCODE },
  { sniff: text(/^OggS/), what: 'an Ogg file', remedy: CONVERT_TO_WAV },
  { sniff: text(/^fLaC/), what: 'a FLAC file', remedy: CONVERT_TO_WAV },
  { sniff: text(/^wvpk/), what: 'a WavPack file', remedy: CONVERT_TO_WAV },
  { sniff: text(/^MAC /), what: "a Monkey's Audio file", remedy: CONVERT_TO_WAV },
  { sniff: text(/^TTA1/), what: 'a True Audio file', remedy: CONVERT_TO_WAV },
  { sniff: text(/^caff/), what: 'a Core Audio file', remedy: CONVERT_TO_WAV },
  { sniff: text(/^RIFX/), what: 'a big-endian WAV file', remedy: CONVERT_TO_WAV },
  { sniff: text(/^YUV4MPEG2/), what: 'uncompressed video', remedy: ENCODE },
  { sniff: text(/^DKIF/), what: 'an IVF file of VP8, VP9 or AV1', remedy: ENCODE },
  { sniff: text(/^#EXTM3U/), what: 'a playlist', remedy: JOIN_SEGMENTS },
  { sniff: text(/^(\xef\xbb\xbf)?Scenarist/i), what: 'an SCC caption file', remedy: GIVE_AS_CAPTIONS },
  { sniff: text(/^(\xef\xbb\xbf)?File Form/i), what: 'an MCC caption file', remedy: GIVE_AS_CAPTIONS },
  { sniff: text(/^PNG/, 1), what: 'a PNG picture', remedy: GIVE_MEDIA },
  { sniff: text(/^%PDF/), what: 'a PDF document', remedy: GIVE_MEDIA },
  { sniff: hex('1a45dfa3'), what: 'a Matroska or WebM file', remedy: MATROSKA_CODECS },
  { sniff: hex('3026b2758e66cf11'), what: 'a Windows Media file', remedy: ENCODE },
  { sniff: hex('7ffe8001'), what: 'DTS sound', remedy: CONVERT_TO_WAV },
  { sniff: hex('ffd8ff'), what: 'a JPEG picture', remedy: GIVE_MEDIA },
  { sniff: hex('504b0304'), what: 'a ZIP archive', remedy: UNPACK },
  { sniff: hex('1f8b08'), what: 'a gzip archive', remedy: UNPACK },
  { sniff: hex('1f0700'), what: 'a DV stream', remedy: REWRAP_OR_ENCODE },
  { sniff: hex('0000028001'), what: 'a DNxHD stream', remedy: REWRAP_OR_ENCODE },
  { sniff: hex('0000028002'), what: 'a DNxHD stream', remedy: REWRAP_OR_ENCODE },
  { sniff: isDnxHr, what: 'a DNxHR stream', remedy: REWRAP_OR_ENCODE },
  { sniff: hex('ff4fff51'), what: 'a JPEG 2000 stream', remedy: REWRAP_OR_ENCODE },
  { sniff: text(/^icpf/, 4), what: 'a ProRes stream', remedy: REWRAP },
  { sniff: text(/^(\xef\xbb\xbf)?<(\?xml|tt[ :])/), what: 'an XML document', remedy: GIVE_MEDIA },
];

/** What a file is and what to do about it, where its first bytes after any tags name a format that is not read. */
export function foreignFormat(head: Uint8Array): Omit<ForeignFormat, 'sniff'> | undefined {
  const body = head.subarray(leadingTagsSize(head));
  const hasTags = body.length < head.length;
  if (hasTags && isWav(body)) {
    return { what: 'a WAV file with an ID3 tag before its header', remedy: CONVERT_TO_WAV };
  }
  if (hasTags && /^(FORM[^]{4}AIF|riff\.)/.test(latin1(body, 0, SIGNATURE_SIZE))) {
    return { what: 'a sound file with an ID3 tag before its header', remedy: CONVERT_TO_WAV };
  }
  return FOREIGN_FORMATS.find(({ sniff }) => sniff(body));
}

/** What a file is and what to do about it, where it has no signature and only the name that `unwrap` gave it can tell. */
export function unwrappedFormat(fileName = ''): { what: string; remedy: string } | undefined {
  if (/\.vc1$/i.test(fileName)) return { what: 'a VC-1 stream', remedy: ENCODE };
  const isUnwrapped = /(^|[\\/])track-\d+\.bin$/.test(fileName);
  return isUnwrapped ? { what: 'essence that `unwrap()` took out unparsed', remedy: REWRAP } : undefined;
}

export function isWav(head: Uint8Array): boolean {
  return /^(RIFF|RF64|BW64)[^]{4}WAVE/.test(latin1(head, 0, SIGNATURE_SIZE));
}
