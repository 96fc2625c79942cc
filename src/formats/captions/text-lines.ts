import type { Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import { unicodeEncodingOf } from '../../core/json.js';
import { isTimeOfDay, type TimecodeFields } from '../../core/timecode.js';
import { readFully, type Source } from '../../io/source.js';

const READ_SIZE = 2 ** 16;
/** A line of SCC this long would take seven minutes to send. */
const MAX_LINE_LENGTH = 2 ** 16;
/** Some programs put more than one carriage return before a line feed. */
const LINE_END = /\r*\n|\r/;
/** What comes after the last line of a file from DOS, or of one that was padded, and a mark where files were joined. */
// eslint-disable-next-line no-control-regex -- They are control characters.
const FILLER = /[\0\x1a\ufeff]/g;
const MAX_QUOTED_LENGTH = 24;

/** The timecode at the start of a line. Any separator but a colon before the frames means drop frame. */
export const TIMECODE_PATTERN = String.raw`(?<hours>\d{1,2})[:;.](?<minutes>\d\d)[:;.](?<seconds>\d\d)(?<separator>[:;.,])(?<frames>\d\d)`;

/** One line of a caption file, without the space around it. */
export interface TextLine {
  readonly text: string;
  /** From 1. */
  readonly number: number;
}

/** Gives the lines that are not blank, a block of them at a time, whatever the encoding and the line ends. */
export async function* readLines(source: Source, reporter: Reporter): AsyncGenerator<TextLine[], void> {
  const block = new Uint8Array(READ_SIZE);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  let number = 0;
  for (let position = 0, isLast = false; !isLast; position += READ_SIZE) {
    const wanted = Math.min(READ_SIZE, (source.size ?? Infinity) - position);
    const length = await readFully(source, block.subarray(0, wanted), position);
    const bytes = block.subarray(0, length);
    isLast = bytes.length < READ_SIZE;
    decoder ??= new TextDecoder(unicodeEncodingOf(bytes));
    const text = rest + decoder.decode(bytes, { stream: !isLast }).replace(FILLER, '');

    // Carriage returns at the end of a block may be the start of a line end.
    let wholeLength = text.length;
    while (!isLast && text[wholeLength - 1] === '\r') wholeLength--;
    const texts = text.slice(0, wholeLength).split(LINE_END);
    rest = isLast ? '' : texts.pop() + text.slice(wholeLength);
    // A line that is too long already is refused below, without waiting for its end.
    if (rest.length > MAX_LINE_LENGTH) texts.push(rest);
    const lines: TextLine[] = [];
    for (const untrimmed of texts) {
      number++;
      const line = { text: untrimmed.trim(), number };
      if (untrimmed.length > MAX_LINE_LENGTH) throw badLine(line, 'is too long for a line of captions', reporter);
      if (line.text !== '') lines.push(line);
    }
    yield lines;
  }
}

export function badLine({ number }: TextLine, fault: string, reporter: Reporter): MxfError {
  return reporter.error('damaged-input', `line ${number} ${fault}`, 'Correct that line, or take it out');
}

/** The start of some text from a file, fit to be shown in a message. */
export function quoted(text: string): string {
  const shown = text
    .slice(0, MAX_QUOTED_LENGTH)
    .replace(/\s/g, ' ')
    .replace(/[^ !#-~]/g, '?');
  return `"${shown}${text.length > MAX_QUOTED_LENGTH ? '...' : ''}"`;
}

/** The timecode in a match that begins with `TIMECODE_PATTERN`. Its frames must be fewer than `base`. */
export function timecodeIn(match: RegExpExecArray, base: number, line: TextLine, reporter: Reporter): TimecodeFields {
  const groups = match.groups!;
  const timecode = {
    hours: Number(groups.hours),
    minutes: Number(groups.minutes),
    seconds: Number(groups.seconds),
    frames: Number(groups.frames),
    dropFrame: groups.separator !== ':',
  };
  if (!isTimeOfDay(timecode) || timecode.frames >= base) {
    throw badLine(line, `has the timecode ${quoted(line.text.split(/\s/, 1)[0])}, which does not exist`, reporter);
  }
  return timecode;
}
