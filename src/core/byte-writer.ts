import { enlarged, putHex, viewOf } from './bytes.js';

/** Appends big-endian values to a buffer that grows. Negative numbers are written in two's complement. */
export class ByteWriter {
  length = 0;
  private buffer = new Uint8Array(256);
  private view = viewOf(this.buffer);

  /** A view of what has been written, good until the next write. */
  get written(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  u8(value: number): this {
    const at = this.reserve(1);
    this.buffer[at] = value;
    return this;
  }

  u16(value: number): this {
    const at = this.reserve(2);
    this.view.setUint16(at, value);
    return this;
  }

  u32(value: number): this {
    const at = this.reserve(4);
    this.view.setUint32(at, value);
    return this;
  }

  u64(value: number): this {
    return this.u32(Math.floor(value / 2 ** 32)).u32(value);
  }

  bytes(bytes: Uint8Array): this {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
    return this;
  }

  hex(text: string): this {
    const at = this.reserve(text.length / 2);
    putHex(text, this.buffer, at);
    return this;
  }

  zeros(count: number): this {
    const at = this.reserve(count);
    this.buffer.fill(0, at, this.length);
    return this;
  }

  /** Puts the number of bytes written since `at` into the two bytes before it. */
  endLength(at: number): void {
    this.view.setUint16(at - 2, this.length - at);
  }

  setByte(at: number, value: number): void {
    this.buffer[at] = value;
  }

  /** Forgets the first `count` bytes. */
  drop(count: number): void {
    this.buffer.copyWithin(0, count, this.length);
    this.length -= count;
  }

  private reserve(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.buffer.length) {
      this.buffer = enlarged(this.buffer, this.length);
      this.view = viewOf(this.buffer);
    }
    return at;
  }
}
