/** Fields to write, each as its value and its size in bits. */
export type BitFields = [value: number, bitCount: number][];

/** The fields, most significant bit first, with zeros up to the next byte. */
export function packBits(fields: BitFields): Uint8Array {
  const bitCount = fields.reduce((sum, [, count]) => sum + count, 0);
  const bytes = new Uint8Array(Math.ceil(bitCount / 8));
  let position = 0;
  for (const [value, count] of fields) {
    for (let bit = count - 1; bit >= 0; bit--, position++) {
      bytes[position >> 3] |= ((value >> bit) & 1) << (7 - (position & 7));
    }
  }
  return bytes;
}
