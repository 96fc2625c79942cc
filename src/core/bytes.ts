export const NO_BYTES = /* @__PURE__ */ new Uint8Array(0);

export function hexByte(byte: number): string {
  return byte.toString(16).padStart(2, '0');
}

const HEX_BYTES = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => hexByte(byte));

export function hexWord(word: number): string {
  return (word >>> 0).toString(16).padStart(8, '0');
}

export function toHex(bytes: Uint8Array, from = 0, to = bytes.length): string {
  let text = '';
  for (let at = from; at < to; at++) text += HEX_BYTES[bytes[at]];
  return text;
}

export function fromHex(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length / 2);
  putHex(text, bytes, 0);
  return bytes;
}

/** Decodes hexadecimal text into `into`, from offset `at` on. */
export function putHex(text: string, into: Uint8Array, at: number): void {
  for (let index = 0; index < text.length; index += 2) {
    const high = hexDigitValue(text.charCodeAt(index));
    const low = hexDigitValue(text.charCodeAt(index + 1));
    into[at++] = (high << 4) | low;
  }
}

/** In ASCII the low four bits of a digit are its value, and those of a letter of either case count from 1. */
function hexDigitValue(charCode: number): number {
  const lowBits = charCode & 0x0f;
  const isLetter = charCode >= 0x40;
  return isLetter ? lowBits + 9 : lowBits;
}

/** The bytes as Latin-1 text, for four-character codes and other signatures. */
export function latin1(bytes: Uint8Array, from: number, length: number): string {
  return String.fromCharCode(...bytes.subarray(from, from + length));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

export function totalLength(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

/** The result is a copy, even of a single chunk. */
export function concat(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(totalLength(chunks));
  copyChunks(chunks, joined, 0);
  return joined;
}

/** Puts the chunks one after another into `bytes`, from `start` on. */
export function copyChunks(chunks: readonly Uint8Array[], bytes: Uint8Array, start: number): void {
  let at = start;
  for (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
}

/** A copy that holds `size` bytes and is at least twice as long, so that growing step by step stays cheap. */
export function enlarged(bytes: Uint8Array, size: number): Uint8Array<ArrayBuffer> {
  const larger = new Uint8Array(Math.max(size, 2 * bytes.length));
  larger.set(bytes);
  return larger;
}

/** Copies what fits of the bytes from `start` on, and returns how many that is. */
export function copyFrom(bytes: Uint8Array, start: number, into: Uint8Array): number {
  const part = bytes.subarray(start, start + into.length);
  into.set(part);
  return part.length;
}

/** The big-endian 32 bits at `at`. */
export function wordAt(bytes: Uint8Array, at: number): number {
  return ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;
}

/** A big-endian unsigned integer of any width. */
export function readUnsigned(bytes: Uint8Array, from = 0, to = bytes.length): number {
  let value = 0;
  for (let at = from; at < to; at++) value = value * 256 + bytes[at];
  return value;
}

/** A big-endian integer of any width, in two's complement. */
export function readSigned(bytes: Uint8Array, from = 0, to = bytes.length): number {
  // Starting from -1 extends the sign.
  let value = bytes[from] >= 0x80 ? -1 : 0;
  for (let at = from; at < to; at++) value = value * 256 + bytes[at];
  return value;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) {
    if (a[at] !== b[at]) return false;
  }
  return true;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** Whether an odd number of a byte's bits are set. */
export function hasOddParity(byte: number): boolean {
  const nibble = (byte ^ (byte >> 4)) & 0x0f;
  // Bit n of this constant is the parity of n.
  return ((0x6996 >> nibble) & 1) === 1;
}

/** The low 8 bits of the sum of some bytes. */
export function byteSum(bytes: Uint8Array, from = 0, to = bytes.length): number {
  let sum = 0;
  for (let at = from; at < to; at++) sum += bytes[at];
  return sum & 0xff;
}

/** A byte with its bits in the opposite order. */
export function reverseBits(byte: number): number {
  const nibblesSwapped = (byte >> 4) | ((byte & 0x0f) << 4);
  const pairsSwapped = ((nibblesSwapped & 0xcc) >> 2) | ((nibblesSwapped & 0x33) << 2);
  return ((pairsSwapped & 0xaa) >> 1) | ((pairsSwapped & 0x55) << 1);
}
