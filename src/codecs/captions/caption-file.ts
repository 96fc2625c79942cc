import { ByteWriter } from '../../core/byte-writer.js';
import { readUnsigned } from '../../core/bytes.js';
import type { TimecodeFields } from '../../core/timecode.js';
import { readTriplets, TRIPLET_SIZE, type CaptionData } from './cc-data.js';

/** A packet of an MCC file that holds no captions. */
export interface OtherPacket {
  /** From the DID to the last user data word. */
  readonly words: Uint8Array;
  readonly line: number;
  readonly isSecondField: boolean;
}

export type CaptionLine = CaptionData | OtherPacket;

/**
 * A line's record begins with its hours, minutes, seconds and frames, and then its kind. The next 16 bits have the count
 * of its triplets, or the video line of its packet.
 */
const KIND_AT = 4;
const COUNT_AT = 5;
const BODY_AT = 7;
const LineKind = { captions: 0, firstFieldPacket: 1, secondFieldPacket: 2 };

/**
 * The lines of an SCC or MCC file, in the file's order. They are packed into bytes, without their padding, since an MCC
 * file has one for every frame.
 */
export class CaptionFile {
  /** Frames in a second of its timecodes, where it says. */
  base: number | undefined;
  dropFrame = false;
  /** The greatest frame number in its timecodes. */
  maxFrames = 0;
  private readonly records = new ByteWriter();
  private readonly offsets: number[] = [];
  private view: Uint8Array | undefined;

  constructor(
    readonly name: string,
    /** A line of SCC has a pair for each frame from its timecode on. A line of MCC is all for one frame. */
    readonly format: 'scc' | 'mcc',
  ) {}

  get lineCount(): number {
    return this.offsets.length;
  }

  get size(): number {
    return this.records.length;
  }

  add({ hours, minutes, seconds, frames }: TimecodeFields, line: CaptionLine): void {
    const { records } = this;
    this.view = undefined;
    this.maxFrames = Math.max(this.maxFrames, frames);
    this.offsets.push(records.length);
    records.u8(hours).u8(minutes).u8(seconds).u8(frames);
    if ('words' in line) {
      records.u8(line.isSecondField ? LineKind.secondFieldPacket : LineKind.firstFieldPacket);
      records.u16(line.line).bytes(line.words);
      return;
    }
    records.u8(LineKind.captions).u16(line.triplets.length);
    for (const triplet of line.triplets) records.u8(triplet >> 16).u16(triplet);
    if (line.serviceInfo) records.bytes(line.serviceInfo);
  }

  timecodeAt(index: number): TimecodeFields {
    const { bytes, dropFrame } = this;
    const at = this.offsets[index];
    return { hours: bytes[at], minutes: bytes[at + 1], seconds: bytes[at + 2], frames: bytes[at + 3], dropFrame };
  }

  /** How many of the file's frames a line lasts. */
  frameCountAt(index: number): number {
    const at = this.offsets[index];
    return this.format === 'scc' ? readUnsigned(this.bytes, at + COUNT_AT, at + BODY_AT) : 1;
  }

  lineAt(index: number): CaptionLine {
    const { bytes, offsets } = this;
    const at = offsets[index];
    const kind = bytes[at + KIND_AT];
    const bodyAt = at + BODY_AT;
    const end = offsets.at(index + 1) ?? bytes.length;
    const lineOrCount = readUnsigned(bytes, at + COUNT_AT, bodyAt);
    if (kind !== LineKind.captions) {
      const isSecondField = kind === LineKind.secondFieldPacket;
      return { words: bytes.subarray(bodyAt, end), line: lineOrCount, isSecondField };
    }
    const triplets: number[] = [];
    readTriplets(bytes, bodyAt, lineOrCount, triplets);
    const serviceInfoAt = bodyAt + TRIPLET_SIZE * lineOrCount;
    return { triplets, serviceInfo: serviceInfoAt < end ? bytes.subarray(serviceInfoAt, end) : undefined };
  }

  private get bytes(): Uint8Array {
    this.view ??= this.records.written;
    return this.view;
  }
}
