import type { Heap } from '../heap.js';
import type { Routines } from '../kernel.js';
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
} from '../tables.js';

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

export function createPacketStripper(heap: Heap): Routines['stripPackets'] {
  return (at, end, stride, routes) => {
    const { bytes, words } = heap;
    for (; at < end; at += stride) {
      // The next packet's sync byte vouches for this one's length.
      if (bytes[at] !== TS_SYNC_BYTE || bytes[at + stride] !== TS_SYNC_BYTE) break;
      const header = (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
      const pid = (header >> 8) & (PID_COUNT - 1);
      const route = words[(routes >> 2) + pid];
      if (route === ROUTE_DROP) continue;
      if (route === ROUTE_CALLER) break;
      const assembler = route >> 2;
      const isOrdinary = (header & CHECKED_BITS) === (HAS_PAYLOAD | words[assembler + ASSEMBLER_COUNTER]);
      if (!isOrdinary) break;

      let headerSize = TS_HEADER_SIZE;
      if (header & HAS_ADAPTATION_FIELD) {
        const adaptationFieldLength = bytes[at + 4];
        headerSize += 1 + adaptationFieldLength;
        if (headerSize >= TS_PACKET_SIZE) break;
        const isDiscontinuous = adaptationFieldLength > 0 && (bytes[at + 5] & DISCONTINUITY_INDICATOR) !== 0;
        if (isDiscontinuous) break;
      }
      const payloadSize = TS_PACKET_SIZE - headerSize;
      if (payloadSize > words[assembler + ASSEMBLER_REMAINING]) break;

      bytes.copyWithin(words[assembler + ASSEMBLER_CURSOR], at + headerSize, at + TS_PACKET_SIZE);
      words[assembler + ASSEMBLER_CURSOR] += payloadSize;
      words[assembler + ASSEMBLER_COUNTER] = (header + 1) & CONTINUITY_COUNTER;
      words[assembler + ASSEMBLER_REMAINING] -= payloadSize;
    }
    return at;
  };
}
