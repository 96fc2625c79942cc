import { ByteWriter } from '../../../core/byte-writer.js';
import { latin1, NO_BYTES, readSigned, readUnsigned, totalLength, viewOf, wordAt } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import { MxfError } from '../../../core/errors.js';

// The boxes of ISO/IEC 14496-12 4.2, which QuickTime calls atoms.

export const BOX_HEADER_SIZE = 8;
/** A box whose size field is 1 has a 64-bit size after its type. */
export const LARGE_BOX_HEADER_SIZE = 16;
const HAS_LARGE_SIZE = 1;
const RUNS_TO_END = 0;

export interface BoxHeader {
  readonly type: string;
  readonly headerSize: number;
  /** With the header. Infinity for a box that runs to the end of its parent. */
  readonly size: number;
}

/** Undefined where the bytes stop short of a header, or its size is impossible. */
export function decodeBoxHeader(bytes: Uint8Array, at = 0): BoxHeader | undefined {
  if (at + BOX_HEADER_SIZE > bytes.length) return undefined;
  const statedSize = wordAt(bytes, at);
  const type = latin1(bytes, at + 4, 4);
  if (statedSize === RUNS_TO_END) return { type, headerSize: BOX_HEADER_SIZE, size: Infinity };
  const isLarge = statedSize === HAS_LARGE_SIZE;
  const headerSize = isLarge ? LARGE_BOX_HEADER_SIZE : BOX_HEADER_SIZE;
  if (at + headerSize > bytes.length) return undefined;
  const size = isLarge ? readUnsigned(bytes, at + BOX_HEADER_SIZE, at + headerSize) : statedSize;
  return size >= headerSize && Number.isSafeInteger(size) ? { type, headerSize, size } : undefined;
}

/** A four-character code as a message gives it. */
export function quotedType(type: string): string {
  return `'${type.replace(/[^ -~]/g, '?')}'`;
}

/** A box that is in memory. Nothing is read beyond its end. */
export class Box {
  constructor(
    readonly type: string,
    /** What follows its header. */
    readonly body: Uint8Array,
    /** Where the body lies in the file. */
    readonly offset: number,
    readonly reporter: Reporter,
  ) {}

  /** The boxes in the body from `from` on. Writers leave padding after the last one, so what is no box ends the list. */
  children(from = 0): Box[] {
    const { body } = this;
    const boxes: Box[] = [];
    let at = from;
    for (let header = decodeBoxHeader(body, at); header; header = decodeBoxHeader(body, at)) {
      const start = at + header.headerSize;
      at = Math.min(body.length, at + header.size);
      boxes.push(new Box(header.type, body.subarray(start, at), this.offset + start, this.reporter));
    }
    return boxes;
  }

  child(type: string): Box | undefined {
    return findBox(this.children(), type);
  }

  requiredChild(type: string): Box {
    const child = this.child(type);
    if (!child) throw this.damaged(`has no ${quotedType(type)} box`);
    return child;
  }

  /** Where there is no such child, one with nothing in it. */
  childOrEmpty(type: string): Box {
    return this.child(type) ?? new Box(type, NO_BYTES, this.offset, this.reporter);
  }

  fields(): FieldReader {
    return new FieldReader(this);
  }

  /** Decodes a box that the samples can do without. One that is cut short is passed over, with a warning. */
  decodeOptional<Value>(decode: (fields: FieldReader) => Value): Value | undefined {
    try {
      return decode(this.fields());
    } catch (error) {
      if (!(error instanceof MxfError)) throw error;
      const text = `the ${quotedType(this.type)} box is cut short, and is not used`;
      this.reporter.warn('metadata-not-carried', text, this.offset);
      return undefined;
    }
  }

  /** The error for this box. `fault` is a predicate, such as "is cut short". */
  damaged(fault: string): MxfError {
    const reason = `the ${quotedType(this.type)} box ${fault}`;
    return this.reporter.error('damaged-input', reason, 'Copy or export the file again', this.offset);
  }
}

export function findBox(boxes: readonly Box[], type: string): Box | undefined {
  return boxes.find((box) => box.type === type);
}

/** Reads the big-endian fields of a box, one after another. */
export class FieldReader {
  position = 0;

  constructor(private readonly box: Box) {}

  get bytesLeft(): number {
    return this.box.body.length - this.position;
  }

  /** The two fields that a full box begins with. */
  versionAndFlags(): { version: number; flags: number } {
    return { version: this.unsigned(1), flags: this.unsigned(3) };
  }

  unsigned(size: number): number {
    return readUnsigned(this.box.body, this.skip(size), this.position);
  }

  signed(size: number): number {
    return readSigned(this.box.body, this.skip(size), this.position);
  }

  fourCharacterCode(): string {
    return latin1(this.bytes(4), 0, 4);
  }

  bytes(size: number): Uint8Array {
    return this.box.body.subarray(this.skip(size), this.position);
  }

  /** A view of a table's entries, once the box has proved to hold as many as it claims. */
  table(count: number, entrySize: number): Uint8Array {
    const size = Math.ceil(count * entrySize);
    if (size > this.bytesLeft) throw this.box.damaged(`claims ${count} entries, which is more than it holds`);
    return this.bytes(size);
  }

  /** Returns the position before the step. */
  skip(size: number): number {
    if (size > this.bytesLeft) throw this.box.damaged('is cut short');
    const start = this.position;
    this.position += size;
    return start;
  }
}

/** Version 1 of a box has 64 bits for each time, and version 0 has 32. */
export function timeFieldSize(version: number): number {
  return version === 1 ? 8 : 4;
}

/** The value of 1 in a 16.16 fixed-point field. */
export const FIXED_POINT_ONE = 2 ** 16;

export const MAX_UINT32 = 2 ** 32 - 1;

/** An encoded box, in pieces, so that a large table is not copied into each box around it. */
export type EncodedBox = Uint8Array[];

/** Part of a box's body: fields, bytes, or boxes. What is undefined is left out. */
export type BoxPart = ByteWriter | Uint8Array | undefined | readonly BoxPart[];

export function encodeBox(type: string, ...body: BoxPart[]): EncodedBox {
  const pieces = piecesOf(body);
  return [encodeBoxHeader(type, totalLength(pieces)), ...pieces];
}

/** A box whose body begins with a version and flags. */
export function encodeFullBox(type: string, { version = 0, flags = 0 }, ...body: BoxPart[]): EncodedBox {
  return encodeBox(type, Uint8Array.of(version, flags >> 16, flags >> 8, flags), body);
}

/** Without a size, the box runs to the end of the file. The header is a large one only where it must be. */
export function encodeBoxHeader(type: string, bodySize: number | undefined): Uint8Array {
  const size = bodySize === undefined ? RUNS_TO_END : BOX_HEADER_SIZE + bodySize;
  const isLarge = size > MAX_UINT32;
  const header = new Uint8Array(isLarge ? LARGE_BOX_HEADER_SIZE : BOX_HEADER_SIZE);
  const view = viewOf(header);
  view.setUint32(0, isLarge ? HAS_LARGE_SIZE : size);
  header.set(encodeType(type), 4);
  if (isLarge) view.setBigUint64(BOX_HEADER_SIZE, BigInt(LARGE_BOX_HEADER_SIZE + bodySize!));
  return header;
}

/** One or more four-character codes. */
export function encodeType(codes: string): Uint8Array {
  return Uint8Array.from(codes, (character) => character.charCodeAt(0));
}

/** The lowest version of a box that holds these times. Some readers take 32-bit times as signed. */
export function versionForTimes(...times: number[]): number {
  return times.every((time) => time < 2 ** 31) ? 0 : 1;
}

export function encodeTimes(version: number, ...times: number[]): ByteWriter {
  const fields = new ByteWriter();
  for (const time of times) {
    if (version === 1) fields.u64(time);
    else fields.u32(time);
  }
  return fields;
}

function piecesOf(part: BoxPart): Uint8Array[] {
  if (part === undefined) return [];
  if (part instanceof ByteWriter) return [part.written];
  return part instanceof Uint8Array ? [part] : part.flatMap(piecesOf);
}

/** The type in the box header that `bytes` begin with. */
export function boxTypeOf(bytes: Uint8Array): string {
  // The four characters follow the four bytes of the size.
  return latin1(bytes, 4, 4);
}
