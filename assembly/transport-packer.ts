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
  WORD_SIZE,
} from '../src/kernel/tables';
import { copyFullPayload } from './transport';
import { loadWord, storeWord } from './words';

const SENDER_SIZE: usize = SENDER_WORDS * WORD_SIZE;
const PAYLOAD_SIZE: u32 = TS_PACKET_SIZE - TS_HEADER_SIZE;
const NEVER: u32 = 0x7fffffff;

// The header of a transport packet, as one big-endian number (ISO/IEC 13818-1 2.4.3.2).
const PAYLOAD_UNIT_START_INDICATOR: u32 = 0x400000;
const HAS_ADAPTATION_FIELD: u32 = 0x20;
const HAS_PAYLOAD: u32 = 0x10;
const CONTINUITY_COUNTER: u32 = 0x0f;
/** A flag of the adaptation field. */
const RANDOM_ACCESS_INDICATOR: u8 = 0x40;
const STUFFING_BYTE: u8 = 0xff;

/**
 * Writes `slotCount` packets, which is the sum of the senders' quotas. Each sender's packets are spread evenly: its share
 * of the slots gives each packet a range of them, and the packet whose range closes first goes first.
 */
export function packTransport(senders: usize, senderCount: i32, slotCount: u32, output: usize): void {
  const end = senders + <usize>senderCount * SENDER_SIZE;
  for (let sender = senders; sender < end; sender += SENDER_SIZE) setNextRange(sender, 0, slotCount);
  let slot: u32 = 0;
  while (slot < slotCount) {
    const chosen = chooseSender(senders, end, slot);
    const count = countTurns(chosen, earliestCloseOfOthers(senders, end, chosen), slot, slotCount);
    putPackets(chosen, output + <usize>(slot * TS_PACKET_SIZE), count);
    setNextRange(chosen, loadWord(chosen, SENDER_SENT) + count, slotCount);
    slot += count;
  }
}

function chooseSender(senders: usize, end: usize, slot: u32): usize {
  let chosen = senders;
  let earliestClose = NEVER;
  for (let sender = senders; sender < end; sender += SENDER_SIZE) {
    const closes = loadWord(sender, SENDER_CLOSES);
    if (loadWord(sender, SENDER_OPENS) > slot || closes >= earliestClose) continue;
    chosen = sender;
    earliestClose = closes;
  }
  return chosen;
}

function earliestCloseOfOthers(senders: usize, end: usize, chosen: usize): u32 {
  let earliestClose = NEVER;
  for (let sender = senders; sender < end; sender += SENDER_SIZE) {
    const hasPacketsLeft = loadWord(sender, SENDER_OPENS) != NEVER;
    if (sender != chosen && hasPacketsLeft) earliestClose = min(earliestClose, loadWord(sender, SENDER_CLOSES));
  }
  return earliestClose;
}

/**
 * How many slots in a row, from `slot` on, the chosen sender is sure to win. The picture has most of the slots, so this
 * spares most of the choices. The JS fallback chooses at every slot, with the same result.
 */
function countTurns(sender: usize, closeOfOthers: u32, slot: u32, slotCount: u32): u32 {
  const quota = <i64>loadWord(sender, SENDER_QUOTA);
  const sent = <i64>loadWord(sender, SENDER_SENT);
  const slots = <i64>slotCount;
  if (quota == slots) return <u32>(quota - sent);
  // Packet `sent + n` has opened by `slot + n` while (sent + n) * slots < (slot + n + 1) * quota.
  const openCount = ((<i64>slot + 1) * quota - sent * slots - 1) / (slots - quota) + 1;
  // It closes before the others' packets while (sent + n + 1) * slots <= (closeOfOthers - 1) * quota.
  const firstCount = ((<i64>closeOfOthers - 1) * quota) / slots - sent;
  const count = min(quota - sent, min(openCount, firstCount));
  return <u32>max<i64>(count, 1);
}

function setNextRange(sender: usize, sent: u32, slotCount: u32): void {
  const quota = loadWord(sender, SENDER_QUOTA);
  storeWord(sender, SENDER_SENT, sent);
  if (sent == quota) {
    storeWord(sender, SENDER_OPENS, NEVER);
    return;
  }
  const slots = <f64>slotCount;
  storeWord(sender, SENDER_OPENS, <u32>(<i32>((<f64>sent * slots) / <f64>quota)));
  storeWord(sender, SENDER_CLOSES, <u32>(<i32>ceil((<f64>(sent + 1) * slots) / <f64>quota)));
}

function putPackets(sender: usize, packet: usize, count: u32): void {
  const end = packet + <usize>(count * TS_PACKET_SIZE);
  while (packet < end) {
    packet = putOrdinaryPackets(sender, packet, end);
    if (packet == end) return;
    putPacket(sender, packet);
    packet += TS_PACKET_SIZE;
  }
}

/** Writes the packets that lie inside a part, which are all payload, and returns the address after the last. */
function putOrdinaryPackets(sender: usize, packet: usize, end: usize): usize {
  const part = <usize>loadWord(sender, SENDER_PART);
  if (part == 0 || loadWord(part, PES_PART_FLAGS) != 0) return packet;
  const header = plainHeaderOf(sender);
  let counter = loadWord(sender, SENDER_COUNTER);
  let address = <usize>loadWord(part, PES_PART_ADDRESS);
  let left = loadWord(part, PES_PART_SIZE);
  for (; packet < end && left > PAYLOAD_SIZE; packet += TS_PACKET_SIZE) {
    store<u32>(packet, bswap<u32>(header | counter));
    copyFullPayload(packet + TS_HEADER_SIZE, address);
    counter = (counter + 1) & CONTINUITY_COUNTER;
    address += PAYLOAD_SIZE;
    left -= PAYLOAD_SIZE;
  }
  storeWord(sender, SENDER_COUNTER, counter);
  storeWord(part, PES_PART_ADDRESS, <u32>address);
  storeWord(part, PES_PART_SIZE, left);
  return packet;
}

function plainHeaderOf(sender: usize): u32 {
  return ((<u32>TS_SYNC_BYTE) << 24) | (loadWord(sender, SENDER_PID) << 8) | HAS_PAYLOAD;
}

function putPacket(sender: usize, packet: usize): void {
  let header = plainHeaderOf(sender);
  const part = <usize>loadWord(sender, SENDER_PART);
  if (part == 0) {
    store<u32>(packet, bswap<u32>(header));
    memory.fill(packet + TS_HEADER_SIZE, STUFFING_BYTE, PAYLOAD_SIZE);
    return;
  }
  const counter = loadWord(sender, SENDER_COUNTER);
  const address = <usize>loadWord(part, PES_PART_ADDRESS);
  const left = loadWord(part, PES_PART_SIZE);
  const flags = loadWord(part, PES_PART_FLAGS);
  const isRandomAccess = (flags & PART_IS_RANDOM_ACCESS) != 0;
  const size = min<u32>(left, isRandomAccess ? PAYLOAD_SIZE - RANDOM_ACCESS_FIELD_SIZE : PAYLOAD_SIZE);

  header |= counter;
  if (flags & PART_STARTS_PES) header |= PAYLOAD_UNIT_START_INDICATOR;
  if (size == PAYLOAD_SIZE) {
    copyFullPayload(packet + TS_HEADER_SIZE, address);
  } else {
    header |= HAS_ADAPTATION_FIELD;
    putAdaptationField(packet + TS_HEADER_SIZE, PAYLOAD_SIZE - size, isRandomAccess);
    memory.copy(packet + TS_PACKET_SIZE - size, address, size);
  }
  store<u32>(packet, bswap<u32>(header));

  storeWord(sender, SENDER_COUNTER, (counter + 1) & CONTINUITY_COUNTER);
  storeWord(part, PES_PART_ADDRESS, <u32>address + size);
  storeWord(part, PES_PART_SIZE, left - size);
  storeWord(part, PES_PART_FLAGS, 0);
  if (size == left) storeWord(sender, SENDER_PART, loadWord(part, PES_PART_NEXT));
}

/** A field of one byte is its length alone. A longer one has flags, and then stuffing. */
function putAdaptationField(field: usize, size: u32, isRandomAccess: bool): void {
  memory.fill(field, STUFFING_BYTE, size);
  store<u8>(field, size - 1);
  if (size > 1) store<u8>(field, isRandomAccess ? RANDOM_ACCESS_INDICATOR : 0, 1);
}
