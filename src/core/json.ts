import { messageOf } from './errors.js';

// Reads JSON as people save it: in any usual encoding, perhaps with comments and trailing commas.

/** A string that is left open matches too, or each quote inside it would start another search to the end of its line. */
const STRING = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"?`;
const COMMENT = String.raw`//.*|/\*[^]*?(?:\*/|$)`;
const STRING_OR_COMMENT = new RegExp(`(${STRING})|${COMMENT}`, 'g');
/** A string, with the colon after it if it is a key; a number; a brace; or a trailing comma. */
const TOKEN = new RegExp(String.raw`(${STRING})(\s*:)?|(-?\d[\d.eE+-]*)|[{}]|,(?=\s*[}\]])`, 'g');
/** What DOS and some editors leave at the end of a file. */
// eslint-disable-next-line no-control-regex -- They are control characters.
const FILLER = /[\0\x1a\ufeff]/g;
/** The characters of Windows-1252 from 80h on, which some runtimes decode as those of Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const WINDOWS_1252_START = 0x80;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The encoding of text that begins with an ASCII character. Without a byte order mark, UTF-16 shows by its zero. */
export function unicodeEncodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (first === 0) return 'utf-16be';
  return second === 0 ? 'utf-16le' : 'utf-8';
}

/** Bytes that are not Unicode are taken for Windows-1252, which is only a guess. */
export function decodeSavedText(bytes: Uint8Array): { text: string; isGuess: boolean } {
  const encoding = unicodeEncodingOf(bytes);
  try {
    return { text: new TextDecoder(encoding, { fatal: encoding === 'utf-8' }).decode(bytes), isGuess: false };
  } catch {
    const characters = Array.from(
      bytes,
      (byte) => WINDOWS_1252[byte - WINDOWS_1252_START] ?? String.fromCharCode(byte),
    );
    return { text: characters.join(''), isGuess: true };
  }
}

/**
 * Each number comes as the text that it was written with, so that `3.50` and `0207` keep their zeros. Throws a
 * `SyntaxError`, also for a key that one object has twice, of which `JSON.parse` would drop one in silence.
 */
export function parseSavedJson(text: string): unknown {
  const strict = withStrictTokens(withoutComments(text));
  try {
    return JSON.parse(strict);
  } catch (error) {
    throw new SyntaxError(withLineNumber(messageOf(error), strict), { cause: error });
  }
}

/** A comment leaves its line feeds behind, so that the lines keep their numbers. */
function withoutComments(text: string): string {
  return text
    .replace(FILLER, '')
    .replace(/\r+\n?/g, '\n')
    .replace(STRING_OR_COMMENT, (match, string?: string) => string ?? match.replace(/[^\n]/g, ''));
}

/** Quotes the numbers, drops trailing commas, escapes tabs, and refuses a key that an object has twice. */
function withStrictTokens(text: string): string {
  const keysByDepth: Set<string>[] = [];
  const noteKey = (key: string): void => {
    const keys = keysByDepth.at(-1);
    if (keys?.has(key)) throw new SyntaxError(`the key ${key} is there twice`);
    keys?.add(key);
  };
  return text.replace(TOKEN, (token, string?: string, colon?: string, number?: string) => {
    if (number) return `"${number}"`;
    if (string && colon) {
      noteKey(string);
      return token.replaceAll('\t', ' ');
    }
    if (string) return token.replaceAll('\t', '\\t');
    if (token === '{') keysByDepth.push(new Set());
    if (token === '}') keysByDepth.pop();
    return token === ',' ? '' : token;
  });
}

/** The runtime's message counts the characters of the text that was made strict, in which only the lines are the same. */
function withLineNumber(message: string, text: string): string {
  return message.replace(/\s+/g, ' ').replace(/(?: in JSON)? at position (\d+).*/, (_, position: string) => {
    return ` in line ${text.slice(0, Number(position)).split('\n').length}`;
  });
}
