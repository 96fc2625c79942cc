import type { ByteWriter } from '../../core/byte-writer.js';
import { hexByte, readUnsigned, roundUp, wordAt } from '../../core/bytes.js';
import { EMPTY_ST436_ELEMENT_SIZE, measureElement, ST436_FIELDS, ST436_HEADER_SIZE } from './syntax.js';

// The ancillary data packets (ST 291-1) in an element of ST 436-1.

/** Values of the wrapping type, for the vertical ancillary space. */
export const AncWrapping = { interlacedFrame: 1, field1: 2, field2: 3, progressiveFrame: 4 };

/** Values of the payload sample coding. */
export const AncCoding = { luma8: 4, chroma8: 5, both8: 6, luma10: 7, chroma10: 8, both10: 9, lastWithParityError: 12 };

/** The DID and the SDID of the packets that carry captions (ST 334-1), as one number. */
export const AncType = { cdp: 0x6101, cea608: 0x6102 };

/** The DID, the SDID and the data count come before the user data. */
export const ANC_HEADER_WORDS = 3;
export const DATA_COUNT_AT = 2;

const PAYLOAD_ALIGNMENT = 4;
/** Three samples of 10 bits fill 32 bits from the top. */
const SAMPLES_PER_GROUP = 3;
const SAMPLE_SHIFTS = [22, 12, 2];
const SAMPLE_MASK = 0x3ff;

/** By DID and SDID, from the SMPTE register of ancillary data. */
const TYPE_NAMES: Record<number, string | undefined> = {
  0x4101: 'payload identifier',
  0x4105: 'AFD and bar data',
  0x4106: 'pan and scan',
  0x4107: 'SCTE 104',
  0x4108: 'DVB and SCTE VBI data',
  0x4302: 'OP-47 subtitles',
  0x4303: 'OP-47 multipacket',
  0x6060: 'timecode',
  [AncType.cdp]: 'caption distribution packet',
  [AncType.cea608]: 'CEA-608 captions',
  0x6201: 'programme description',
};
const AUDIO_METADATA_DID = 0x45;
/** From this DID on a packet is of type 1, whose second word counts blocks and is no SDID. */
const FIRST_TYPE_1_DID = 0x80;

export interface AncPacket {
  readonly line: number;
  readonly wrapping: number;
  readonly coding: number;
  readonly sampleCount: number;
  /** The samples as they are stored. Padding may follow them. */
  readonly payload: Uint8Array;
}

/** A packet of 8-bit words, from its DID to its last user data word. */
export function ancPacketOf(words: Uint8Array, line: number, wrapping: number): AncPacket {
  return { line, wrapping, coding: AncCoding.luma8, sampleCount: words.length, payload: words };
}

/** The packets are views of `element`. Undefined where its lengths do not fit it. */
export function decodeAncElement(element: Uint8Array): AncPacket[] | undefined {
  if (typeof measureElement(element, 0) !== 'number') return undefined;
  const packets: AncPacket[] = [];
  let at = EMPTY_ST436_ELEMENT_SIZE;
  for (let count = readUnsigned(element, 0, at); count > 0; count--) {
    const payloadAt = at + ST436_HEADER_SIZE;
    const payloadEnd = payloadAt + wordAt(element, at + ST436_FIELDS.payloadSize);
    packets.push({
      line: readUnsigned(element, at, at + ST436_FIELDS.wrapping),
      wrapping: element[at + ST436_FIELDS.wrapping],
      coding: element[at + ST436_FIELDS.coding],
      sampleCount: readUnsigned(element, at + ST436_FIELDS.sampleCount, at + ST436_FIELDS.payloadSize),
      payload: element.subarray(payloadAt, payloadEnd),
    });
    at = payloadEnd;
  }
  return packets;
}

export function encodeAncElement(packets: readonly AncPacket[], writer: ByteWriter): void {
  writer.u16(packets.length);
  for (const { line, wrapping, coding, sampleCount, payload } of packets) {
    const paddedSize = roundUp(payload.length, PAYLOAD_ALIGNMENT);
    writer.u16(line).u8(wrapping).u8(coding).u16(sampleCount);
    // The payload is an array of items of one byte.
    writer.u32(paddedSize).u32(1);
    writer.bytes(payload).zeros(paddedSize - payload.length);
  }
}

export function hasTenBitSamples({ coding }: AncPacket): boolean {
  return coding >= AncCoding.luma10 && coding <= AncCoding.both10;
}

/** How many samples its payload has room for. */
export function sampleCapacityOf(packet: AncPacket): number {
  const { length } = packet.payload;
  return hasTenBitSamples(packet) ? SAMPLES_PER_GROUP * Math.floor(length / PAYLOAD_ALIGNMENT) : length;
}

export function packTenBitSamples(samples: readonly number[]): Uint8Array {
  const groups = new DataView(new ArrayBuffer(PAYLOAD_ALIGNMENT * Math.ceil(samples.length / SAMPLES_PER_GROUP)));
  for (const [index, sample] of samples.entries()) {
    const at = PAYLOAD_ALIGNMENT * Math.floor(index / SAMPLES_PER_GROUP);
    groups.setUint32(at, groups.getUint32(at) | (sample << SAMPLE_SHIFTS[index % SAMPLES_PER_GROUP]));
  }
  return new Uint8Array(groups.buffer);
}

/** A sample as it is stored, of 8 bits or 10. */
export function sampleAt(packet: AncPacket, index: number): number {
  if (!hasTenBitSamples(packet)) return packet.payload[index];
  const group = wordAt(packet.payload, PAYLOAD_ALIGNMENT * Math.floor(index / SAMPLES_PER_GROUP));
  return (group >>> SAMPLE_SHIFTS[index % SAMPLES_PER_GROUP]) & SAMPLE_MASK;
}

/** The low 8 bits of each word from the DID to the last user data word. Undefined where the packet is cut short. */
export function ancWordsOf(packet: AncPacket): Uint8Array | undefined {
  const available = Math.min(packet.sampleCount, sampleCapacityOf(packet));
  if (available < ANC_HEADER_WORDS) return undefined;
  const length = ANC_HEADER_WORDS + (sampleAt(packet, DATA_COUNT_AT) & 0xff);
  if (available < length) return undefined;
  if (!hasTenBitSamples(packet)) return packet.payload.subarray(0, length);
  return Uint8Array.from({ length }, (_, index) => sampleAt(packet, index));
}

/** The DID and the SDID as one number. A packet that has no SDID gets 0 for it. */
export function ancTypeOf(packet: AncPacket): number {
  const did = sampleAt(packet, 0) & 0xff;
  const sdid = did >= FIRST_TYPE_1_DID ? 0 : sampleAt(packet, 1) & 0xff;
  return (did << 8) | sdid;
}

export function isCaptionPacket(packet: AncPacket): boolean {
  const type = ancTypeOf(packet);
  return type === AncType.cdp || type === AncType.cea608;
}

export function ancTypeName(type: number): string | undefined {
  return type >> 8 === AUDIO_METADATA_DID ? 'audio metadata' : TYPE_NAMES[type];
}

/** A DID and an SDID as engineers write them: `61/01`. */
export function formatAncType(type: number): string {
  return `${hexByte(type >> 8)}/${hexByte(type & 0xff)}`.toUpperCase();
}
