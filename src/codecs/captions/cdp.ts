import { byteSum, readUnsigned } from '../../core/bytes.js';
import { ratioValue, type Rational } from '../../core/rational.js';
import { ANC_HEADER_WORDS, AncType, ancTypeOf, ancWordsOf, DATA_COUNT_AT, type AncPacket } from '../st436/packets.js';
import { CcType, putTriplets, readTriplets, TRIPLET_SIZE, tripletOf, type CaptionData } from './cc-data.js';

// The caption distribution packet (CDP) of SMPTE ST 334-2, and the ancillary packets of ST 334-1 that carry captions.

const CDP_IDENTIFIER = 0x9669;
const HEADER_SIZE = 7;
/** The offsets in the header of the fields after cdp_identifier. */
const HeaderField = { length: 2, frameRate: 3, flags: 4, counter: 5 };
/** The reserved bits after cdp_frame_rate. */
const FRAME_RATE_MARKER = 0x0f;
const FOOTER_SIZE = 4;
const TIMECODE_SECTION_SIZE = 5;
/** A section's identifier, and the byte that holds its count or its length. */
export const SECTION_HEADER_SIZE = 2;
export const SERVICE_ENTRY_SIZE = 7;
const MAX_CDP_SIZE = 255;
export const MAX_CDP_PACKET_SIZE = ANC_HEADER_WORDS + MAX_CDP_SIZE;
export const CDP_COUNTER_RANGE = 2 ** 16;

const SectionId = { timecode: 0x71, ccData: 0x72, serviceInfo: 0x73, footer: 0x74, lastFuture: 0xef };
const Flag = { timecode: 0x80, ccData: 0x40, serviceInfo: 0x20, serviceActive: 0x02, reserved: 0x01 };
const SECTION_FLAGS = Flag.timecode | Flag.ccData | Flag.serviceInfo;
/** The header repeats the service section's start, change and complete bits, two places further down. */
const SERVICE_STATE_BITS = 0x70;
const CC_COUNT_MARKER = 0xe0;
const CC_COUNT_MASK = 0x1f;
const SERVICE_COUNT_MASK = 0x0f;
/** In the first word of a packet of plain CEA-608. */
const FIELD_1_FLAG = 0x80;

export interface CdpRate {
  /** The value of cdp_frame_rate. */
  readonly code: number;
  readonly rate: Rational;
  /** How many triplets each frame has, which makes 9600 bits a second. */
  readonly ccCount: number;
}

const CDP_RATES: readonly CdpRate[] = [
  { code: 1, rate: { numerator: 24000, denominator: 1001 }, ccCount: 25 },
  { code: 2, rate: { numerator: 24, denominator: 1 }, ccCount: 25 },
  { code: 3, rate: { numerator: 25, denominator: 1 }, ccCount: 24 },
  { code: 4, rate: { numerator: 30000, denominator: 1001 }, ccCount: 20 },
  { code: 5, rate: { numerator: 30, denominator: 1 }, ccCount: 20 },
  { code: 6, rate: { numerator: 50, denominator: 1 }, ccCount: 12 },
  { code: 7, rate: { numerator: 60000, denominator: 1001 }, ccCount: 10 },
  { code: 8, rate: { numerator: 60, denominator: 1 }, ccCount: 10 },
];
/** This takes 2997/100 for 30000/1001, and still tells both from 30. */
const RATE_TOLERANCE = 1e-4;

/** Undefined for a frame rate that a CDP cannot state. */
export function cdpRateOf(frameRate: Rational): CdpRate | undefined {
  return CDP_RATES.find(({ rate }) => Math.abs(ratioValue(rate) / ratioValue(frameRate) - 1) < RATE_TOLERANCE);
}

export interface Cdp extends CaptionData {
  readonly triplets: number[];
  serviceInfo: Uint8Array | undefined;
  /** Undefined where the code is reserved. */
  readonly rate: CdpRate | undefined;
  readonly counter: number;
  /** Undefined where it has no ccdata_section. */
  ccCount: number | undefined;
  hasTimecode: boolean;
  /** The first thing that is wrong with it. What could be read is given all the same. */
  fault: string | undefined;
}

/** Reads the CDP that runs from `start` to the end of `bytes`. Undefined where none begins there. */
export function decodeCdp(bytes: Uint8Array, start: number): Cdp | undefined {
  const size = bytes.length - start;
  if (size < HEADER_SIZE || readUnsigned(bytes, start, start + HeaderField.length) !== CDP_IDENTIFIER) return undefined;
  const statedSize = bytes[start + HeaderField.length];
  const rateCode = bytes[start + HeaderField.frameRate] >> 4;
  const cdp: Cdp = {
    triplets: [],
    serviceInfo: undefined,
    rate: CDP_RATES[rateCode - 1],
    counter: readUnsigned(bytes, start + HeaderField.counter, start + HEADER_SIZE),
    ccCount: undefined,
    hasTimecode: false,
    fault: undefined,
  };
  const footerAt = readSections(bytes, start + HEADER_SIZE, cdp);
  const end = footerAt + FOOTER_SIZE;
  if (bytes[footerAt] !== SectionId.footer || end > bytes.length) {
    cdp.fault = 'has no whole footer after its sections';
  } else if (statedSize !== end - start) {
    cdp.fault = `states a length of ${statedSize}, and has ${end - start} bytes`;
  } else if (byteSum(bytes, start, end) !== 0) {
    cdp.fault = 'has a wrong checksum';
  } else if (readUnsigned(bytes, footerAt + 1, end - 1) !== cdp.counter) {
    cdp.fault = 'has another sequence counter in its footer than in its header';
  } else if ((bytes[start + HeaderField.flags] & SECTION_FLAGS) !== sectionFlagsOf(cdp)) {
    cdp.fault = 'has other sections than its flags say';
  }
  return cdp;
}

/** Returns the offset of the footer, or of whatever stops the reading. */
function readSections(bytes: Uint8Array, from: number, cdp: Cdp): number {
  let at = from;
  while (at + SECTION_HEADER_SIZE <= bytes.length) {
    const id = bytes[at];
    const count = bytes[at + 1];
    const bodyAt = at + SECTION_HEADER_SIZE;
    if (id === SectionId.timecode) {
      cdp.hasTimecode = true;
      at += TIMECODE_SECTION_SIZE;
    } else if (id === SectionId.ccData) {
      cdp.ccCount = count & CC_COUNT_MASK;
      readTriplets(bytes, bodyAt, cdp.ccCount, cdp.triplets);
      at = bodyAt + TRIPLET_SIZE * cdp.ccCount;
    } else if (id === SectionId.serviceInfo) {
      const end = bodyAt + SERVICE_ENTRY_SIZE * (count & SERVICE_COUNT_MASK);
      if (end <= bytes.length) cdp.serviceInfo = bytes.subarray(at, end);
      at = end;
    } else if (id > SectionId.footer && id <= SectionId.lastFuture) {
      at = bodyAt + count;
    } else {
      break;
    }
  }
  return at;
}

function sectionFlagsOf({ hasTimecode, ccCount, serviceInfo }: Cdp): number {
  const timecodeFlag = hasTimecode ? Flag.timecode : 0;
  const dataFlag = ccCount === undefined ? 0 : Flag.ccData;
  return timecodeFlag | dataFlag | (serviceInfo ? Flag.serviceInfo : 0);
}

/**
 * Writes the words of an ancillary packet that holds a CDP, from its DID on, and returns how many they are. `into` has
 * room for `MAX_CDP_PACKET_SIZE`. Padding makes the triplets up to the rate's cc_count.
 */
export function encodeCdpPacket(data: CaptionData, rate: CdpRate, counter: number, into: Uint8Array): number {
  const { triplets, serviceInfo } = data;
  const dataSize = SECTION_HEADER_SIZE + TRIPLET_SIZE * rate.ccCount;
  const size = HEADER_SIZE + dataSize + (serviceInfo?.length ?? 0) + FOOTER_SIZE;
  const serviceFlags = serviceInfo ? Flag.serviceInfo | ((serviceInfo[1] & SERVICE_STATE_BITS) >> 2) : 0;
  let at = putWord(AncType.cdp, into, 0);
  into[at++] = size;
  at = putWord(CDP_IDENTIFIER, into, at);
  into[at++] = size;
  into[at++] = (rate.code << 4) | FRAME_RATE_MARKER;
  into[at++] = Flag.ccData | Flag.serviceActive | Flag.reserved | serviceFlags;
  at = putWord(counter, into, at);
  into[at++] = SectionId.ccData;
  into[at++] = CC_COUNT_MARKER | rate.ccCount;
  at = putTriplets(triplets, rate.ccCount, into, at);
  if (serviceInfo) {
    into.set(serviceInfo, at);
    at += serviceInfo.length;
  }
  into[at++] = SectionId.footer;
  at = putWord(counter, into, at);
  // The checksum brings the sum of the CDP's bytes to zero.
  into[at] = -byteSum(into, ANC_HEADER_WORDS, at);
  return at + 1;
}

function putWord(word: number, into: Uint8Array, at: number): number {
  into[at] = word >> 8;
  into[at + 1] = word;
  return at + 2;
}

/** Undefined for another type of packet, or where it holds no CDP. */
export function cdpOf(packet: AncPacket): Cdp | undefined {
  const words = ancTypeOf(packet) === AncType.cdp ? ancWordsOf(packet) : undefined;
  return words && decodeCdp(words, ANC_HEADER_WORDS);
}

/** The triplet in a packet of plain CEA-608. */
export function cea608TripletOf(packet: AncPacket): number | undefined {
  const words = ancTypeOf(packet) === AncType.cea608 ? ancWordsOf(packet) : undefined;
  if (!words || words[DATA_COUNT_AT] < TRIPLET_SIZE) return undefined;
  const [place, first, second] = words.subarray(ANC_HEADER_WORDS);
  return tripletOf(place & FIELD_1_FLAG ? CcType.field1 : CcType.field2, (first << 8) | second);
}

/** The captions in one frame's packets. Plain CEA-608 counts only where no CDP, which would repeat it, is there. */
export function captionDataOf(packets: readonly AncPacket[]): CaptionData {
  const cdps = packets.map(cdpOf).filter((cdp) => cdp !== undefined);
  if (cdps.length === 1) return cdps[0];
  if (cdps.length === 0) return { triplets: packets.flatMap((packet) => cea608TripletOf(packet) ?? []) };
  const serviceInfo = cdps.find((cdp) => cdp.serviceInfo)?.serviceInfo;
  return { triplets: cdps.flatMap(({ triplets }) => triplets), serviceInfo };
}
