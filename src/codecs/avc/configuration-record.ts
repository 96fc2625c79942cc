/** An AVCDecoderConfigurationRecord. Undefined where it is not one. */
export function readAvcConfiguration(
  record: Uint8Array,
): { lengthSize: number; parameterSets: Uint8Array[] } | undefined {
  const parameterSets: Uint8Array[] = [];
  let at = 5;
  for (const mask of [0x1f, 0xff]) {
    for (let count = record[at++] & mask; count > 0; count--) {
      const size = (record[at] << 8) | record[at + 1];
      parameterSets.push(record.slice(at + 2, (at += 2 + size)));
    }
  }
  return record[0] === 1 && at <= record.length ? { lengthSize: (record[4] & 3) + 1, parameterSets } : undefined;
}
