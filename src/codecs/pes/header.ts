import { ByteWriter } from '../../core/byte-writer.js';

export const TICKS_PER_SECOND = 90000;
export const TIMESTAMP_RANGE = 2 ** 33;
export const PRIVATE_STREAM_1 = 0xbd;
export const FIRST_AUDIO_STREAM = 0xc0;
export const FIRST_VIDEO_STREAM = 0xe0;
/** The start code and PES_packet_length. */
export const PES_PREFIX_SIZE = 6;
export const MAX_PES_HEADER_SIZE = 264;

/** ISO/IEC 13818-1 2.4.3.6: these streams have nothing between length and payload. */
const BARE_STREAMS = [0xbc, 0xbe, 0xbf, 0xf0, 0xf1, 0xf2, 0xf8, 0xff];
const MAX_STUFFING = 16;

export interface PesHeader {
  streamId: number;
  /** The whole packet's length, or Infinity where it runs until the next. */
  packetSize: number;
  size: number;
  pts: number | undefined;
  dts: number | undefined;
  isScrambled: boolean;
}

/** Reads the packet header of ISO/IEC 13818-1, or of ISO/IEC 11172-1. */
export function readPesHeader(bytes: Uint8Array, at: number, end: number): PesHeader | 'short' | 'invalid' {
  if (end - at < PES_PREFIX_SIZE) return 'short';
  const streamId = bytes[at + 3];
  if (bytes[at] !== 0 || bytes[at + 1] !== 0 || bytes[at + 2] !== 1 || streamId < 0xbc) return 'invalid';
  const length = (bytes[at + 4] << 8) | bytes[at + 5];
  let stamps = at + PES_PREFIX_SIZE;
  let stampCount = 0;
  let size = PES_PREFIX_SIZE;
  let isScrambled = false;
  if (!BARE_STREAMS.includes(streamId)) {
    if (stamps >= end) return 'short';
    if (bytes[stamps] >> 6 === 2) {
      if (stamps + 3 > end) return 'short';
      isScrambled = (bytes[stamps] & 0x30) !== 0;
      stampCount = Math.min(Math.max(0, (bytes[stamps + 1] >> 6) - 1), Math.floor(bytes[stamps + 2] / 5));
      size += 3 + bytes[stamps + 2];
      stamps += 3;
    } else {
      while (bytes[stamps] === 0xff && stamps < at + PES_PREFIX_SIZE + MAX_STUFFING) stamps++;
      if (bytes[stamps] >> 6 === 1) stamps += 2;
      if (stamps >= end) return 'short';
      stampCount = bytes[stamps] >> 5 === 1 ? (bytes[stamps] >> 4) - 1 : 0;
      if (stampCount === 0 && bytes[stamps] !== 0x0f) return 'invalid';
      size = stamps - at + (5 * stampCount || 1);
    }
  }
  const packetSize = length === 0 ? Infinity : PES_PREFIX_SIZE + length;
  if (size > packetSize) return 'invalid';
  if (at + size > end) return 'short';
  const pts = stampCount > 0 ? readStamp(bytes, stamps) : undefined;
  return { streamId, packetSize, size, pts, dts: stampCount > 1 ? readStamp(bytes, stamps + 5) : pts, isScrambled };
}

function readStamp(bytes: Uint8Array, at: number): number {
  const low = (bytes[at + 1] << 22) | ((bytes[at + 2] >> 1) << 15) | (bytes[at + 3] << 7) | (bytes[at + 4] >> 1);
  return ((bytes[at] >> 1) & 7) * 2 ** 30 + low;
}

/** The most payload that a packet of stated length can have after the header below. */
export const MAX_PES_PAYLOAD = 0xffff - 13;

/** A header for `size` bytes of payload. Video too long for the length field leaves it 0, as in a transport stream. */
export function encodePesHeader(streamId: number, size: number, pts?: number, dts = pts): Uint8Array {
  const stamps = pts === undefined ? [] : dts === pts ? [pts] : [pts, dts!];
  const writer = new ByteWriter().u32(0x100 + streamId).u16(size > MAX_PES_PAYLOAD ? 0 : 3 + 5 * stamps.length + size);
  writer
    .u8(pts === undefined ? 0x80 : 0x84)
    .u8([0, 0x80, 0xc0][stamps.length])
    .u8(5 * stamps.length);
  stamps.forEach((timestamp, index) => {
    const high = Math.floor(timestamp / 2 ** 30) & 7;
    const low = timestamp % 2 ** 30;
    writer.u8(((index === 0 ? 1 + stamps.length : 1) << 4) | (high << 1) | 1);
    writer.u16(((low >> 15) << 1) | 1).u16((low << 1) | 1);
  });
  return writer.written;
}

/** How many bytes DVD-Video puts before the payload of an AC-3 or DTS substream of private stream 1. */
export const SUBSTREAM_HEADER_SIZE = 4;

export function isAc3Substream(id: number): boolean {
  return id >= 0x80 && id <= 0x87;
}
