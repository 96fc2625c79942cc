import { ByteWriter } from '../../../core/byte-writer.js';
import { hexByte, readUnsigned, toHex } from '../../../core/bytes.js';
import { encodeKlv, findKeys, KEY_SIZE, MAX_HEADER_SIZE, SHORT_HEADER_SIZE, type Klv } from './klv.js';
import { labelBatch } from './local-set.js';

const KEY_PREFIX = '060e2b34020501010d01020101';
const RIP_KEY = `${KEY_PREFIX}110100`;

/** In the order of byte 14 of the key, which counts from FIRST_KIND_BYTE. */
const KINDS = ['header', 'body', 'footer'] as const;
const FIRST_KIND_BYTE = 0x02;

// Byte 15 of the key, the partition status.
const OPEN_INCOMPLETE = 0x01;
const CLOSED_INCOMPLETE = 0x02;
const OPEN_COMPLETE = 0x03;
const CLOSED_COMPLETE = 0x04;
const GENERIC_STREAM = 0x11;

export const MAJOR_VERSION = 1;
export const MINOR_VERSION = 3;
/** The size of a pack's value up to its batch of essence container labels. */
const FIXED_SIZE = 80;
/** The offset of HeaderByteCount in a pack's value. */
export const HEADER_BYTE_COUNT_AT = 32;

/** A 4-byte BodySID and an 8-byte offset. */
export const RIP_ROW_SIZE = 12;
/** The random index pack ends with its own overall length, so that a reader can find it from the end of the file. */
export const RIP_LENGTH_SIZE = 4;

/** The most bytes that may come before the header partition (ST 377-1 6.5). */
export const MAX_RUN_IN = 0xffff;

/** ST 377-1 7.1. Offsets count from the header partition's pack. */
export interface PartitionPack {
  kind: (typeof KINDS)[number];
  isClosed: boolean;
  isComplete: boolean;
  /** The partition holds a generic stream (ST 410), not an essence container. */
  isGenericStream?: boolean;
  kag: number;
  thisPartition: number;
  previousPartition: number;
  footerPartition: number;
  headerByteCount: number;
  indexByteCount: number;
  indexSid: number;
  bodyOffset: number;
  bodySid: number;
  pattern: string;
  containers: string[];
}

export function encodePartitionPack(pack: PartitionPack): Uint8Array {
  const writer = new ByteWriter();
  writer.u16(MAJOR_VERSION).u16(MINOR_VERSION).u32(pack.kag);
  writer.u64(pack.thisPartition).u64(pack.previousPartition).u64(pack.footerPartition);
  writer.u64(pack.headerByteCount).u64(pack.indexByteCount).u32(pack.indexSid);
  writer.u64(pack.bodyOffset).u32(pack.bodySid).hex(pack.pattern);
  writer.u32(pack.containers.length).u32(KEY_SIZE).hex(pack.containers.join(''));
  const kindByte = FIRST_KIND_BYTE + KINDS.indexOf(pack.kind);
  const key = `${KEY_PREFIX}${hexByte(kindByte)}${hexByte(statusOf(pack))}00`;
  return encodeKlv(key, writer.written);
}

function statusOf({ isClosed, isComplete, isGenericStream }: PartitionPack): number {
  if (isGenericStream) return GENERIC_STREAM;
  if (isClosed) return isComplete ? CLOSED_COMPLETE : CLOSED_INCOMPLETE;
  return isComplete ? OPEN_COMPLETE : OPEN_INCOMPLETE;
}

function kindOf(keyEnd: number): PartitionPack['kind'] {
  const kindByte = (keyEnd >> 16) & 0xff;
  return KINDS[kindByte - FIRST_KIND_BYTE];
}

/** `keyEnd` is the last four bytes of the key. Undefined where the value is too short to be a pack. */
export function decodePartitionPack(keyEnd: number, value: Uint8Array): PartitionPack | undefined {
  if (value.length < FIXED_SIZE) return undefined;
  const status = (keyEnd >> 8) & 0xff;
  const field = (from: number, size: number): number => readUnsigned(value, from, from + size);
  return {
    kind: kindOf(keyEnd),
    isClosed: status === CLOSED_INCOMPLETE || status === CLOSED_COMPLETE,
    isComplete: status === OPEN_COMPLETE || status === CLOSED_COMPLETE,
    isGenericStream: status === GENERIC_STREAM,
    kag: field(4, 4),
    thisPartition: field(8, 8),
    previousPartition: field(16, 8),
    footerPartition: field(24, 8),
    headerByteCount: field(HEADER_BYTE_COUNT_AT, 8),
    indexByteCount: field(40, 8),
    indexSid: field(48, 4),
    bodyOffset: field(52, 8),
    bodySid: field(60, 4),
    pattern: toHex(value, 64, FIXED_SIZE),
    containers: labelBatch(value.subarray(FIXED_SIZE)),
  };
}

/** What a pack says of its own form. Reading does not depend on it. */
export function decodePackEdition(
  keyEnd: number,
  value: Uint8Array,
): { majorVersion: number; minorVersion: number; isStatusKnown: boolean } {
  const status = (keyEnd >> 8) & 0xff;
  const isGenericStream = status === GENERIC_STREAM && kindOf(keyEnd) === 'body';
  return {
    majorVersion: readUnsigned(value, 0, 2),
    minorVersion: readUnsigned(value, 2, 4),
    isStatusKnown: isGenericStream || (status >= OPEN_INCOMPLETE && status <= CLOSED_COMPLETE),
  };
}

/** One entry of the random index pack (ST 377-1 12). */
export interface PartitionEntry {
  bodySid: number;
  offset: number;
}

/** `entries` holds the entry of each partition, already encoded. */
export function encodeRandomIndexPack(entries: Uint8Array): Uint8Array {
  const overallLength = SHORT_HEADER_SIZE + entries.length + RIP_LENGTH_SIZE;
  const value = new ByteWriter().bytes(entries).u32(overallLength);
  return encodeKlv(RIP_KEY, value.written);
}

export function decodeRandomIndexPack(value: Uint8Array): PartitionEntry[] {
  const entries: PartitionEntry[] = [];
  for (let at = 0; at + RIP_ROW_SIZE <= value.length; at += RIP_ROW_SIZE) {
    const bodySid = readUnsigned(value, at, at + 4);
    const offset = readUnsigned(value, at + 4, at + RIP_ROW_SIZE);
    entries.push({ bodySid, offset });
  }
  return entries;
}

/** False where the packet is not a partition pack. */
export function partitionKindOf({ kind, trackNumber }: Klv): PartitionPack['kind'] | false {
  return kind === 'partition' && kindOf(trackNumber);
}

/** The offset of the header partition's key in the first bytes of a file, or -1. */
export function findHeaderPartition(head: Uint8Array): number {
  const searched = head.subarray(0, MAX_RUN_IN + MAX_HEADER_SIZE);
  for (const klv of findKeys(searched, 0)) {
    if (partitionKindOf(klv) === 'header' && klv.offset <= MAX_RUN_IN) return klv.offset;
  }
  return -1;
}
