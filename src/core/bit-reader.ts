/** A 32-bit load that begins at a byte boundary holds at least this many bits from any position in its first byte. */
const MAX_PEEK_BITS = 24;

/** Reads bits, most significant first. Reads past the end give zeros, so a parser checks `overran` once, afterwards. */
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

  /** Reads up to 32 bits. */
  bits(count: number): number {
    if (count > MAX_PEEK_BITS) {
      const high = this.bits(count - 16);
      const low = this.bits(16);
      return high * 0x10000 + low;
    }
    const value = this.peek(count);
    this.position += count;
    return value;
  }

  /** Reads up to 24 bits, and leaves the position as it is. */
  peek(count: number): number {
    if (count === 0) return 0;
    const at = Math.floor(this.position / 8);
    const word = (this.byte(at) << 24) | (this.byte(at + 1) << 16) | (this.byte(at + 2) << 8) | this.byte(at + 3);
    const bitsAlreadyRead = this.position & 7;
    return (word << bitsAlreadyRead) >>> (32 - count);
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
