// The scan makes two passes over each batch of cache lines. The first lists the lines that may hold a start code, and
// the second looks closely at those candidates alone.

const LINE_SIZE: usize = 64;
/** The first pass tests two lines at a time. */
const LINE_PAIR_SIZE: usize = 2 * LINE_SIZE;
const LINES_PER_BATCH = 256;
const BATCH_SIZE: usize = <usize>LINES_PER_BATCH * LINE_SIZE;
const ADDRESS_SIZE = 4;

/** The addresses of one batch's candidates. This table lies below the first address that the caller's heap uses. */
const candidates = memory.data(ADDRESS_SIZE * LINES_PER_BATCH, ADDRESS_SIZE);

/**
 * Wherever 00 00 01 lies, one aligned pair of its bytes is 00 00 or 00 01, which is zero under this mask.
 * A mask that is loaded from memory stays in a register, whereas V8 would rebuild a constant on every round.
 */
const pairMask = memory.data<u16>([0xfeff]);

/**
 * Lists at `codes` the address of every 00 00 01 that begins in [from, to), and returns how many there are. The scan
 * reads two bytes past `to`, so a start code that straddles two calls is found by the first.
 */
export function scanStartCodes(from: usize, to: usize, codes: usize): i32 {
  // Each line is taken from one byte before its boundary, so that the loads of the first pass are aligned.
  let at = min(from | (LINE_SIZE - 1), to);
  let next = scanBytes(from, at, codes);
  while (at + LINE_PAIR_SIZE <= to) {
    const sizeOfWholePairs = (to - at) & ~(LINE_PAIR_SIZE - 1);
    const batchEnd = at + min(BATCH_SIZE, sizeOfWholePairs);
    const candidatesEnd = listCandidates(at, batchEnd);
    for (let candidate = candidates; candidate < candidatesEnd; candidate += ADDRESS_SIZE) {
      next = scanLine(<usize>load<u32>(candidate), next);
    }
    at = batchEnd;
  }
  next = scanBytes(at, to, next);
  return <i32>((next - codes) / ADDRESS_SIZE);
}

/**
 * Fills `candidates`, and returns the address after the last. A few lines in a hundred are candidates and nothing
 * predicts which, so there is no branch on the data: every line is stored, and only a candidate is kept.
 */
function listCandidates(at: usize, end: usize): usize {
  let next = candidates;
  const mask = v128.load16_splat(pairMask);
  const zero = i16x8.splat(0);
  for (; at < end; at += LINE_PAIR_SIZE) {
    // The minimum of several masked pairs is zero if any of them is.
    const a = i16x8.min_u(v128.and(v128.load(at, 1), mask), v128.and(v128.load(at, 17), mask));
    const b = i16x8.min_u(v128.and(v128.load(at, 33), mask), v128.and(v128.load(at, 49), mask));
    const c = i16x8.min_u(v128.and(v128.load(at, 65), mask), v128.and(v128.load(at, 81), mask));
    const d = i16x8.min_u(v128.and(v128.load(at, 97), mask), v128.and(v128.load(at, 113), mask));
    const zerosInFirstLine = i16x8.eq(i16x8.min_u(a, b), zero);
    const zerosInSecondLine = i16x8.eq(i16x8.min_u(c, d), zero);
    // The low byte is for the first line, and the high byte for the second.
    const hits = i8x16.bitmask(i8x16.narrow_i16x8_s(zerosInFirstLine, zerosInSecondLine));
    store<u32>(next, <u32>at);
    next += usize((hits & 0xff) != 0) * ADDRESS_SIZE;
    store<u32>(next, <u32>(at + LINE_SIZE));
    next += usize(hits > 0xff) * ADDRESS_SIZE;
  }
  return next;
}

/** Lists the start codes of one line from `next` on, and returns the address after the last. */
function scanLine(at: usize, next: usize): usize {
  let found = codesIn16(at) | (codesIn16(at + 16) << 16) | (codesIn16(at + 32) << 32) | (codesIn16(at + 48) << 48);
  while (found != 0) {
    store<u32>(next, <u32>at + <u32>ctz(found));
    next += ADDRESS_SIZE;
    // This clears the lowest bit that is set.
    found &= found - 1;
  }
  return next;
}

/** One bit for each of 16 bytes, set where a start code begins. */
function codesIn16(at: usize): u64 {
  const firstTwoBytes = v128.or(v128.load(at), v128.load(at, 1));
  const mismatch = v128.or(firstTwoBytes, v128.xor(v128.load(at, 2), i8x16.splat(1)));
  return <u64>i8x16.bitmask(i8x16.eq(mismatch, i8x16.splat(0)));
}

/** Does the work of `scanLine` a byte at a time, for the ends of the range. */
function scanBytes(at: usize, to: usize, next: usize): usize {
  for (; at < to; at++) {
    if (load<u16>(at) != 0 || load<u8>(at, 2) != 1) continue;
    store<u32>(next, <u32>at);
    next += ADDRESS_SIZE;
  }
  return next;
}
