import { ByteWriter } from '../../../core/byte-writer.js';
import { NO_BYTES, readInteger, viewOf } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';
import { batchItems, encodeKlv, forEachItem } from './klv.js';

const KEY = '060e2b34025301010d01020101100100';
const ENTRY_ARRAY = 0x3f0a;
const BATCH_HEADER_SIZE = 8;

/** What an entry array can hold under its 16-bit length. */
export const MAX_ENTRY_BYTES = 0xffff - BATCH_HEADER_SIZE;

// Edit unit flags, ST 381-2 Table 13.
export const RANDOM_ACCESS = 0x80;
export const SEQUENCE_HEADER = 0x40;
export const FORWARD_PREDICTION = 0x20;
export const BACKWARD_PREDICTION = 0x10;
export const OFFSETS_CLIPPED = 0x08;

/** Where one element of a content package starts: `delta` bytes into slice `slice`. */
export interface DeltaEntry {
  /** -1 for reordered pictures, n for the nth rational of the PosTable, or 0. */
  posTableIndex: number;
  slice: number;
  delta: number;
}

/** ST 377-1 11.2. */
export interface IndexSegment {
  editRate: Rational;
  start: number;
  duration: number;
  /** The size of every edit unit, or 0 where the entries give their offsets. */
  editUnitByteCount: number;
  indexSid: number;
  bodySid: number;
  sliceCount: number;
  posTableCount: number;
  deltas: DeltaEntry[];
  entrySize: number;
  /** The entries, still encoded. */
  entries: Uint8Array;
}

export interface IndexEntry {
  temporalOffset: number;
  keyFrameOffset: number;
  flags: number;
  streamOffset: number;
  sliceOffsets: number[];
  posTable: Rational[];
}

/** How far into its content package an element starts. */
export function elementOffset({ sliceOffsets }: IndexEntry, { slice, delta }: DeltaEntry): number {
  return (sliceOffsets[slice - 1] ?? 0) + delta;
}

/** A temporal or key frame offset, as its one byte holds it (ST 381-2 11.1). */
export function clipOffset(offset: number): number {
  return Math.max(-128, Math.min(127, offset));
}

export function entrySizeOf(sliceCount: number, posTableCount: number): number {
  return 11 + 4 * sliceCount + 8 * posTableCount;
}

export function entryCount({ entries, entrySize }: IndexSegment): number {
  return entrySize > 0 ? Math.floor(entries.length / entrySize) : 0;
}

/** Premiere refuses a segment whose entries come before its counts, so the order here matters. */
export function encodeIndexSegment(segment: IndexSegment, uid: string): Uint8Array {
  const { editRate, deltas, entries } = segment;
  const writer = new ByteWriter();
  const item = (tag: number, size: number): ByteWriter => writer.u16(tag).u16(size);
  item(0x3c0a, 16).hex(uid);
  item(0x3f0b, 8).u32(editRate.numerator).u32(editRate.denominator);
  item(0x3f0c, 8).u64(segment.start);
  item(0x3f0d, 8).u64(segment.duration);
  item(0x3f05, 4).u32(segment.editUnitByteCount);
  item(0x3f06, 4).u32(segment.indexSid);
  item(0x3f07, 4).u32(segment.bodySid);
  item(0x3f08, 1).u8(segment.sliceCount);
  item(0x3f0e, 1).u8(segment.posTableCount);
  item(0x3f09, BATCH_HEADER_SIZE + 6 * deltas.length)
    .u32(deltas.length)
    .u32(6);
  for (const { posTableIndex, slice, delta } of deltas) writer.u8(posTableIndex).u8(slice).u32(delta);
  if (entries.length > 0) {
    item(ENTRY_ARRAY, BATCH_HEADER_SIZE + entries.length)
      .u32(entryCount(segment))
      .u32(segment.entrySize);
    writer.bytes(entries);
  }
  return encodeKlv(KEY, writer.written);
}

export function decodeIndexSegment(value: Uint8Array, hasBerLengths: boolean): IndexSegment {
  const items = new Map<number, Uint8Array>();
  forEachItem(value, (tag, item) => items.has(tag) || items.set(tag, item), hasBerLengths);
  const number = (tag: number, isSigned = false): number =>
    readInteger(items.get(tag)?.subarray(0, 8) ?? NO_BYTES, isSigned);
  const rate = items.get(0x3f0b) ?? NO_BYTES;
  // Avid lets the array run past its 16-bit length to the end of the set, so its count is believed instead.
  const listed = items.get(ENTRY_ARRAY);
  const array = value.subarray(listed ? listed.byteOffset - value.byteOffset : value.length);
  const entrySize = readInteger(array.subarray(4, 8));
  const segment: IndexSegment = {
    editRate: { numerator: readInteger(rate.subarray(0, 4)), denominator: readInteger(rate.subarray(4, 8)) },
    start: number(0x3f0c, true),
    duration: number(0x3f0d, true),
    editUnitByteCount: number(0x3f05),
    indexSid: number(0x3f06),
    bodySid: number(0x3f07),
    sliceCount: number(0x3f08),
    posTableCount: number(0x3f0e),
    deltas: batchItems(items.get(0x3f09) ?? NO_BYTES)
      .filter((row) => row.length >= 6)
      .map((row) => ({ posTableIndex: (row[0] << 24) >> 24, slice: row[1], delta: readInteger(row, false, 2, 6) })),
    entrySize: entrySize < entrySizeOf(0, 0) ? 0 : entrySize,
    entries: array.slice(BATCH_HEADER_SIZE, BATCH_HEADER_SIZE + readInteger(array.subarray(0, 4)) * entrySize),
  };
  return segment.duration > 0 && entryCount(segment) === 2 * segment.duration + 1 ? withoutDoubles(segment) : segment;
}

/** Avid gives each MPEG-2 frame two entries, with doubled offsets, and one more at the end. */
function withoutDoubles(segment: IndexSegment): IndexSegment {
  const { duration, entrySize } = segment;
  const entries = new Uint8Array(duration * entrySize);
  for (let at = 0; at < entries.length; at += entrySize) {
    entries.set(segment.entries.subarray(2 * at, 2 * at + entrySize), at);
    for (const offset of [at, at + 1]) entries[offset] = (entries[offset] << 24) >> 25;
  }
  return { ...segment, entries };
}

/** The nth entry. It has slices and a PosTable only where the entry is long enough for them. */
export function entryOf(segment: IndexSegment, index: number): IndexEntry {
  const { sliceCount, posTableCount, entrySize } = segment;
  const bytes = segment.entries.subarray(index * entrySize, (index + 1) * entrySize);
  const view = viewOf(bytes);
  const sliceOffsets: number[] = [];
  const posTable: Rational[] = [];
  if (entrySize >= entrySizeOf(sliceCount, posTableCount)) {
    let at = entrySizeOf(0, 0);
    for (; sliceOffsets.length < sliceCount; at += 4) sliceOffsets.push(view.getUint32(at));
    for (; posTable.length < posTableCount; at += 8) {
      posTable.push({ numerator: view.getInt32(at), denominator: view.getInt32(at + 4) });
    }
  }
  const streamOffset = readInteger(bytes, false, 3, 11);
  return {
    temporalOffset: view.getInt8(0),
    keyFrameOffset: view.getInt8(1),
    flags: bytes[2],
    streamOffset,
    sliceOffsets,
    posTable,
  };
}
