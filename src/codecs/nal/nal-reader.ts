const EMULATION_PREVENTION_BYTE = 3;
/** No Exp-Golomb code has this many leading zeros. */
const INVALID_CODE_ZEROS = 32;

/**
 * Reads a NAL unit's bits, dropping emulation prevention bytes (ITU-T H.264 7.4.1). Past the end it gives zeros and
 * sets `overran`, for one check afterwards.
 */
export class NalReader {
  overran = false;
  /** How many bits have been read. */
  position = 0;
  private byte = 0;
  private bitsLeft = 0;
  /** How many zero bytes in a row have just been loaded. */
  private zeroRun = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private at: number,
    private readonly end: number,
  ) {}

  /** u(n). */
  bits(count: number): number {
    let value = 0;
    this.position += count;
    while (count > 0) {
      if (this.bitsLeft === 0) this.loadByte();
      const taken = Math.min(count, this.bitsLeft);
      this.bitsLeft -= taken;
      const part = (this.byte >> this.bitsLeft) & ((1 << taken) - 1);
      // A shift would overflow at 32 bits.
      value = value * (1 << taken) + part;
      count -= taken;
    }
    return value;
  }

  flag(): boolean {
    return this.bits(1) === 1;
  }

  skip(count: number): void {
    for (let left = count; left > 0 && !this.overran; left -= 8) this.bits(Math.min(left, 8));
  }

  /** ue(v), an unsigned Exp-Golomb code (9.1). */
  unsigned(): number {
    let zeros = 0;
    while (zeros < INVALID_CODE_ZEROS && this.bits(1) === 0) zeros++;
    if (zeros === INVALID_CODE_ZEROS) this.overran = true;
    return zeros === 0 ? 0 : 2 ** zeros - 1 + this.bits(zeros);
  }

  /** se(v), a signed Exp-Golomb code (9.1.1). */
  signed(): number {
    const code = this.unsigned();
    return code % 2 === 1 ? (code + 1) / 2 : -code / 2;
  }

  /** Steps over `count` Exp-Golomb codes, signed or not. */
  skipCodes(count: number): void {
    for (let left = count; left > 0 && !this.overran; left--) this.unsigned();
  }

  private loadByte(): void {
    const mayBeEscape = this.zeroRun >= 2 && this.at < this.end;
    if (mayBeEscape && this.bytes[this.at] === EMULATION_PREVENTION_BYTE) {
      this.at++;
      this.zeroRun = 0;
    }
    if (this.at < this.end) {
      this.byte = this.bytes[this.at++];
    } else {
      this.byte = 0;
      this.overran = true;
    }
    this.zeroRun = this.byte === 0 ? this.zeroRun + 1 : 0;
    this.bitsLeft = 8;
  }
}
