const PACKET_SIZE: usize = 188;
const ROUTE_DROP: usize = 0;
const ROUTE_HOST: usize = 1;

/**
 * Copies the payloads of plain transport packets to their outlets, laid out as src/kernel/rows.ts says. Stops at the
 * first packet that starts a PES packet or is in any way unusual, and returns its address.
 */
export function stripPackets(at: usize, end: usize, stride: usize, routes: usize): usize {
  for (; at < end; at += stride) {
    // The next packet's sync byte vouches for this one's length.
    if (load<u8>(at) != 0x47 || load<u8>(at + stride) != 0x47) break;
    const header = bswap<u32>(load<u32>(at));
    const outlet = <usize>load<u32>(routes + <usize>((header >> 6) & 0x7ffc));
    if (outlet == ROUTE_DROP) continue;
    // No error, no start, not scrambled, a payload, and the counter that is due.
    if (outlet == ROUTE_HOST || (header & 0xc000df) != (0x10 | load<u32>(outlet, 4))) break;
    let skip: usize = 4;
    if (header & 0x20) {
      skip += 1 + <usize>load<u8>(at, 4);
      if (skip >= PACKET_SIZE || (skip > 5 && load<u8>(at, 5) >= 0x80)) break;
    }
    const size = PACKET_SIZE - skip;
    const remaining = load<i32>(outlet, 8) - <i32>size;
    if (remaining < 0) break;
    const cursor = <usize>load<u32>(outlet);
    if (skip == 4) copyWholePayload(cursor, at + 4);
    else memory.copy(cursor, at + skip, size);
    store<u32>(outlet, <u32>(cursor + size));
    store<u32>(outlet, (header + 1) & 0x0f, 4);
    store<i32>(outlet, remaining, 8);
  }
  return at;
}

/** 184 bytes. memory.copy is a call out of WebAssembly, which costs more than so short a copy. */
function copyWholePayload(to: usize, from: usize): void {
  for (let at: usize = 0; at < 160; at += 32) {
    v128.store(to + at, v128.load(from + at));
    v128.store(to + at, v128.load(from + at, 16), 16);
  }
  v128.store(to, v128.load(from, 160), 160);
  store<u64>(to, load<u64>(from, 176), 176);
}
