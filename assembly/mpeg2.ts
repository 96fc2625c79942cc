const PICTURE: u32 = 0x00;
const LAST_SLICE: u32 = 0xaf;
const EXTENSION: u32 = 0xb5;
const GROUP: u32 = 0xb8;

/** Turns a table of start codes into header rows, laid out as src/kernel/rows.ts says. Returns the row count. */
export function extractMpeg2(codes: usize, count: i32, rows: usize): i32 {
  let next = rows;
  let inSlices = false;
  for (let i = 0; i < count; i++) {
    const at = <usize>load<u32>(codes + ((<usize>i) << 2));
    const code = <u32>load<u8>(at, 3);
    const isSlice = code != PICTURE && code <= LAST_SLICE;
    if (!isSlice || !inSlices) {
      store<u32>(next, <u32>at);
      next += 8;
    }
    store<u32>(next - 4, code | (fieldsOf(code, at) << 8));
    inSlices = isSlice;
  }
  return <i32>((next - rows) >> 3);
}

function fieldsOf(code: u32, at: usize): u32 {
  if (code == PICTURE) return (<u32>bswap<u16>(load<u16>(at, 4))) >> 3;
  if (code == GROUP) return ((<u32>load<u8>(at, 7)) >> 5) & 3;
  if (code != EXTENSION) return 0;
  const identifier = (<u32>load<u8>(at, 4)) >> 4;
  const structure = (<u32>load<u8>(at, 6)) & 3;
  const flags = <u32>load<u8>(at, 7);
  const progressive = (<u32>load<u8>(at, 8)) >> 7;
  return identifier | (structure << 4) | ((flags >> 7) << 6) | (((flags >> 1) & 1) << 7) | (progressive << 8);
}
