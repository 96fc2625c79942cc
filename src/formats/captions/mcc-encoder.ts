import { byteSum, toHex } from '../../core/bytes.js';
import type { Timecode } from '../../core/timecode.js';
import { abbreviations, OTHER_LETTERS, PADDING_LETTERS } from './mcc.js';

/** Makes the function that gives a packet's words, and their checksum, as a line has them. */
export function createMccEncoder(): (words: Uint8Array) => string {
  // Readers disagree on how many zeros U stands for.
  const letters = new Map(abbreviations().flatMap(([letter, hex]) => (letter === 'U' ? [] : [[hex, letter]])));
  // Every match is of whole bytes, so none begins in the middle of one.
  const runs = new RegExp(`${[...letters.keys()].join('|')}|..`, 'g');
  return (words) => {
    const hex = toHex(words) + toHex(Uint8Array.of(byteSum(words)));
    return hex.toUpperCase().replace(runs, (run) => letters.get(run) ?? run);
  };
}

/** The frames in a second of the timecodes that the format has. */
export const MCC_BASES = [24, 25, 30, 50, 60];

/** The format's owner allows a file to be written only if it has all of this notice. */
const NOTICE = `Telestream, LLC
Ancillary Data Packet Transfer File

Permission to generate this format is granted provided that
  1. This ANC Transfer file format is used on an as-is basis and no warranty is given, and
  2. This entire descriptive information text is included in a generated .mcc file.

General file format:
  HH:MM:SS:FF(tab)[Hexadecimal ANC data in groups of 2 characters]
    Hexadecimal data starts with the Ancillary Data Packet DID (Data ID defined in S291M)
      and concludes with the Check Sum following the User Data Words.
    Each time code line must contain at most one complete ancillary data packet.
    To transfer additional ANC Data successive lines may contain identical time code.
    Time Code Rate=[24, 25, 30, 30DF, 50, 60, 60DF]

  ANC data bytes may be represented by one ASCII character according to the following schema:`;
const NOTICE_WIDTH = 83;

/** The lines before the first packet. They have no date or UUID, so that the same input gives the same file. */
export function mccHeader({ base, dropFrame }: Timecode): string[] {
  const spelledOut = (hex: string): string => hex.replace(/../g, '$&h ').trim();
  const padding = Array.from(PADDING_LETTERS, (letter, index) =>
    index === 0 ? `${letter}  FAh 00h 00h` : `${letter}  ${index + 1} x (FAh 00h 00h)`,
  );
  const others = Object.entries(OTHER_LETTERS).map(([letter, hex]) => `${letter}  ${spelledOut(hex)}`);
  const notice = [...NOTICE.split('\n'), ...[...padding, ...others].map((line) => `    ${line}`), ''];
  const rule = '/'.repeat(NOTICE_WIDTH);
  return [
    'File Format=MacCaption_MCC V2.0',
    '',
    rule,
    ...notice.map((line) => `// ${line}`.trimEnd()),
    rule,
    '',
    'Creation Program=mxfkit',
    `Time Code Rate=${base}${dropFrame ? 'DF' : ''}`,
  ];
}
