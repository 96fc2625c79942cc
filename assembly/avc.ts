/** A first_mb_in_slice with more leading zeros than this is damage. */
const MAX_ZEROS: u64 = 20;

/** Turns a table of start codes into header rows, laid out as src/kernel/rows.ts says. Returns the row count. */
export function extractAvc(codes: usize, count: i32, rows: usize): i32 {
  for (let i = 0; i < count; i++, rows += 8) {
    const at = <usize>load<u32>(codes + ((<usize>i) << 2));
    const header = <u32>load<u8>(at, 3);
    const type = header & 0x1f;
    store<u32>(rows, <u32>at);
    store<u32>(rows, type == 1 || type == 2 || type == 5 ? header | (sliceFields(at) << 8) : header, 4);
  }
  return count;
}

/** A slice header opens with two Exp-Golomb codes: first_mb_in_slice and slice_type (ITU-T H.264 7.3.3). */
function sliceFields(at: usize): u32 {
  const bits = bswap<u64>(load<u64>(at, 4));
  const zeros = min(clz(bits), MAX_ZEROS);
  const rest = bits << (2 * zeros + 1);
  const code = <u32>(rest >> (63 - 2 * min(clz(rest), 3)));
  return ((code + 4) % 5) | (u32(zeros == 0) << 3);
}
