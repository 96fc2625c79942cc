import { ByteWriter } from '../../../core/byte-writer.js';
import { hexByte, readInteger, toHex } from '../../../core/bytes.js';
import { encodeKlv, findKeys, labelBatch, MAX_HEADER_SIZE, type Klv } from './klv.js';

const KEY_PREFIX = '060e2b34020501010d01020101';
const RIP_KEY = `${KEY_PREFIX}110100`;
const KINDS = ['header', 'body', 'footer'] as const;
const FIXED_SIZE = 80;
const GENERIC_STREAM = 0x11;

/** ST 377-1 7.1. Offsets count from the header partition's pack. */
export interface PartitionPack {
  kind: (typeof KINDS)[number];
  isClosed: boolean;
  isComplete: boolean;
  /** It holds a generic stream (ST 410), not an essence container. */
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
  const writer = new ByteWriter().u16(1).u16(3).u32(pack.kag);
  writer.u64(pack.thisPartition).u64(pack.previousPartition).u64(pack.footerPartition);
  writer.u64(pack.headerByteCount).u64(pack.indexByteCount).u32(pack.indexSid);
  writer.u64(pack.bodyOffset).u32(pack.bodySid).hex(pack.pattern);
  writer.u32(pack.containers.length).u32(16).hex(pack.containers.join(''));
  const status = 1 + (pack.isClosed ? 1 : 0) + (pack.isComplete ? 2 : 0);
  return encodeKlv(`${KEY_PREFIX}${hexByte(2 + KINDS.indexOf(pack.kind))}${hexByte(status)}00`, writer.written);
}

function kindOf(keyEnd: number): PartitionPack['kind'] {
  return KINDS[((keyEnd >> 16) & 0xff) - 2];
}

/** `keyEnd` is the last four bytes of the key. Undefined where the value is too short to be a pack. */
export function decodePartitionPack(keyEnd: number, value: Uint8Array): PartitionPack | undefined {
  if (value.length < FIXED_SIZE) return undefined;
  const status = (keyEnd >> 8) & 0xff;
  const number = (from: number, size: number): number => readInteger(value, false, from, from + size);
  return {
    kind: kindOf(keyEnd),
    isClosed: status === 2 || status === 4,
    isComplete: status === 3 || status === 4,
    isGenericStream: status === GENERIC_STREAM,
    kag: number(4, 4),
    thisPartition: number(8, 8),
    previousPartition: number(16, 8),
    footerPartition: number(24, 8),
    headerByteCount: number(32, 8),
    indexByteCount: number(40, 8),
    indexSid: number(48, 4),
    bodyOffset: number(52, 8),
    bodySid: number(60, 4),
    pattern: toHex(value, 64, FIXED_SIZE),
    containers: labelBatch(value.subarray(FIXED_SIZE)),
  };
}

/** One row of the random index pack (ST 377-1 12). */
export interface PartitionEntry {
  bodySid: number;
  offset: number;
}

export const RIP_ROW_SIZE = 12;

/** `rows` holds, for each partition, a 4-byte BodySID and an 8-byte offset. */
export function encodeRandomIndexPack(rows: Uint8Array): Uint8Array {
  const value = new ByteWriter().bytes(rows).u32(rows.length + 24);
  return encodeKlv(RIP_KEY, value.written);
}

export function decodeRandomIndexPack(value: Uint8Array): PartitionEntry[] {
  return Array.from({ length: Math.floor(value.length / RIP_ROW_SIZE) }, (_, index) => {
    const at = index * RIP_ROW_SIZE;
    return { bodySid: readInteger(value, false, at, at + 4), offset: readInteger(value, false, at + 4, at + 12) };
  });
}

export function partitionKindOf({ kind, trackNumber }: Klv): PartitionPack['kind'] | false {
  return kind === 'partition' && kindOf(trackNumber);
}

/** ST 377-1 6.5. */
export const MAX_RUN_IN = 0xffff;

/** The offset of the header partition's key, or -1. */
export function findHeaderPartition(head: Uint8Array): number {
  for (const klv of findKeys(head.subarray(0, MAX_RUN_IN + MAX_HEADER_SIZE), 0))
    if (partitionKindOf(klv) === 'header' && klv.offset <= MAX_RUN_IN) return klv.offset;
  return -1;
}
