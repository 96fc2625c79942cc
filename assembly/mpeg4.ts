const VOP: u32 = 0xb6;

/** Turns a table of start codes into header rows, laid out as src/kernel/rows.ts says. Returns the row count. */
export function extractMpeg4(codes: usize, count: i32, rows: usize): i32 {
  for (let i = 0; i < count; i++, rows += 8) {
    const at = <usize>load<u32>(codes + ((<usize>i) << 2));
    const code = <u32>load<u8>(at, 3);
    store<u32>(rows, <u32>at);
    store<u32>(rows, code == VOP ? code | (((<u32>load<u8>(at, 4)) >> 6) << 8) : code, 4);
  }
  return count;
}
