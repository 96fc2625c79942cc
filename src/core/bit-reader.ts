/** Reads bits, most significant first. Past the end it gives zeros and sets `overran`, for one check afterwards. */
export class BitReader {
  /** Bits from the start of `bytes`. */
  position: number;

  constructor(
    private readonly bytes: Uint8Array,
    startByte = 0,
    private readonly endByte = bytes.length,
  ) {
    this.position = 8 * startByte;
  }

  get overran(): boolean {
    return this.position > 8 * this.endByte;
  }

  /** Up to 32 bits. */
  bits(count: number): number {
    if (count > 24) return this.bits(count - 16) * 65536 + this.bits(16);
    const value = this.peek(count);
    this.position += count;
    return value;
  }

  /** Up to 24 bits, without moving on. */
  peek(count: number): number {
    if (count === 0) return 0;
    const at = Math.floor(this.position / 8);
    const word = (this.byte(at) << 24) | (this.byte(at + 1) << 16) | (this.byte(at + 2) << 8) | this.byte(at + 3);
    return (word << (this.position & 7)) >>> (32 - count);
  }

  flag(): boolean {
    return this.bits(1) === 1;
  }

  skip(count: number): this {
    this.position += count;
    return this;
  }

  private byte(at: number): number {
    return at < this.endByte ? this.bytes[at] : 0;
  }
}
