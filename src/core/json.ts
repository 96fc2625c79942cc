import { messageOf } from './errors.js';

// Reads JSON as people save it: in any usual encoding, perhaps with comments and trailing commas.

/** A string that is left open matches too, or each quote inside it would start another search to the end of its line. */
const STRING = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*)*"?`;
const COMMENT = String.raw`//.*|/\*[^]*?(?:\*/|$)`;
const STRING_OR_COMMENT = new RegExp(`(${STRING})|${COMMENT}`, 'g');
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
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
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
  const withoutComments = text
    .replace(FILLER, '')
    .replace(/\r+\n?/g, '\n')
    .replace(STRING_OR_COMMENT, (match, string?: string) => string ?? match.replace(/[^\n]/g, ''));
  const keysByDepth: Set<string>[] = [];
  const strict = withoutComments.replace(TOKEN, (token, string?: string, colon?: string, number?: string) => {
    if (token === '{') keysByDepth.push(new Set());
    else if (token === '}') keysByDepth.pop();
    else if (string && colon) {
      if (keysByDepth.at(-1)?.has(string)) throw new SyntaxError(`the key ${string} is there twice`);
      keysByDepth.at(-1)?.add(string);
    }
    if (number) return `"${number}"`;
    return token === ',' ? '' : token.replaceAll('\t', string && !colon ? '\\t' : ' ');
  });
  try {
    return JSON.parse(strict);
  } catch (error) {
    throw new SyntaxError(withLineNumber(messageOf(error), strict), { cause: error });
  }
}

/** The runtime's message counts the characters of the text that was made strict, in which only the lines are the same. */
function withLineNumber(message: string, text: string): string {
  return message.replace(/\s+/g, ' ').replace(/(?: in JSON)? at position (\d+).*/, (_, position: string) => {
    return ` in line ${text.slice(0, Number(position)).split('\n').length}`;
  });
}
