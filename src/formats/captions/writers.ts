import { CcType, ccTypeOf, hasContent, pairOf } from '../../codecs/captions/cc-data.js';
import { captionDataOf } from '../../codecs/captions/cdp.js';
import {
  ancTypeOf,
  ancWordsOf,
  AncWrapping,
  formatAncType,
  isCaptionPacket,
  type AncPacket,
} from '../../codecs/st436/packets.js';
import type { Reporter } from '../../core/diagnostics.js';
import { addFrames, formatTimecode, type Timecode } from '../../core/timecode.js';
import { createMccEncoder, mccHeader } from './mcc-encoder.js';
import { DEFAULT_MCC_LINE } from './mcc.js';
import { encodeSccWord, SCC_HEADER } from './scc.js';

/** The tools that read these files were made for Windows and for the Mac, and all take this. */
const LINE_END = '\r\n';
const SCC_BASE = 30;
/** FFmpeg reads no more than 4096 characters of a line. */
const MAX_WORDS_PER_LINE = 256;

/** Makes the text of a caption file, a frame at a time. */
export interface CaptionWriter {
  /** It has written more than its header. */
  readonly hasContent: boolean;
  header(): string;
  /** `frame` counts from the first one presented. */
  write(frame: number, packets: readonly AncPacket[]): string;
  end(): string;
}

/** Writes field 1 of CEA-608, at 30 frames to the timecode's second whatever the picture has. */
export class SccWriter implements CaptionWriter {
  hasContent = false;
  /** The first frame of the file that has no pair yet. */
  private freeCount = -Infinity;
  private wordsInLine = 0;
  private lastTriplet = 0;

  constructor(
    private readonly start: Timecode,
    private readonly reporter: Reporter,
  ) {}

  header(): string {
    return SCC_HEADER;
  }

  write(frame: number, packets: readonly AncPacket[]): string {
    const other = packets.find((packet) => !isCaptionPacket(packet));
    if (other) this.reportLeftOut(`packets of type ${formatAncType(ancTypeOf(other))}`);
    let text = '';
    for (const triplet of captionDataOf(packets).triplets) {
      const type = ccTypeOf(triplet);
      if (type === CcType.field1) text += this.writePair(frame, triplet);
      else if (hasContent(triplet)) this.reportLeftOut(type === CcType.field2 ? 'field 2 of CEA-608' : 'CEA-708');
    }
    return text;
  }

  end(): string {
    return LINE_END + LINE_END;
  }

  private writePair(frame: number, triplet: number): string {
    const isRepeat = triplet === this.lastTriplet;
    this.lastTriplet = triplet;
    if (!hasContent(triplet)) return '';
    this.hasContent = true;
    const due = Math.ceil(((this.start.count + frame) * SCC_BASE) / this.start.base);
    // A control code is sent twice, and a decoder would obey it twice if a change of rate put a gap between the two.
    const followsOn = due <= this.freeCount + (isRepeat ? 1 : 0);
    const count = followsOn ? this.freeCount : due;
    this.freeCount = count + 1;
    const word = encodeSccWord(pairOf(triplet));
    if (followsOn && this.wordsInLine < MAX_WORDS_PER_LINE) {
      this.wordsInLine++;
      return ` ${word}`;
    }
    this.wordsInLine = 1;
    const timecode = formatTimecode({ count, base: SCC_BASE, dropFrame: this.start.dropFrame });
    return `${LINE_END}${LINE_END}${timecode}\t${word}`;
  }

  private reportLeftOut(what: string): void {
    const hasReported = this.reporter.total > 0;
    if (hasReported) return;
    const text = `an SCC file holds field 1 of CEA-608 alone, so it leaves out the rest, such as ${what}; \`format: 'mcc'\` keeps all`;
    this.reporter.warn('captions-dropped', text);
  }
}

/** Writes every ancillary packet as it is. */
export class MccWriter implements CaptionWriter {
  hasContent = false;
  private readonly encode = createMccEncoder();

  constructor(
    private readonly start: Timecode,
    private readonly reporter: Reporter,
  ) {}

  header(): string {
    return mccHeader(this.start).join(LINE_END) + LINE_END + LINE_END;
  }

  write(frame: number, packets: readonly AncPacket[]): string {
    // The header says whether the timecodes drop frames.
    const timecode = formatTimecode(addFrames(this.start, frame)).replace(';', ':');
    let text = '';
    for (const packet of packets) {
      const words = ancWordsOf(packet);
      if (!words) {
        this.reporter.warn('ancillary-damaged', `left out a packet of frame ${frame} that is shorter than it says`);
        continue;
      }
      const field = packet.wrapping === AncWrapping.field2 ? 1 : 0;
      const place = field === 0 && packet.line === DEFAULT_MCC_LINE ? '' : `.${field},${packet.line}`;
      text += `${timecode}${place}\t${this.encode(words)}${LINE_END}`;
      this.hasContent = true;
    }
    return text;
  }

  end(): string {
    return '';
  }
}
