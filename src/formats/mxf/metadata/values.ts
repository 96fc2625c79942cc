import { ByteWriter } from '../../../core/byte-writer.js';
import { readSigned, readUnsigned, sameBytes, toHex } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';
import { batchItems, labelBatch } from '../klv/local-set.js';
import type { Values } from './model.js';

// How each type of property is coded (ST 377-1 4.3). Strong references are left to the encoder and decoder of sets.

type ValueType = Exclude<keyof Values, 'ref' | 'refs'>;

interface ValueCoding<T> {
  encode(writer: ByteWriter, value: T): void;
  /** Undefined where the property holds nothing. */
  decode(item: Uint8Array): T | undefined;
}

/** A label or UUID. A UMID is twice as long. */
const ID_SIZE = 16;
const FIXED_SIZES: Partial<Record<keyof Values, number>> = { ratio: 8, time: 8, ref: ID_SIZE };
/** The last byte of a timestamp counts steps of this many milliseconds. */
const MILLISECONDS_PER_STEP = 4;

/** An integer is read from as many of its bytes as are there. */
const CODINGS: { [Type in ValueType]: ValueCoding<Values[Type]> } = {
  u8: { encode: (writer, value) => writer.u8(value), decode: (item) => readUnsigned(item.subarray(0, 1)) },
  u16: { encode: (writer, value) => writer.u16(value), decode: (item) => readUnsigned(item.subarray(0, 2)) },
  u32: { encode: (writer, value) => writer.u32(value), decode: (item) => readUnsigned(item.subarray(0, 4)) },
  i8: { encode: (writer, value) => writer.u8(value), decode: (item) => readSigned(item.subarray(0, 1)) },
  i32: { encode: (writer, value) => writer.u32(value), decode: decodeInt32 },
  i64: { encode: (writer, value) => writer.u64(value), decode: (item) => readSigned(item.subarray(0, 8)) },
  bool: { encode: (writer, value) => writer.u8(value ? 1 : 0), decode: (item) => item.some((byte) => byte !== 0) },
  id: { encode: (writer, value) => writer.hex(value), decode: (item) => toHex(item) || undefined },
  ids: { encode: encodeIds, decode: labelBatch },
  i32s: { encode: encodeInt32s, decode: (item) => batchItems(item).map(decodeInt32) },
  ratio: { encode: (writer, value) => writer.u32(value.numerator).u32(value.denominator), decode: decodeRatio },
  text: { encode: encodeUtf16, decode: (item) => decodeText(item, 2) },
  ascii: { encode: encodeAscii, decode: (item) => decodeText(item, 1) },
  time: { encode: encodeTime, decode: decodeTime },
  bytes: { encode: (writer, value) => writer.bytes(value), decode: (item) => item.slice() },
};

export function encodeValue(writer: ByteWriter, type: ValueType, value: unknown): void {
  const coding: ValueCoding<unknown> = CODINGS[type];
  coding.encode(writer, value);
}

export function decodeValue(type: ValueType, item: Uint8Array): unknown {
  return CODINGS[type].decode(item);
}

/** A value as it is stored. */
export function bytesOfValue(type: ValueType, value: unknown): Uint8Array {
  const writer = new ByteWriter();
  encodeValue(writer, type, value);
  return writer.written;
}

/** Whether encoding a decoded value gives its bytes back. It does not for text with a terminator, or a number past 2^53. */
export function isExact(type: ValueType, value: unknown, item: Uint8Array): boolean {
  return type === 'id' || type === 'ratio' || sameBytes(bytesOfValue(type, value), item);
}

/** Whether a property of this type can be read from so many bytes. */
export function isValidSize(type: keyof Values, size: number): boolean {
  if (type === 'id') return size % ID_SIZE === 0;
  const fixedSize = FIXED_SIZES[type];
  return fixedSize === undefined || size === fixedSize;
}

function encodeIds(writer: ByteWriter, ids: string[]): void {
  writer.u32(ids.length).u32(ID_SIZE);
  for (const id of ids) writer.hex(id);
}

function encodeInt32s(writer: ByteWriter, values: number[]): void {
  writer.u32(values.length).u32(4);
  for (const value of values) writer.u32(value);
}

function decodeInt32(item: Uint8Array): number {
  return readSigned(item.subarray(0, 4));
}

function decodeRatio(item: Uint8Array): Rational {
  return { numerator: readSigned(item, 0, 4), denominator: readSigned(item, 4, 8) };
}

function encodeUtf16(writer: ByteWriter, text: string): void {
  for (let index = 0; index < text.length; index++) writer.u16(text.charCodeAt(index));
}

function encodeAscii(writer: ByteWriter, text: string): void {
  for (let index = 0; index < text.length; index++) writer.u8(text.charCodeAt(index));
}

/** A null character ends the text early. */
function decodeText(item: Uint8Array, charSize: number): string {
  let text = '';
  for (let at = 0; at + charSize <= item.length; at += charSize) {
    const charCode = readUnsigned(item, at, at + charSize);
    if (charCode === 0) break;
    text += String.fromCharCode(charCode);
  }
  return text;
}

function encodeTime(writer: ByteWriter, time: string): void {
  const date = new Date(time);
  writer.u16(date.getUTCFullYear());
  writer.u8(date.getUTCMonth() + 1);
  writer.u8(date.getUTCDate());
  writer.u8(date.getUTCHours());
  writer.u8(date.getUTCMinutes());
  writer.u8(date.getUTCSeconds());
  writer.u8(Math.floor(date.getUTCMilliseconds() / MILLISECONDS_PER_STEP));
}

/** Empty where the writer left the time unknown. */
function decodeTime(item: Uint8Array): string {
  const year = readUnsigned(item, 0, 2);
  const [month, day, hours, minutes, seconds, steps] = item.subarray(2);
  if (month === 0) return '';
  const time = Date.UTC(year, month - 1, day, hours, minutes, seconds, MILLISECONDS_PER_STEP * steps);
  return new Date(time).toISOString();
}
