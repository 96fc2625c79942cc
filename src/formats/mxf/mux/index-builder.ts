import { ByteWriter } from '../../../core/byte-writer.js';
import { concat, NO_BYTES } from '../../../core/bytes.js';
import { MxfError } from '../../../core/errors.js';
import { rational, type Rational } from '../../../core/rational.js';
import {
  clipOffset,
  encodeIndexSegment,
  entrySizeOf,
  MAX_ENTRY_BYTES,
  OFFSETS_CLIPPED,
  type DeltaEntry,
} from '../klv/index-segment.js';
import type { EditUnit, Element } from './element.js';
import type { IdGenerator } from './id-generator.js';
import type { Layout } from './layout.js';

const MAX_SLICES = 255;
const MAX_INT32 = 2 ** 31 - 1;
/** The values of PosTableIndex that name no entry of the PosTable (ST 377-1 11.2.3). */
const REORDERED = -1;
const NO_POS_TABLE_ENTRY = 0;

/** One thing that every content package has: a system item, an element or a fill item. */
export interface IndexedPart {
  /** Undefined where it varies, so that the next part starts a slice. */
  size: number | undefined;
  isReordered?: boolean;
  hasPosition?: boolean;
}

/** Gathers index entries (ST 377-1 11.2) until a partition takes them as segments. */
export class IndexBuilder {
  private readonly entrySize: number;
  /** The size of every edit unit, where no part varies. */
  private readonly editUnitSize: number;
  private readonly deltas: DeltaEntry[] = [];
  private readonly sliceStarts = new Set<IndexedPart>();
  private posTableCount = 0;
  private readonly entries = new ByteWriter();
  /** The position of the first entry that no segment has yet. */
  private start = 0;
  private segmentCount = 0;

  constructor(
    parts: IndexedPart[],
    private readonly layout: Layout,
    private readonly ids: IdGenerator,
  ) {
    let delta: number | undefined = 0;
    for (const part of parts) {
      if (delta === undefined) this.sliceStarts.add(part);
      delta ??= 0;
      this.deltas.push({ posTableIndex: this.nextPosTableIndex(part), slice: this.sliceStarts.size, delta });
      delta = part.size === undefined ? undefined : delta + part.size;
    }
    if (this.sliceStarts.size > MAX_SLICES) {
      const reason = `the index would need ${this.sliceStarts.size} slices, and holds ${MAX_SLICES}`;
      throw new MxfError('cannot-wrap', reason, 'Use fewer tracks, or no KAG');
    }
    this.editUnitSize = delta ?? 0;
    this.entrySize = entrySizeOf(this.sliceStarts.size, this.posTableCount);
  }

  /** Whether a part's offset is in every entry. */
  startsSlice(part: IndexedPart): boolean {
    return this.sliceStarts.has(part);
  }

  /** `positioned` are the elements that have a PosTable entry. */
  add(unit: EditUnit, streamOffset: number, sliceOffsets: readonly number[], positioned: readonly Element[]): void {
    const { entries } = this;
    const { index } = unit;
    const temporalOffset = clipOffset(index.temporalOffset);
    const keyFrameOffset = clipOffset(index.keyFrameOffset);
    const isClipped = temporalOffset !== index.temporalOffset || keyFrameOffset !== index.keyFrameOffset;
    const flags = isClipped ? index.flags | OFFSETS_CLIPPED : index.flags;
    entries.u8(temporalOffset).u8(keyFrameOffset).u8(flags).u64(streamOffset);
    for (const offset of sliceOffsets) entries.u32(offset);
    for (const element of positioned) {
      const { numerator, denominator } = posTableEntryOf(element, unit.position);
      entries.u32(numerator).u32(denominator);
    }
  }

  /** The waiting entries as segments that each fit their 16-bit length. */
  takeSegments(): Uint8Array {
    const { entries, entrySize } = this;
    const maxBytes = Math.floor(MAX_ENTRY_BYTES / entrySize) * entrySize;
    const segments: Uint8Array[] = [];
    for (let at = 0; at < entries.length; at += maxBytes) {
      const part = entries.written.subarray(at, at + maxBytes);
      segments.push(this.encode(part.length / entrySize, 0, part));
    }
    entries.drop(entries.length);
    return concat(segments);
  }

  /** The one segment of a file whose edit units all have one size. A duration of 0 stands for all of them. */
  constantSegment(duration: number, size = this.editUnitSize): Uint8Array {
    this.start = 0;
    this.segmentCount = 0;
    return this.encode(duration, size, NO_BYTES);
  }

  private nextPosTableIndex({ isReordered, hasPosition }: IndexedPart): number {
    if (isReordered) return REORDERED;
    if (!hasPosition) return NO_POS_TABLE_ENTRY;
    this.posTableCount++;
    return this.posTableCount;
  }

  private encode(duration: number, editUnitByteCount: number, entries: Uint8Array): Uint8Array {
    const { start, posTableCount, deltas, entrySize } = this;
    const { editRate } = this.layout;
    this.start += duration;
    const uid = this.ids.uuid('segment', this.segmentCount);
    this.segmentCount++;
    const segment = {
      editRate,
      start,
      duration,
      editUnitByteCount,
      indexSid: this.layout.indexSid,
      bodySid: this.layout.bodySid,
      sliceCount: this.sliceStarts.size,
      posTableCount,
      deltas,
      orderFlags: this.layout.indexOrderFlags,
      entrySize,
      entries,
    };
    return encodeIndexSegment(segment, uid);
  }
}

/** When an element starts, in edit units from `position`: exactly, unless the terms would pass 32 bits. */
function posTableEntryOf({ start }: Element, position: number): Rational {
  if (!start) return { numerator: 0, denominator: 1 };
  // A cycle is the shortest run of frames with a whole number of samples. Taking whole cycles off keeps the terms small.
  const { numerator: cycleSamples, denominator: cycleFrames } = start.samplesPerFrame;
  const frame = start.firstFrame + position;
  const cycles = Math.floor(frame / cycleFrames);
  const samplesInCycle = start.samples - cycles * cycleSamples;
  const framesInCycle = frame - cycles * cycleFrames;
  const exact = rational(samplesInCycle * cycleFrames - framesInCycle * cycleSamples, cycleSamples);

  const excess = Math.max(Math.abs(exact.numerator), exact.denominator) / MAX_INT32;
  if (excess <= 1) return exact;
  return rational(Math.trunc(exact.numerator / excess), Math.max(1, Math.trunc(exact.denominator / excess)));
}
