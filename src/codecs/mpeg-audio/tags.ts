import { latin1, viewOf } from '../../core/bytes.js';

/** How many bytes it takes to recognise any tag and read its size. */
export const TAG_LOOKAHEAD = 32;

/** The first letters of "TAG", "ID3" and "APETAGEX". */
const LETTER_T = 0x54;
const LETTER_I = 0x49;
const LETTER_A = 0x41;

const ID3V1_SIZE = 128;
const ID3V2_HEADER_SIZE = 10;
const ID3V2_FOOTER_SIZE = 10;
const ID3V2_LATEST_VERSION = 4;
const ID3V2_HAS_FOOTER = 0x10;
/** The header and the footer of an APE tag have the same layout. */
const APE_HEADER_SIZE = 32;
const APE_IS_HEADER = 0x20;

/** Which tag's signature is at `at`. */
export function tagTypeAt(bytes: Uint8Array, at: number): 'id3v1' | 'id3v2' | 'ape' | undefined {
  // This runs for every byte while out of sync, so most are turned away before a string is made.
  const letter = bytes[at];
  if (letter !== LETTER_T && letter !== LETTER_I && letter !== LETTER_A) return undefined;
  const signature = latin1(bytes, at, 8);
  if (signature.startsWith('TAG')) return 'id3v1';
  if (signature.startsWith('ID3')) return 'id3v2';
  return signature === 'APETAGEX' ? 'ape' : undefined;
}

/** The size of the ID3 or APE tag at `at`, or 0 where there is none. */
export function tagSize(bytes: Uint8Array, at: number): number {
  switch (tagTypeAt(bytes, at)) {
    case 'id3v1':
      return ID3V1_SIZE;
    case 'id3v2':
      return id3v2Size(bytes.subarray(at, at + ID3V2_HEADER_SIZE));
    case 'ape':
      return apeSize(bytes.subarray(at, at + APE_HEADER_SIZE));
    default:
      return 0;
  }
}

/** The size of the ID3v2 tags with which `bytes` begin, which may be more than they hold. Taggers put them on any format. */
export function leadingTagsSize(bytes: Uint8Array): number {
  let end = 0;
  while (tagTypeAt(bytes, end) === 'id3v2' && tagSize(bytes, end) > 0) end += tagSize(bytes, end);
  return end;
}

function id3v2Size(header: Uint8Array): number {
  const isKnownVersion = header.length > 3 && header[3] <= ID3V2_LATEST_VERSION;
  if (!isKnownVersion) return 0;
  // The size is a synchsafe integer, which has seven bits to a byte.
  let bodySize = 0;
  for (const byte of header.subarray(6)) {
    if (byte >= 0x80) return 0;
    bodySize = bodySize * 128 + byte;
  }
  const footerSize = header[5] & ID3V2_HAS_FOOTER ? ID3V2_FOOTER_SIZE : 0;
  return ID3V2_HEADER_SIZE + bodySize + footerSize;
}

function apeSize(header: Uint8Array): number {
  if (header.length < APE_HEADER_SIZE) return 0;
  const isFooter = (header[23] & APE_IS_HEADER) === 0;
  if (isFooter) return APE_HEADER_SIZE;
  const itemsAndFooterSize = viewOf(header).getUint32(12, true);
  return APE_HEADER_SIZE + itemsAndFooterSize;
}
