import { concat, sameBytes } from '../../core/bytes.js';
import type { Reporter } from '../../core/diagnostics.js';
import type { Kernel } from '../../kernel/kernel.js';
import { SUMMARY_LOOKAHEAD } from '../../kernel/tables.js';
import type { PictureType, ScanType } from '../../media/packet.js';
import { NalReader } from '../nal/nal-reader.js';
import { VideoParser } from '../video-parser.js';
import { OrderCounter } from './order-count.js';
import { readPps, readSps, type AvcFormat, type Pps, type Sps } from './parameter-sets.js';
import { emptySupplement, readSupplement, readTiming } from './sei.js';
import { isSamePicture, readSlice, resetsOrder, type Slice } from './slice.js';

// NAL unit types, ITU-T H.264 Table 7-1.
const SEI = 6;
const SPS = 7;
const PPS = 8;
const DELIMITER = 9;

const START_CODE_SIZE = 4;
const HEADER_LOOKAHEAD = 4096;
const TYPES: PictureType[] = ['P', 'B', 'I', 'P', 'I'];
/** How many fields each pic_struct lasts, Table E-6. */
const FIELDS = [2, 2, 2, 2, 2, 3, 3, 4, 6];

/** Cuts an AVC byte stream (ITU-T H.264 annex B) into access units, joining fields in pairs. */
export class AvcParser extends VideoParser<AvcFormat> {
  private readonly sequenceSets = new Map<number, { set: Sps; nal: Uint8Array }>();
  private readonly pictureSets = new Map<number, { set: Pps; nal: Uint8Array }>();
  private allSets: Uint8Array | undefined;
  private readonly displayOrder = new OrderCounter();
  private hasStarted = false;
  /** The first slice of the latest frame or field. */
  private latest: Slice | undefined;
  private awaitsSecondField = false;
  private isInSecondField = false;

  // What has come since the last slice.
  private supplement = emptySupplement();
  private hasSps = false;
  private hasPps = false;
  private isDelimited = false;

  constructor(kernel: Kernel, reporter: Reporter) {
    super(kernel, reporter, kernel.extractAvc, 'key picture with its parameter sets');
  }

  protected lookaheadOf(summary: number): number {
    return (summary & 0x1f) <= PPS ? HEADER_LOOKAHEAD : SUMMARY_LOOKAHEAD;
  }

  protected readHeader(summary: number, from: number, to: number): void {
    const type = summary & 0x1f;
    if (summary & 0x80) return this.warnOfDamage('a NAL unit has its forbidden bit set', from);
    if (type === 1 || type === 2 || type === 5) return this.readSliceHeader(summary, from, to);
    // 7.4.1.2.3 lists these. Prefix units (14) come before every slice of a layered stream, so they mark nothing.
    if (type < SEI || type > DELIMITER) return;
    if (type === DELIMITER && !this.current) this.forgetAccessUnit();
    this.beginAccessUnit(from);
    if (type === DELIMITER) this.isDelimited = true;
    else if (type === SEI) readSupplement(this.readerAt(from, to), this.supplement);
    else if (type === SPS) this.hasSps = this.keep(this.sequenceSets, readSps, from, to) || this.hasSps;
    else this.hasPps = this.keep(this.pictureSets, readPps, from, to) || this.hasPps;
  }

  protected finishStream(): void {
    this.checkFieldPair();
    this.latest = undefined;
    this.awaitsSecondField = false;
  }

  private readerAt(from: number, to: number): NalReader {
    const address = this.buffer.addressOf(from);
    return new NalReader(this.kernel.heap.bytes, address + START_CODE_SIZE, address + to - from);
  }

  /** An access unit takes the zero_byte before its first start code (B.1.2). */
  private beginAccessUnit(from: number): void {
    const hasZeroByte = from > this.readFrom && this.kernel.heap.bytes[this.buffer.addressOf(from - 1)] === 0;
    this.markBoundary(hasZeroByte ? from - 1 : from);
  }

  private forgetAccessUnit(): void {
    this.clearBoundary();
    this.supplement = emptySupplement();
    this.hasSps = this.hasPps = this.isDelimited = false;
  }

  private keep<Set extends { id: number }>(
    sets: Map<number, { set: Set; nal: Uint8Array }>,
    read: (reader: NalReader) => Set | undefined,
    from: number,
    to: number,
  ): boolean {
    let nal = this.bytesAt(from, to);
    nal = nal.subarray(0, nal.findLastIndex((byte) => byte !== 0) + 1);
    for (const known of sets.values()) if (sameBytes(known.nal, nal)) return true;
    const set = read(this.readerAt(from, to));
    if (set) sets.set(set.id, { set, nal: nal.slice() });
    else this.warnOfDamage('a parameter set is damaged', from);
    this.allSets = undefined;
    return set !== undefined;
  }

  private readSliceHeader(summary: number, from: number, to: number): void {
    const reader = this.readerAt(from, to).skipCodes(2);
    const pps = this.pictureSets.get(reader.unsigned())?.set;
    const sps = pps && this.sequenceSets.get(pps.spsId)?.set;
    const slice = sps && readSlice(reader, summary, sps, pps);
    const sliceType = (summary >> 8) & 7;
    const isTopLeft = (summary & 0x800) !== 0;
    const { latest, current } = this;
    if (!slice || reader.overran) {
      this.warnOfDamage('a slice is damaged or lacks its parameter sets', from);
      if (isTopLeft) this.reachPicture(from);
    } else if (latest && (slice.isRedundant || this.continuesPicture(latest, slice, isTopLeft))) {
      if (current && !this.isInSecondField && TYPES[sliceType] !== 'I') {
        if (current.type !== 'B') current.type = TYPES[sliceType];
        current.isKeyFrame = false;
      }
    } else {
      this.beginAccessUnit(from);
      this.reachPicture(from);
      this.takePicture(slice, TYPES[sliceType], resetsOrder(reader, slice, sliceType));
    }
    this.forgetAccessUnit();
  }

  /** Only Baseline and Extended may send slices in any order; elsewhere the top left one always begins a picture. */
  private continuesPicture(latest: Slice, slice: Slice, isTopLeft: boolean): boolean {
    const { format, hasColourPlanes } = slice.sps;
    const isOrdered =
      !hasColourPlanes && ((format.profile !== 66 && format.profile !== 88) || (format.constraints & 0x40) !== 0);
    const beginsAnyway = this.isDelimited || (isTopLeft && (isOrdered || this.hasSps));
    return !beginsAnyway && isSamePicture(latest, slice);
  }

  private takePicture(slice: Slice, type: PictureType, resets: boolean): void {
    const { latest: first, supplement } = this;
    const { sps } = slice;
    const hasParameterSets = this.hasSps && this.hasPps;
    // Broadcast encoders often mark a starting point by its parameter sets alone.
    const isKeyFrame =
      slice.isIdr || (type === 'I' && slice.isReference && (supplement.isRecoveryPoint || hasParameterSets));
    this.hasStarted ||= isKeyFrame || supplement.isRecoveryPoint || this.isDescribing;
    this.latest = slice;
    if (!this.hasStarted) return;

    const displayOrder = this.displayOrder.next(slice, resets);
    this.isInSecondField = this.awaitsSecondField && first !== undefined && isSecondField(first, slice);
    if (!this.isInSecondField) this.checkFieldPair();
    this.awaitsSecondField = slice.isField && !this.isInSecondField;
    if (this.isInSecondField) return;

    const timing = supplement.timing && readTiming(supplement.timing, sps);

    this.allSets ??= concat(
      [...this.sequenceSets.values(), ...this.pictureSets.values()].flatMap(({ nal }) => [Uint8Array.of(0), nal]),
    );
    this.startPicture({
      type,
      hasParameterSets,
      parameterSets: this.allSets,
      isKeyFrame,
      isClosed: slice.isIdr,
      displayOrder,
      reorderDepth: sps.reorderDepth,
      fieldCount: timing && !slice.isField ? (FIELDS[timing.structure] ?? 2) : 2,
      scan: scanOf(slice, timing?.structure, this.displayOrder.fieldDistance),
      timecode: timing?.timecode && { fields: timing.timecode, framesAfter: 0 },
      format: sps.format,
      startsGroup: isKeyFrame,
      isFieldPair: slice.isField,
      activeFormat: supplement.activeFormat,
    });
  }

  private checkFieldPair(): void {
    if (!this.awaitsSecondField || !this.current) return;
    this.warn('picture-incomplete', 'a field has no second field; it is kept as a frame', this.current.offset);
  }

  private warnOfDamage(what: string, offset: number): void {
    if (this.hasStarted) this.warn('stream-damaged', `${what}; it is kept as it is`, offset);
  }
}

/** 3.30: the second of a complementary pair. */
function isSecondField(first: Slice, slice: Slice): boolean {
  const isSameFrame = slice.frameNum === first.frameNum;
  return slice.isField && slice.isBottom !== first.isBottom && !slice.isIdr && isSameFrame;
}

function scanOf({ sps, isField, isBottom }: Slice, structure: number | undefined, fieldDistance: number): ScanType {
  if (sps.format.isFrameOnly) return 'progressive';
  if (isField) return isBottom ? 'bottom-field-first' : 'top-field-first';
  if (structure === 3 || structure === 4) return structure === 3 ? 'top-field-first' : 'bottom-field-first';
  if (structure !== undefined || (fieldDistance === 0 && !sps.format.isMbaff)) return 'progressive';
  return fieldDistance < 0 ? 'bottom-field-first' : 'top-field-first';
}
