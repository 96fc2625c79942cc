import { ByteWriter } from '../../../core/byte-writer.js';
import { NO_BYTES, readSigned, readUnsigned, viewOf } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';
import { encodeKlv } from './klv.js';
import { BATCH_HEADER_SIZE, batchItems, forEachItem } from './local-set.js';

const SEGMENT_KEY = '060e2b34025301010d01020101100100';

/** The local tags of a segment's properties (ST 377-1 11.2). */
const TAGS = {
  InstanceUID: 0x3c0a,
  IndexEditRate: 0x3f0b,
  IndexStartPosition: 0x3f0c,
  IndexDuration: 0x3f0d,
  EditUnitByteCount: 0x3f05,
  IndexSID: 0x3f06,
  BodySID: 0x3f07,
  SliceCount: 0x3f08,
  PosTableCount: 0x3f0e,
  DeltaEntryArray: 0x3f09,
  IndexEntryArray: 0x3f0a,
};

/** SingleIndexLocation, SingleEssenceLocation and ForwardIndexDirection. */
const ORDER_TAGS = [0x3f11, 0x3f12, 0x3f13];

const DELTA_ENTRY_SIZE = 6;

// The fields of an index entry. Slice offsets and the PosTable follow the fixed part.
const TEMPORAL_OFFSET_AT = 0;
const KEY_FRAME_OFFSET_AT = 1;
const FLAGS_AT = 2;
const STREAM_OFFSET_AT = 3;
const FIXED_ENTRY_SIZE = 11;
const SLICE_OFFSET_SIZE = 4;
const POS_TABLE_ENTRY_SIZE = 8;

/** What an entry array can hold under its 16-bit length. */
export const MAX_ENTRY_BYTES = 0xffff - BATCH_HEADER_SIZE;
export const MAX_SLICE_OFFSET = 2 ** 32 - 1;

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
  /** The value that SingleIndexLocation, SingleEssenceLocation and ForwardIndexDirection all have, if they have one. */
  orderFlags?: boolean;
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
  // Slice 0 starts where the content package does, so an entry lists no offset for it.
  const sliceOffset = sliceOffsets[slice - 1] ?? 0;
  return sliceOffset + delta;
}

/** A temporal or key frame offset, as its one byte holds it (ST 381-2 11.1). */
export function clipOffset(offset: number): number {
  return Math.max(-128, Math.min(127, offset));
}

export function entrySizeOf(sliceCount: number, posTableCount: number): number {
  return FIXED_ENTRY_SIZE + SLICE_OFFSET_SIZE * sliceCount + POS_TABLE_ENTRY_SIZE * posTableCount;
}

export function entryCount({ entries, entrySize }: IndexSegment): number {
  return entrySize > 0 ? Math.floor(entries.length / entrySize) : 0;
}

/** Premiere refuses a segment whose entries come before its counts, so the order here matters. */
export function encodeIndexSegment(segment: IndexSegment, uid: string): Uint8Array {
  const { editRate, deltas, entries } = segment;
  const writer = new ByteWriter();
  const property = (tag: number, size: number): ByteWriter => writer.u16(tag).u16(size);
  const beginArray = (tag: number, count: number, itemSize: number): void => {
    property(tag, BATCH_HEADER_SIZE + count * itemSize);
    writer.u32(count).u32(itemSize);
  };
  property(TAGS.InstanceUID, 16).hex(uid);
  property(TAGS.IndexEditRate, 8).u32(editRate.numerator).u32(editRate.denominator);
  property(TAGS.IndexStartPosition, 8).u64(segment.start);
  property(TAGS.IndexDuration, 8).u64(segment.duration);
  property(TAGS.EditUnitByteCount, 4).u32(segment.editUnitByteCount);
  property(TAGS.IndexSID, 4).u32(segment.indexSid);
  property(TAGS.BodySID, 4).u32(segment.bodySid);
  property(TAGS.SliceCount, 1).u8(segment.sliceCount);
  property(TAGS.PosTableCount, 1).u8(segment.posTableCount);
  if (segment.orderFlags !== undefined) for (const tag of ORDER_TAGS) property(tag, 1).u8(Number(segment.orderFlags));
  beginArray(TAGS.DeltaEntryArray, deltas.length, DELTA_ENTRY_SIZE);
  for (const { posTableIndex, slice, delta } of deltas) writer.u8(posTableIndex).u8(slice).u32(delta);
  if (entries.length > 0) {
    beginArray(TAGS.IndexEntryArray, entryCount(segment), segment.entrySize);
    writer.bytes(entries);
  }
  return encodeKlv(SEGMENT_KEY, writer.written);
}

/** A missing property reads as 0 or as empty. Of a repeated property, the first counts. */
export function decodeIndexSegment(value: Uint8Array, hasBerLengths: boolean): IndexSegment {
  const properties = new Map<number, Uint8Array>();
  const keepFirst = (tag: number, item: Uint8Array): void => {
    if (!properties.has(tag)) properties.set(tag, item);
  };
  forEachItem(value, keepFirst, hasBerLengths);
  const bytesOf = (tag: number): Uint8Array => properties.get(tag) ?? NO_BYTES;
  const unsigned = (tag: number): number => readUnsigned(bytesOf(tag).subarray(0, 8));
  const signed = (tag: number): number => readSigned(bytesOf(tag).subarray(0, 8));

  const rate = bytesOf(TAGS.IndexEditRate);
  const { entrySize, entries } = decodeEntryArray(value, properties.get(TAGS.IndexEntryArray));
  const orderFlags = ORDER_TAGS.map((tag) => (properties.has(tag) ? unsigned(tag) !== 0 : undefined));
  const segment: IndexSegment = {
    editRate: { numerator: readUnsigned(rate.subarray(0, 4)), denominator: readUnsigned(rate.subarray(4, 8)) },
    start: signed(TAGS.IndexStartPosition),
    duration: signed(TAGS.IndexDuration),
    editUnitByteCount: unsigned(TAGS.EditUnitByteCount),
    indexSid: unsigned(TAGS.IndexSID),
    bodySid: unsigned(TAGS.BodySID),
    sliceCount: unsigned(TAGS.SliceCount),
    posTableCount: unsigned(TAGS.PosTableCount),
    deltas: decodeDeltaEntries(bytesOf(TAGS.DeltaEntryArray)),
    orderFlags: new Set(orderFlags).size === 1 ? orderFlags[0] : undefined,
    entrySize,
    entries,
  };
  return hasDoubledEntries(segment) ? withoutDoubledEntries(segment) : segment;
}

function decodeDeltaEntries(array: Uint8Array): DeltaEntry[] {
  const entries = batchItems(array).filter((entry) => entry.length >= DELTA_ENTRY_SIZE);
  return entries.map((entry) => ({
    posTableIndex: readSigned(entry, 0, 1),
    slice: entry[1],
    delta: readUnsigned(entry, 2, DELTA_ENTRY_SIZE),
  }));
}

/** Avid lets the array run past its 16-bit length to the end of the set, so the array's count is believed instead. */
function decodeEntryArray(
  set: Uint8Array,
  property: Uint8Array | undefined,
): Pick<IndexSegment, 'entrySize' | 'entries'> {
  const array = property ? set.subarray(property.byteOffset - set.byteOffset) : NO_BYTES;
  const count = readUnsigned(array.subarray(0, 4));
  const entrySize = readUnsigned(array.subarray(4, BATCH_HEADER_SIZE));
  return {
    entrySize: entrySize < FIXED_ENTRY_SIZE ? 0 : entrySize,
    entries: array.slice(BATCH_HEADER_SIZE, BATCH_HEADER_SIZE + count * entrySize),
  };
}

/** Avid gives each MPEG-2 frame two entries, with doubled offsets, and one more at the end. */
function hasDoubledEntries(segment: IndexSegment): boolean {
  return segment.duration > 0 && entryCount(segment) === 2 * segment.duration + 1;
}

function withoutDoubledEntries(segment: IndexSegment): IndexSegment {
  const { duration, entrySize } = segment;
  const entries = new Uint8Array(duration * entrySize);
  const signedBytes = new Int8Array(entries.buffer);
  for (let at = 0; at < entries.length; at += entrySize) {
    entries.set(segment.entries.subarray(2 * at, 2 * at + entrySize), at);
    signedBytes[at + TEMPORAL_OFFSET_AT] >>= 1;
    signedBytes[at + KEY_FRAME_OFFSET_AT] >>= 1;
  }
  return { ...segment, entries };
}

/** The nth entry of a segment. Slice offsets and a PosTable are read only where the entry is long enough for them. */
export function entryOf(segment: IndexSegment, index: number): IndexEntry {
  const { sliceCount, posTableCount, entrySize } = segment;
  const bytes = segment.entries.subarray(index * entrySize, (index + 1) * entrySize);
  const view = viewOf(bytes);
  const sliceOffsets: number[] = [];
  const posTable: Rational[] = [];
  if (entrySize >= entrySizeOf(sliceCount, posTableCount)) {
    let at = FIXED_ENTRY_SIZE;
    while (sliceOffsets.length < sliceCount) {
      sliceOffsets.push(view.getUint32(at));
      at += SLICE_OFFSET_SIZE;
    }
    while (posTable.length < posTableCount) {
      posTable.push({ numerator: view.getInt32(at), denominator: view.getInt32(at + 4) });
      at += POS_TABLE_ENTRY_SIZE;
    }
  }
  return {
    temporalOffset: view.getInt8(TEMPORAL_OFFSET_AT),
    keyFrameOffset: view.getInt8(KEY_FRAME_OFFSET_AT),
    flags: bytes[FLAGS_AT],
    streamOffset: readUnsigned(bytes, STREAM_OFFSET_AT, FIXED_ENTRY_SIZE),
    sliceOffsets,
    posTable,
  };
}
