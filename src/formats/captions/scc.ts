import type { CaptionFile } from '../../codecs/captions/caption-file.js';
import { CcType, COMMAND_FIELD_2, commandOf, tripletOf } from '../../codecs/captions/cc-data.js';
import { hasOddParity, hexByte } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import { badLine, quoted, TIMECODE_PATTERN, timecodeIn, type TextLine } from './text-lines.js';

// A Scenarist file has one field of CEA-608. Each line is a timecode, and the pairs that are sent from that frame on.

export const SCC_HEADER = 'Scenarist_SCC V1.0';
const HEADER = /^scenarist[_\s]*scc\b/i;
const LINE = /* @__PURE__ */ new RegExp(String.raw`^${TIMECODE_PATTERN}(?:\s+(?<words>.*))?$`, 's');
const WORD = /^[\da-f]{4}$/i;
/** The format counts 30 frames, but files that were made for a faster picture count its own. */
const MAX_BASE = 60;

/** Whether a file that begins with this line is SCC. Some have lost their header. */
export function startsScc(text: string): boolean {
  const firstWord = LINE.exec(text)?.groups?.words?.split(/\s/, 1)[0];
  return HEADER.test(text) || WORD.test(firstWord ?? '');
}

export class SccReader {
  /** The control codes tell which field the file is for. */
  private ccType: number | undefined;

  constructor(
    private readonly file: CaptionFile,
    private readonly reporter: Reporter,
  ) {}

  read(line: TextLine): void {
    const { file, reporter } = this;
    if (HEADER.test(line.text)) return;
    const match = LINE.exec(line.text);
    if (!match) throw badLine(line, `does not begin with a timecode and a tab: ${quoted(line.text)}`, reporter);
    const timecode = timecodeIn(match, MAX_BASE, line, reporter);
    const { words } = match.groups!;
    if (!words) return;
    if (file.lineCount > 0 && timecode.dropFrame !== file.dropFrame) {
      const text = `line ${line.number} mixes drop frame and other timecodes; all are taken as drop frame`;
      reporter.warn('captions-doubt', text);
    }
    file.dropFrame ||= timecode.dropFrame;

    const pairs = words.split(/\s+/).map((word) => this.pairOf(word, line));
    this.ccType ??= fieldOf(pairs);
    file.add(timecode, { triplets: pairs.map((pair) => tripletOf(this.ccType ?? CcType.field1, pair)) });
  }

  private pairOf(word: string, line: TextLine): number {
    if (!WORD.test(word)) {
      throw badLine(line, `has ${quoted(word)} in place of four hexadecimal digits`, this.reporter);
    }
    const pair = parseInt(word, 16);
    const hasRightParity = hasOddParity(pair >> 8) && hasOddParity(pair & 0xff);
    if (pair !== 0 && !hasRightParity) {
      const text = `line ${line.number} has "${word}", whose parity is wrong; it is kept, and decoders will not show it`;
      this.reporter.warn('captions-damaged', text);
    }
    return pair;
  }
}

/** Undefined where no pair is a miscellaneous control code, the only kind that differs between the fields. */
function fieldOf(pairs: readonly number[]): number | undefined {
  const command = pairs.find((pair) => commandOf(pair) !== undefined);
  if (command === undefined) return undefined;
  return command & COMMAND_FIELD_2 ? CcType.field2 : CcType.field1;
}

export function encodeSccWord(pair: number): string {
  return hexByte(pair >> 8) + hexByte(pair & 0xff);
}
