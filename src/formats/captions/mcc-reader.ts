import type { CaptionFile } from '../../codecs/captions/caption-file.js';
import { cea608TripletOf, decodeCdp, MAX_CDP_PACKET_SIZE } from '../../codecs/captions/cdp.js';
import { ANC_HEADER_WORDS, ancPacketOf, AncType, ancTypeOf, DATA_COUNT_AT } from '../../codecs/st436/packets.js';
import { fromHex } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { TimecodeFields } from '../../core/timecode.js';
import { abbreviations, DEFAULT_MCC_LINE } from './mcc.js';
import { badLine, quoted, TIMECODE_PATTERN, timecodeIn, type TextLine } from './text-lines.js';

const HEADER = /^file\s+format\s*=\s*maccaption_mcc\b/i;
const RATE_ATTRIBUTE = /^time\s*code\s+rate\s*=\s*(.*)$/i;
const RATE = /^(?:(?<plainBase>24|25|30|50|60)|(?<dropFrameBase>30|60)\s*DF)$/i;
const ATTRIBUTE = /^[a-z][^=]*=/i;
/** Version 2 may give the field and the line after the timecode. */
const LINE = /* @__PURE__ */ new RegExp(
  String.raw`^${TIMECODE_PATTERN}(?:\.(?<field>[01]))?(?:,(?<videoLine>\d{1,4}))?(?:\s+|$)`,
);
/** The checksum follows the longest packet. */
const MAX_WORDS = MAX_CDP_PACKET_SIZE + 1;

/** By character code: the value of a hexadecimal digit, or the bytes of an abbreviation. */
function characterMeanings(): (number | Uint8Array | undefined)[] {
  const meanings = new Array<number | Uint8Array | undefined>(0x80).fill(undefined);
  const define = (character: string, meaning: number | Uint8Array): void => {
    meanings[character.toUpperCase().charCodeAt(0)] = meaning;
    meanings[character.toLowerCase().charCodeAt(0)] = meaning;
  };
  for (let digit = 0; digit < 16; digit++) define(digit.toString(16), digit);
  for (const [letter, hex] of abbreviations()) define(letter, fromHex(hex));
  return meanings;
}

export function startsMcc(text: string): boolean {
  return HEADER.test(text);
}

export class MccReader {
  private readonly meanings = characterMeanings();
  private readonly words = new Uint8Array(MAX_WORDS);
  private hasCdps = false;

  constructor(
    private readonly file: CaptionFile,
    private readonly reporter: Reporter,
  ) {}

  read(line: TextLine): void {
    const { file, reporter } = this;
    const match = LINE.exec(line.text);
    if (!match) return this.readAttribute(line);
    if (file.base === undefined) {
      const remedy = 'Add one to the header, such as "Time Code Rate=30DF"';
      throw reporter.error('damaged-input', `line ${line.number} comes before any "Time Code Rate" line`, remedy);
    }
    const timecode = timecodeIn(match, file.base, line, reporter);
    if (match[0].length === line.text.length) return;
    const words = this.decodeWords(line, match[0].length);
    const { field, videoLine } = match.groups!;
    const packet = ancPacketOf(words, videoLine ? Number(videoLine) : DEFAULT_MCC_LINE, 0);
    const type = ancTypeOf(packet);
    if (type === AncType.cdp) return this.addCdp(timecode, words, line);

    // Once the file has had a CDP, that is taken to repeat any plain CEA-608.
    const triplet = this.hasCdps ? undefined : cea608TripletOf(packet);
    if (triplet === undefined) file.add(timecode, { words, line: packet.line, isSecondField: field === '1' });
    else file.add(timecode, { triplets: [triplet] });
  }

  private readAttribute(line: TextLine): void {
    const { file, reporter } = this;
    if (!ATTRIBUTE.test(line.text)) {
      throw badLine(line, `does not begin with a timecode and a tab: ${quoted(line.text)}`, reporter);
    }
    const stated = RATE_ATTRIBUTE.exec(line.text)?.[1];
    if (stated === undefined) return;
    const rate = RATE.exec(stated)?.groups;
    if (!rate) throw badLine(line, `has the rate ${quoted(stated)}, not 24, 25, 30, 30DF, 50, 60 or 60DF`, reporter);
    const base = Number(rate.plainBase ?? rate.dropFrameBase);
    const dropFrame = rate.dropFrameBase !== undefined;
    const isChange = file.lineCount > 0 && (base !== file.base || dropFrame !== file.dropFrame);
    if (isChange) throw badLine(line, 'changes the rate of the timecodes', reporter);
    file.base = base;
    file.dropFrame = dropFrame;
  }

  /** The CDP is built anew for its frame, so a fault in its framing does no harm. Writers of these files make many. */
  private addCdp(timecode: TimecodeFields, words: Uint8Array, line: TextLine): void {
    const cdp = decodeCdp(words, ANC_HEADER_WORDS);
    if (!cdp) throw badLine(line, 'has a caption packet that does not begin with 9669', this.reporter);
    if (cdp.fault) {
      this.reporter.inform('captions-mended', `the CDP of line ${line.number} ${cdp.fault}; its captions are kept`);
    }
    this.hasCdps = true;
    this.file.add(timecode, cdp);
  }

  /** The packet that a line has from `start` on, without its checksum. The result is good until the next line. */
  private decodeWords(line: TextLine, start: number): Uint8Array {
    const { meanings, words, reporter } = this;
    const { text } = line;
    let length = 0;
    for (let at = start; at < text.length; at++) {
      const meaning = meanings[text.charCodeAt(at)];
      if (typeof meaning === 'number') {
        const lowDigit = meanings[text.charCodeAt(at + 1)];
        if (typeof lowDigit !== 'number') throw this.notHexadecimal(line, at);
        words[length++] = (meaning << 4) | lowDigit;
        at++;
      } else if (meaning) {
        for (let index = 0; index < meaning.length; index++) words[length++] = meaning[index];
      } else if (text[at].trim() !== '') {
        throw this.notHexadecimal(line, at);
      }
    }
    const size = ANC_HEADER_WORDS + (length > DATA_COUNT_AT ? words[DATA_COUNT_AT] : 0);
    if (length !== size && length !== size + 1) {
      throw badLine(line, `has ${length} bytes, where its packet and checksum take ${size + 1}`, reporter);
    }
    return words.subarray(0, size);
  }

  private notHexadecimal(line: TextLine, at: number): Error {
    return badLine(line, `has no hexadecimal byte at ${quoted(line.text.slice(at))}`, this.reporter);
  }
}
