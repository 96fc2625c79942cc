/** Reads a NAL unit's bits, dropping emulation prevention bytes (ITU-T H.264 7.4.1). Past the end it gives zeros. */
export class NalReader {
  overran = false;
  /** Bits read so far. */
  position = 0;
  private byte = 0;
  private bitsLeft = 0;
  private zeros = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private at: number,
    private readonly end: number,
  ) {}

  bits(count: number): number {
    let value = 0;
    this.position += count;
    while (count > 0) {
      if (this.bitsLeft === 0) this.load();
      const taken = Math.min(count, this.bitsLeft);
      this.bitsLeft -= taken;
      value = value * (1 << taken) + ((this.byte >> this.bitsLeft) & ((1 << taken) - 1));
      count -= taken;
    }
    return value;
  }

  flag(): boolean {
    return this.bits(1) === 1;
  }

  skip(count: number): this {
    for (; count > 0 && !this.overran; count -= 8) this.bits(Math.min(count, 8));
    return this;
  }

  /** ue(v), 9.1. */
  unsigned(): number {
    let zeros = 0;
    while (zeros < 32 && this.bits(1) === 0) zeros++;
    if (zeros === 32) this.overran = true;
    return zeros === 0 ? 0 : 2 ** zeros - 1 + this.bits(zeros);
  }

  /** se(v), 9.1.1. */
  signed(): number {
    const code = this.unsigned();
    return code % 2 === 1 ? (code + 1) / 2 : -code / 2;
  }

  skipCodes(count: number): this {
    for (; count > 0 && !this.overran; count--) this.unsigned();
    return this;
  }

  private load(): void {
    if (this.zeros >= 2 && this.at < this.end && this.bytes[this.at] === 3) {
      this.at++;
      this.zeros = 0;
    }
    this.overran ||= this.at >= this.end;
    this.byte = this.at < this.end ? this.bytes[this.at++] : 0;
    this.zeros = this.byte === 0 ? this.zeros + 1 : 0;
    this.bitsLeft = 8;
  }
}
