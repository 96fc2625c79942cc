const WINDOW: usize = 64;
const BATCH: usize = 256 * WINDOW;

/** The windows of one batch that may hold a start code. It lies below the host's first address. */
const suspects = memory.data(4 * 256, 4);

/**
 * Wherever 00 00 01 lies, one aligned pair of its bytes is 00 00 or 00 01: zero under this mask.
 * Loaded from memory, it stays in a register; V8 would rebuild a constant on every round.
 */
const pairMask = memory.data<u16>([0xfeff]);

/**
 * Lists the address of every 00 00 01 that begins in [from, to), and returns how many there are.
 * It reads two bytes past `to`, so a code that straddles two calls is found by the first.
 */
export function scanStartCodes(from: usize, to: usize, table: usize): i32 {
  // Each window starts one byte before a cache line, so that the loads of the first pass are aligned.
  let at = min(from | (WINDOW - 1), to);
  let next = scanBytes(from, at, table);
  while (at + 2 * WINDOW <= to) {
    const end = at + min(BATCH, (to - at) & ~(2 * WINDOW - 1));
    const last = listSuspects(at, end);
    for (let suspect = suspects; suspect < last; suspect += 4) next = scanWindow(<usize>load<u32>(suspect), next);
    at = end;
  }
  return <i32>((scanBytes(at, to, next) - table) >> 2);
}

/** The first pass has no branch on the data: a few windows in a hundred are suspects, and nothing predicts which. */
function listSuspects(at: usize, end: usize): usize {
  let next = suspects;
  const mask = v128.load16_splat(pairMask);
  const zero = i16x8.splat(0);
  for (; at < end; at += 2 * WINDOW) {
    const a = i16x8.min_u(v128.and(v128.load(at, 1), mask), v128.and(v128.load(at, 17), mask));
    const b = i16x8.min_u(v128.and(v128.load(at, 33), mask), v128.and(v128.load(at, 49), mask));
    const c = i16x8.min_u(v128.and(v128.load(at, 65), mask), v128.and(v128.load(at, 81), mask));
    const d = i16x8.min_u(v128.and(v128.load(at, 97), mask), v128.and(v128.load(at, 113), mask));
    const hits = i8x16.bitmask(
      i8x16.narrow_i16x8_s(i16x8.eq(i16x8.min_u(a, b), zero), i16x8.eq(i16x8.min_u(c, d), zero)),
    );
    store<u32>(next, <u32>at);
    next += usize((hits & 0xff) != 0) << 2;
    store<u32>(next, <u32>(at + WINDOW));
    next += usize(hits > 0xff) << 2;
  }
  return next;
}

function scanWindow(at: usize, next: usize): usize {
  let found = codesIn16(at) | (codesIn16(at + 16) << 16) | (codesIn16(at + 32) << 32) | (codesIn16(at + 48) << 48);
  for (; found != 0; found &= found - 1) {
    store<u32>(next, <u32>at + <u32>ctz(found));
    next += 4;
  }
  return next;
}

/** One bit for each of 16 bytes, set where a start code begins. */
function codesIn16(at: usize): u64 {
  const misfit = v128.or(v128.or(v128.load(at), v128.load(at, 1)), v128.xor(v128.load(at, 2), i8x16.splat(1)));
  return <u64>i8x16.bitmask(i8x16.eq(misfit, i8x16.splat(0)));
}

function scanBytes(at: usize, to: usize, next: usize): usize {
  for (; at < to; at++) {
    if (load<u16>(at) != 0 || load<u8>(at, 2) != 1) continue;
    store<u32>(next, <u32>at);
    next += 4;
  }
  return next;
}
