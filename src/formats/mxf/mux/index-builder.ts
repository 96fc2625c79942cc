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
import { BODY_SID, INDEX_SID } from './header-metadata.js';
import type { IdGenerator } from './id-generator.js';

const MAX_SLICES = 255;
const MAX_INT32 = 2 ** 31 - 1;

/** One thing that every content package has: a system item, an element or a fill item. */
export interface IndexedPart {
  /** Undefined where it varies, so that the next part starts a slice. */
  size: number | undefined;
  isReordered?: boolean;
  hasPosition?: boolean;
}

/** Gathers index entries (ST 377-1 11.2) until a partition takes them as segments. */
export class IndexBuilder {
  /** For each part, whether its offset is in every entry. */
  readonly startsSlice: boolean[];
  readonly entrySize: number;
  private readonly deltas: DeltaEntry[];
  private readonly sliceCount: number;
  private readonly posTableCount: number;
  private readonly entries = new ByteWriter();
  private start = 0;
  private segmentCount = 0;

  constructor(
    parts: IndexedPart[],
    private readonly editRate: Rational,
    private readonly ids: IdGenerator,
  ) {
    let slice = 0;
    let delta = 0;
    let positions = 0;
    this.startsSlice = parts.map((_, index) => index > 0 && parts[index - 1].size === undefined);
    this.deltas = parts.map(({ isReordered, hasPosition }, index) => {
      [slice, delta] = this.startsSlice[index] ? [slice + 1, 0] : [slice, delta + (parts[index - 1]?.size ?? 0)];
      return { posTableIndex: isReordered ? -1 : hasPosition ? ++positions : 0, slice, delta };
    });
    if (slice > MAX_SLICES) {
      const reason = `the index would need ${slice} slices, and holds ${MAX_SLICES}`;
      throw new MxfError('cannot-wrap', reason, 'Use fewer tracks, or no KAG');
    }
    [this.sliceCount, this.posTableCount] = [slice, positions];
    this.entrySize = entrySizeOf(slice, positions);
  }

  /** How many entries wait for a partition. */
  get count(): number {
    return this.entries.length / this.entrySize;
  }

  /** `timed` are the elements that have a PosTable entry. */
  add(unit: EditUnit, streamOffset: number, sliceOffsets: readonly number[], timed: readonly Element[]): void {
    const { entries } = this;
    const temporal = clipOffset(unit.temporalOffset);
    const key = clipOffset(unit.keyFrameOffset);
    const isClipped = temporal !== unit.temporalOffset || key !== unit.keyFrameOffset;
    entries
      .u8(temporal)
      .u8(key)
      .u8(unit.flags | (isClipped ? OFFSETS_CLIPPED : 0))
      .u64(streamOffset);
    for (const offset of sliceOffsets) entries.u32(offset);
    for (const element of timed) {
      const { numerator, denominator } = positionOf(element, unit.position);
      entries.u32(numerator).u32(denominator);
    }
  }

  /** The waiting entries as segments that each fit their 16-bit length. */
  takeSegments(): Uint8Array {
    const { entries, entrySize } = this;
    const most = Math.floor(MAX_ENTRY_BYTES / entrySize) * entrySize;
    const segments: Uint8Array[] = [];
    for (let at = 0; at < entries.length; at += most) {
      const part = entries.written.subarray(at, at + most);
      segments.push(this.encode(part.length / entrySize, 0, part));
    }
    entries.drop(entries.length);
    return concat(segments);
  }

  /** The one segment of a file whose edit units all have `size` bytes. */
  constantSegment(duration: number, size: number): Uint8Array {
    return this.encode(duration, size, NO_BYTES);
  }

  private encode(duration: number, editUnitByteCount: number, entries: Uint8Array): Uint8Array {
    const { editRate, start, sliceCount, posTableCount, deltas, entrySize } = this;
    this.start += duration;
    return encodeIndexSegment(
      {
        editRate,
        start,
        duration,
        editUnitByteCount,
        indexSid: INDEX_SID,
        bodySid: BODY_SID,
        sliceCount,
        posTableCount,
        deltas,
        entrySize,
        entries,
      },
      this.ids.uuid('segment', this.segmentCount++),
    );
  }
}

/** When an element starts, in edit units from `position`: exactly, unless the terms would pass 32 bits. */
function positionOf({ start }: Element, position: number): Rational {
  if (!start) return { numerator: 0, denominator: 1 };
  const { numerator: samples, denominator: units } = start.perEditUnit;
  position += start.firstStored;
  const cycles = Math.floor(position / units);
  const exact = rational((start.samples - cycles * samples) * units - (position - cycles * units) * samples, samples);
  const excess = Math.max(Math.abs(exact.numerator), exact.denominator) / MAX_INT32;
  return excess <= 1
    ? exact
    : rational(Math.trunc(exact.numerator / excess), Math.max(1, Math.trunc(exact.denominator / excess)));
}
