// A MacCaption file has an ancillary data packet on each line, after its timecode, in hexadecimal and some abbreviations.

/** The line of a packet that names none. */
export const DEFAULT_MCC_LINE = 9;

export const PADDING_LETTERS = 'GHIJKLMNO';
export const OTHER_LETTERS = { P: 'FB8080', Q: 'FC8080', R: 'FD8080', S: '9669', T: '6101', U: 'E1000000', Z: '00' };

/** Each letter with the bytes that it stands for, the longest runs of padding first. */
export function abbreviations(): [letter: string, hex: string][] {
  const padding = Array.from(PADDING_LETTERS, (letter, index): [string, string] => [
    letter,
    'FA0000'.repeat(index + 1),
  ]);
  return [...padding.reverse(), ...Object.entries(OTHER_LETTERS)];
}
