import {
  ASSEMBLER_COUNTER,
  ASSEMBLER_CURSOR,
  ASSEMBLER_REMAINING,
  PID_COUNT,
  ROUTE_CALLER,
  ROUTE_DROP,
  TS_HEADER_SIZE,
  TS_PACKET_SIZE,
  TS_SYNC_BYTE,
} from '../src/kernel/tables';
import { loadWord, storeWord } from './words';

// The header of a transport packet, read as one big-endian number (ISO/IEC 13818-1 2.4.3.2).
const TRANSPORT_ERROR_INDICATOR = 0x800000;
const PAYLOAD_UNIT_START_INDICATOR = 0x400000;
const SCRAMBLING_CONTROL = 0xc0;
const HAS_ADAPTATION_FIELD = 0x20;
const HAS_PAYLOAD = 0x10;
const CONTINUITY_COUNTER = 0x0f;
/** In an ordinary packet these bits are clear, but for HAS_PAYLOAD and the expected continuity counter. */
const CHECKED_BITS =
  TRANSPORT_ERROR_INDICATOR | PAYLOAD_UNIT_START_INDICATOR | SCRAMBLING_CONTROL | HAS_PAYLOAD | CONTINUITY_COUNTER;
/** The first flag of the adaptation field. */
const DISCONTINUITY_INDICATOR = 0x80;

/**
 * Appends the payloads of ordinary transport packets to their PES assemblers. Stops at the first packet that starts a
 * PES packet or is in any way unusual, and returns its address.
 */
export function stripPackets(at: usize, end: usize, stride: usize, routes: usize): usize {
  for (; at < end; at += stride) {
    // The next packet's sync byte vouches for this one's length.
    if (<i32>load<u8>(at) != TS_SYNC_BYTE || <i32>load<u8>(at + stride) != TS_SYNC_BYTE) break;
    const header = bswap<i32>(load<i32>(at));
    const pid = (header >> 8) & (PID_COUNT - 1);
    const route = <i32>loadWord(routes, pid);
    if (route == ROUTE_DROP) continue;
    if (route == ROUTE_CALLER) break;
    const assembler = <usize>route;
    const expectedCounter = <i32>loadWord(assembler, ASSEMBLER_COUNTER);
    const isOrdinary = (header & CHECKED_BITS) == (HAS_PAYLOAD | expectedCounter);
    if (!isOrdinary) break;

    let headerSize = TS_HEADER_SIZE;
    if (header & HAS_ADAPTATION_FIELD) {
      const adaptationFieldLength = <i32>load<u8>(at, 4);
      headerSize += 1 + adaptationFieldLength;
      if (headerSize >= TS_PACKET_SIZE) break;
      const isDiscontinuous = adaptationFieldLength > 0 && ((<i32>load<u8>(at, 5)) & DISCONTINUITY_INDICATOR) != 0;
      if (isDiscontinuous) break;
    }
    const payloadSize = TS_PACKET_SIZE - headerSize;
    const remaining = <i32>loadWord(assembler, ASSEMBLER_REMAINING) - payloadSize;
    if (remaining < 0) break;

    const cursor = loadWord(assembler, ASSEMBLER_CURSOR);
    if (headerSize == TS_HEADER_SIZE) copyFullPayload(cursor, at + TS_HEADER_SIZE);
    else memory.copy(cursor, at + headerSize, payloadSize);
    storeWord(assembler, ASSEMBLER_CURSOR, cursor + payloadSize);
    storeWord(assembler, ASSEMBLER_COUNTER, (header + 1) & CONTINUITY_COUNTER);
    storeWord(assembler, ASSEMBLER_REMAINING, remaining);
  }
  return at;
}

/** Copies 184 bytes, as 5 × 32 + 16 + 8. memory.copy is a call out of WebAssembly, which costs more than the copy. */
export function copyFullPayload(to: usize, from: usize): void {
  for (let at: usize = 0; at < 160; at += 32) {
    v128.store(to + at, v128.load(from + at));
    v128.store(to + at, v128.load(from + at, 16), 16);
  }
  v128.store(to, v128.load(from, 160), 160);
  store<u64>(to, load<u64>(from, 176), 176);
}
