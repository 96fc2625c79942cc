import type { Heap } from '../heap.js';
import type { Routines } from '../kernel.js';
import {
  PART_IS_RANDOM_ACCESS,
  PART_STARTS_PES,
  PES_PART_ADDRESS,
  PES_PART_FLAGS,
  PES_PART_NEXT,
  PES_PART_SIZE,
  RANDOM_ACCESS_FIELD_SIZE,
  SENDER_CLOSES,
  SENDER_COUNTER,
  SENDER_OPENS,
  SENDER_PART,
  SENDER_PID,
  SENDER_QUOTA,
  SENDER_SENT,
  SENDER_WORDS,
  TS_HEADER_SIZE,
  TS_PACKET_SIZE,
  TS_SYNC_BYTE,
} from '../tables.js';

const PAYLOAD_SIZE = TS_PACKET_SIZE - TS_HEADER_SIZE;
const NEVER = 0x7fffffff;

// The header of a transport packet (ISO/IEC 13818-1 2.4.3.2): a flag of its second byte, and the fields of its fourth.
const PAYLOAD_UNIT_START_INDICATOR = 0x40;
const HAS_ADAPTATION_FIELD = 0x20;
const HAS_PAYLOAD = 0x10;
const CONTINUITY_COUNTER = 0x0f;
/** A flag of the adaptation field. */
const RANDOM_ACCESS_INDICATOR = 0x40;
const STUFFING_BYTE = 0xff;

export function createTransportPacker(heap: Heap): Routines['packTransport'] {
  return (senders, senderCount, slotCount, output) => {
    const { words } = heap;
    const first = senders >> 2;
    const end = first + senderCount * SENDER_WORDS;
    for (let sender = first; sender < end; sender += SENDER_WORDS) setNextRange(words, sender, 0, slotCount);
    for (let slot = 0; slot < slotCount; slot++) {
      let chosen = first;
      let earliestClose = NEVER;
      for (let sender = first; sender < end; sender += SENDER_WORDS) {
        const closes = words[sender + SENDER_CLOSES];
        if (words[sender + SENDER_OPENS] > slot || closes >= earliestClose) continue;
        chosen = sender;
        earliestClose = closes;
      }
      putPacket(heap, chosen, output + slot * TS_PACKET_SIZE);
      setNextRange(words, chosen, words[chosen + SENDER_SENT] + 1, slotCount);
    }
  };
}

function setNextRange(words: Int32Array, sender: number, sent: number, slotCount: number): void {
  const quota = words[sender + SENDER_QUOTA];
  words[sender + SENDER_SENT] = sent;
  if (sent === quota) {
    words[sender + SENDER_OPENS] = NEVER;
    return;
  }
  words[sender + SENDER_OPENS] = Math.floor((sent * slotCount) / quota);
  words[sender + SENDER_CLOSES] = Math.ceil(((sent + 1) * slotCount) / quota);
}

function putPacket({ bytes, words }: Heap, sender: number, packet: number): void {
  const pid = words[sender + SENDER_PID];
  const part = words[sender + SENDER_PART] >> 2;
  const field = packet + TS_HEADER_SIZE;
  bytes[packet] = TS_SYNC_BYTE;
  bytes[packet + 1] = pid >> 8;
  bytes[packet + 2] = pid;
  bytes[packet + 3] = HAS_PAYLOAD;
  if (part === 0) {
    bytes.fill(STUFFING_BYTE, field, field + PAYLOAD_SIZE);
    return;
  }
  const counter = words[sender + SENDER_COUNTER];
  const address = words[part + PES_PART_ADDRESS];
  const left = words[part + PES_PART_SIZE];
  const flags = words[part + PES_PART_FLAGS];
  const isRandomAccess = (flags & PART_IS_RANDOM_ACCESS) !== 0;
  const size = Math.min(left, isRandomAccess ? PAYLOAD_SIZE - RANDOM_ACCESS_FIELD_SIZE : PAYLOAD_SIZE);
  const fieldSize = PAYLOAD_SIZE - size;

  bytes[packet + 3] |= counter;
  if (flags & PART_STARTS_PES) bytes[packet + 1] |= PAYLOAD_UNIT_START_INDICATOR;
  if (fieldSize > 0) {
    bytes[packet + 3] |= HAS_ADAPTATION_FIELD;
    bytes.fill(STUFFING_BYTE, field, field + fieldSize);
    bytes[field] = fieldSize - 1;
    if (fieldSize > 1) bytes[field + 1] = isRandomAccess ? RANDOM_ACCESS_INDICATOR : 0;
  }
  bytes.copyWithin(field + fieldSize, address, address + size);

  words[sender + SENDER_COUNTER] = (counter + 1) & CONTINUITY_COUNTER;
  words[part + PES_PART_ADDRESS] = address + size;
  words[part + PES_PART_SIZE] = left - size;
  words[part + PES_PART_FLAGS] = 0;
  if (size === left) words[sender + SENDER_PART] = words[part + PES_PART_NEXT];
}
