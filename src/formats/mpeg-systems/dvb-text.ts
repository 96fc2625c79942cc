// Text in DVB service information, ETSI EN 300 468 annex A.

/** A first byte below this selects a character table, and is no part of the text. */
const FIRST_CHARACTER = 0x20;
/** Selectors up to this one stand for the parts of ISO/IEC 8859 from 5 on. */
const LAST_SHORT_SELECTOR = 0x0b;
const SHORT_SELECTOR_TO_PART = 4;
/** This selector has the number of a part of ISO/IEC 8859 in two more bytes. */
const LONG_SELECTOR = 0x10;
const LONG_SELECTOR_SIZE = 3;
const OTHER_ENCODINGS: Record<number, string | undefined> = {
  0x11: 'utf-16be',
  0x12: 'euc-kr',
  0x13: 'gbk',
  0x14: 'big5',
  0x15: 'utf-8',
};

/** The default table, which is ISO/IEC 6937 with the euro sign, from A0h on. Row Ch holds diacritical marks. */
const FIRST_UPPER_CHARACTER = 0xa0;
const UPPER_CHARACTERS = [
  ' ¡¢£€¥#§¤‘“«←↑→↓',
  '°±²³×µ¶·÷’”»¼½¾¿',
  ' \u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0308\u030a\u0327\u0332\u030b\u0328\u030c',
  '―¹®©™♪¬¦    ⅛⅜⅝⅞',
  'ΩÆĐªĦ ĲĿŁØŒºÞŦŊŉ',
  'ĸæđðħıĳŀłøœßþŧŋ-',
].join('');

/** Control codes, which mark emphasis and line breaks, are left out. */
export function decodeDvbText(bytes: Uint8Array): string {
  const text = bytes[0] < FIRST_CHARACTER ? decodeSelected(bytes) : decodeDefault(bytes);
  return text.replace(/[\p{Cc}\ue080-\ue09f]/gu, '').trim();
}

function decodeSelected(bytes: Uint8Array): string {
  const [selector] = bytes;
  if (selector === LONG_SELECTOR) return decodeIso8859(bytes.subarray(LONG_SELECTOR_SIZE), bytes[2]);
  const characters = bytes.subarray(1);
  if (selector <= LAST_SHORT_SELECTOR) return decodeIso8859(characters, selector + SHORT_SELECTOR_TO_PART);
  return decodeAs(characters, OTHER_ENCODINGS[selector]);
}

/** The web's decoders read the control codes of some parts as the characters of a Windows code page. */
function decodeIso8859(bytes: Uint8Array, part: number): string {
  const isControlCode = (byte: number): boolean => byte >= 0x80 && byte < FIRST_UPPER_CHARACTER;
  const printable = bytes.filter((byte) => !isControlCode(byte));
  return decodeAs(printable, `iso-8859-${part}`);
}

function decodeAs(bytes: Uint8Array, encoding: string | undefined): string {
  if (encoding === undefined) return decodeDefault(bytes);
  try {
    return new TextDecoder(encoding).decode(bytes);
  } catch {
    // The runtime lacks this encoding. Its ASCII characters still read rightly.
    return decodeDefault(bytes);
  }
}

function decodeDefault(bytes: Uint8Array): string {
  const characters = Array.from(bytes, (byte) =>
    byte < FIRST_UPPER_CHARACTER ? String.fromCharCode(byte) : UPPER_CHARACTERS[byte - FIRST_UPPER_CHARACTER],
  );
  // A diacritical mark comes before its letter here, and after it in Unicode.
  return characters
    .join('')
    .replace(/(\p{Mn})(.)/gu, '$2$1')
    .normalize();
}
