import type { Heap } from '../heap.js';
import { ASSEMBLER_COUNTER, ASSEMBLER_CURSOR, ASSEMBLER_REMAINING, ROUTE_CALLER, ROUTE_DROP } from '../tables.js';

const PACKET_SIZE = 188;

export function stripPackets({ bytes, words }: Heap, at: number, end: number, stride: number, routes: number): number {
  for (; at < end; at += stride) {
    if (bytes[at] !== 0x47 || bytes[at + stride] !== 0x47) break;
    const header = (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    const route = words[(routes >> 2) + ((header >> 8) & 0x1fff)];
    if (route === ROUTE_DROP) continue;
    const outlet = route >> 2;
    if (route === ROUTE_CALLER || (header & 0xc000df) !== (0x10 | words[outlet + ASSEMBLER_COUNTER])) break;
    let skip = 4;
    if (header & 0x20) {
      skip += 1 + bytes[at + 4];
      if (skip >= PACKET_SIZE || (skip > 5 && bytes[at + 5] >= 0x80)) break;
    }
    const size = PACKET_SIZE - skip;
    if (words[outlet + ASSEMBLER_REMAINING] < size) break;
    bytes.copyWithin(words[outlet + ASSEMBLER_CURSOR], at + skip, at + PACKET_SIZE);
    words[outlet + ASSEMBLER_CURSOR] += size;
    words[outlet + ASSEMBLER_COUNTER] = (header + 1) & 0x0f;
    words[outlet + ASSEMBLER_REMAINING] -= size;
  }
  return at;
}
