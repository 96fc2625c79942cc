import { BitReader } from '../../core/bit-reader.js';
import { hasOddParity } from '../../core/bytes.js';
import {
  ANC_HEADER_WORDS,
  AncCoding,
  ancWordsOf,
  DATA_COUNT_AT,
  hasTenBitSamples,
  packTenBitSamples,
  sampleAt,
  type AncPacket,
} from '../st436/packets.js';
import { HORIZONTAL_FLAG } from '../st436/syntax.js';

// The payload of a PES packet of SMPTE ST 2038: ancillary data packets of 10-bit words, each after its place in the raster.

const LEADING_ZERO_BITS = 6;
const LINE_BITS = 11;
const OFFSET_BITS = 12;
const WORD_BITS = 10;
const STUFFING_BYTE = 0xff;
const CAPTION_DID = 0x61;
/** The offset by which ST 2110-40 says that a packet lies somewhere in the horizontal ancillary space. */
const ANY_HORIZONTAL_OFFSET = 0xffe;
/** The offsets from this one on name no sample. */
const FIRST_SPECIAL_OFFSET = 0xffd;
/** Standard definition counts its luma and chroma samples together. */
const SD_WIDTH = 720;

/** What ST 436 says of a packet's place, and ST 2038 leaves to the picture. */
export interface Raster {
  readonly wrapping: number;
  /** Undefined where there is no picture to tell. */
  readonly width: number | undefined;
}

export interface St2038Payload {
  readonly packets: AncPacket[];
  /** `checksum` is of a packet that is still given. After `syntax`, the rest of the payload could not be read. */
  damage: 'checksum' | 'syntax' | undefined;
}

export function decodeSt2038(payload: Uint8Array, raster: Raster): St2038Payload {
  const decoded: St2038Payload = { packets: [], damage: undefined };
  for (let at = 0; at < payload.length && payload[at] !== STUFFING_BYTE;) {
    const reader = new BitReader(payload, at);
    const hasLeadingZeros = reader.bits(LEADING_ZERO_BITS) === 0;
    const isChroma = reader.flag();
    const line = reader.bits(LINE_BITS);
    const offset = reader.bits(OFFSET_BITS);
    const words = [reader.bits(WORD_BITS), reader.bits(WORD_BITS), reader.bits(WORD_BITS)];
    for (let count = words[DATA_COUNT_AT] & 0xff; count > 0; count--) words.push(reader.bits(WORD_BITS));
    const checksum = reader.bits(WORD_BITS);
    if (!hasLeadingZeros || reader.overran) return { ...decoded, damage: 'syntax' };

    if (checksum !== checksumOf(words)) decoded.damage = 'checksum';
    const wrapping = isHorizontal(offset, raster) ? raster.wrapping | HORIZONTAL_FLAG : raster.wrapping;
    if (needsTenBits(words)) {
      const coding = isChroma ? AncCoding.chroma10 : AncCoding.luma10;
      const samples = [...words, checksum];
      decoded.packets.push({
        line,
        wrapping,
        coding,
        sampleCount: samples.length,
        payload: packTenBitSamples(samples),
      });
    } else {
      const coding = isChroma ? AncCoding.chroma8 : AncCoding.luma8;
      decoded.packets.push({ line, wrapping, coding, sampleCount: words.length, payload: new Uint8Array(words) });
    }
    at = Math.ceil(reader.position / 8);
  }
  return decoded;
}

/**
 * One packet's part of a payload. A PES packet should hold those of one line. ST 436 keeps no horizontal offset, so
 * the packet is put at the start of its space. Undefined where the packet is cut short.
 */
export function encodeSt2038(packet: AncPacket): Uint8Array | undefined {
  const lowBits = ancWordsOf(packet);
  if (!lowBits) return undefined;
  const words = Array.from(lowBits, (byte, index) =>
    hasTenBitSamples(packet) ? sampleAt(packet, index) : withParity(byte),
  );
  const bytes: number[] = [];
  let pending = 0;
  let pendingBits = 0;
  const put = (value: number, bitCount: number): void => {
    const mask = (1 << bitCount) - 1;
    pending = (pending << bitCount) | (value & mask);
    pendingBits += bitCount;
    while (pendingBits >= 8) {
      pendingBits -= 8;
      bytes.push(pending >> pendingBits);
    }
  };
  const isChroma = packet.coding === AncCoding.chroma8 || packet.coding === AncCoding.chroma10;
  put(0, LEADING_ZERO_BITS);
  put(isChroma ? 1 : 0, 1);
  put(packet.line, LINE_BITS);
  put(packet.wrapping & HORIZONTAL_FLAG ? ANY_HORIZONTAL_OFFSET : 0, OFFSET_BITS);
  for (const word of [...words, checksumOf(words)]) put(word, WORD_BITS);
  if (pendingBits > 0) put(STUFFING_BYTE, 8 - pendingBits);
  return new Uint8Array(bytes);
}

function isHorizontal(offset: number, { width }: Raster): boolean {
  if (offset >= FIRST_SPECIAL_OFFSET) return offset === ANY_HORIZONTAL_OFFSET;
  return width !== undefined && offset >= (width <= SD_WIDTH ? 2 * SD_WIDTH : width);
}

/** Nearly all user data is bytes with parity. Captions always are, and so is the data of an encoder that sets no parity. */
function needsTenBits(words: readonly number[]): boolean {
  const isByte = (word: number): boolean => word === withParity(word & 0xff);
  const hasByteHeader = words.slice(0, ANC_HEADER_WORDS).every(isByte);
  return hasByteHeader && (words[0] & 0xff) !== CAPTION_DID && !words.every(isByte);
}

/** Bit 8 gives a byte even parity, and bit 9 is its inverse (ST 291-1). */
function withParity(byte: number): number {
  return byte | (hasOddParity(byte) ? 0x100 : 0x200);
}

/** The sum of the low nine bits, whose bit 9 is the inverse of bit 8. */
function checksumOf(words: readonly number[]): number {
  const sum = words.reduce((total, word) => total + word, 0) & 0x1ff;
  return sum & 0x100 ? sum : sum | 0x200;
}
