import { ByteWriter } from '../../core/byte-writer.js';

export const TICKS_PER_SECOND = 90000;
/** A PTS or DTS has 33 bits, and wraps around. */
export const TIMESTAMP_RANGE = 2 ** 33;

// Values of stream_id, ISO/IEC 13818-1 Table 2-22.
const FIRST_STREAM_ID = 0xbc;
export const PRIVATE_STREAM_1 = 0xbd;
export const FIRST_AUDIO_STREAM = 0xc0;
const LAST_AUDIO_STREAM = 0xdf;
export const FIRST_VIDEO_STREAM = 0xe0;
export const LAST_VIDEO_STREAM = 0xef;
/**
 * These streams have nothing between length and payload (2.4.3.6): the program stream map, padding, private stream 2,
 * ECM, EMM, DSM-CC, ITU-T H.222.1 type E and the program stream directory.
 */
const STREAMS_WITHOUT_HEADER = [0xbc, 0xbe, 0xbf, 0xf0, 0xf1, 0xf2, 0xf8, 0xff];

/** The start code and PES_packet_length. */
export const PES_PREFIX_SIZE = 6;
/** PES_packet_length has 16 bits. Some muxers let it wrap around for a longer packet, where they should write 0. */
export const PES_LENGTH_RANGE = 2 ** 16;
/** The two bytes of flags, and PES_header_data_length. */
const FLAGS_SIZE = 3;
const TIMESTAMP_SIZE = 5;
export const MAX_PES_HEADER_SIZE = PES_PREFIX_SIZE + FLAGS_SIZE + 255;
/** The most payload that a packet of stated length can have after a header from `encodePesHeader`. */
export const MAX_PES_PAYLOAD = 0xffff - FLAGS_SIZE - 2 * TIMESTAMP_SIZE;

// The first byte of flags.
const MPEG2_MARKER = 0b10;
const SCRAMBLING_CONTROL = 0x30;
const DATA_ALIGNMENT_INDICATOR = 0x04;

// Values of PTS_DTS_flags. The four bits before a PTS have the same value.
const PTS_ONLY = 0b10;
const PTS_AND_DTS = 0b11;
const DTS_PREFIX = 0b01;

// The packet header of ISO/IEC 11172-1.
const STUFFING_BYTE = 0xff;
const MAX_STUFFING = 16;
const STD_BUFFER_MARKER = 0b01;
const STD_BUFFER_FIELD_SIZE = 2;
const NO_TIMESTAMPS = 0x0f;

/** How many bytes DVD-Video puts before the payload of an AC-3 or DTS substream of private stream 1. */
export const SUBSTREAM_HEADER_SIZE = 4;
const FIRST_AC3_SUBSTREAM = 0x80;
const LAST_AC3_SUBSTREAM = 0x87;

export function isAc3Substream(id: number): boolean {
  return id >= FIRST_AC3_SUBSTREAM && id <= LAST_AC3_SUBSTREAM;
}

export interface PesHeader {
  streamId: number;
  /** The size of the whole packet, or Infinity where it runs until the next. */
  packetSize: number;
  /** The size of the header, from its start code on. */
  size: number;
  pts: number | undefined;
  /** The same as `pts` where the header has no DTS. */
  dts: number | undefined;
  isScrambled: boolean;
}

/** Why no header could be read: it runs past the bytes at hand, or they are not a header. */
type HeaderFailure = 'short' | 'invalid';

/** The part of a header between PES_packet_length and the payload, with offsets into the bytes that hold it. */
interface OptionalHeader {
  payloadAt: number;
  timestampsAt: number;
  timestampCount: number;
  isScrambled: boolean;
}

/** Reads the packet header of ISO/IEC 13818-1, or of ISO/IEC 11172-1. */
export function readPesHeader(bytes: Uint8Array, at: number, end: number): PesHeader | HeaderFailure {
  if (end - at < PES_PREFIX_SIZE) return 'short';
  const hasStartCode = bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1;
  const streamId = bytes[at + 3];
  if (!hasStartCode || streamId < FIRST_STREAM_ID) return 'invalid';
  const packetLength = (bytes[at + 4] << 8) | bytes[at + 5];
  let packetSize = packetLength === 0 ? Infinity : PES_PREFIX_SIZE + packetLength;
  if (STREAMS_WITHOUT_HEADER.includes(streamId)) {
    return { streamId, packetSize, size: PES_PREFIX_SIZE, pts: undefined, dts: undefined, isScrambled: false };
  }

  const afterPrefix = at + PES_PREFIX_SIZE;
  if (afterPrefix >= end) return 'short';
  const isMpeg2 = bytes[afterPrefix] >> 6 === MPEG2_MARKER;
  const optional = isMpeg2 ? readMpeg2Fields(bytes, afterPrefix, end) : readMpeg1Fields(bytes, afterPrefix, end);
  if (typeof optional === 'string') return optional;

  const { payloadAt, timestampsAt, timestampCount, isScrambled } = optional;
  const size = payloadAt - at;
  if (size > packetSize) {
    if (!isVideoStreamId(streamId)) return 'invalid';
    packetSize += PES_LENGTH_RANGE;
  }
  if (payloadAt > end) return 'short';
  const pts = timestampCount > 0 ? readTimestamp(bytes, timestampsAt) : undefined;
  const dts = timestampCount > 1 ? readTimestamp(bytes, timestampsAt + TIMESTAMP_SIZE) : pts;
  return { streamId, packetSize, size, pts, dts, isScrambled };
}

function readMpeg2Fields(bytes: Uint8Array, at: number, end: number): OptionalHeader | HeaderFailure {
  const timestampsAt = at + FLAGS_SIZE;
  if (timestampsAt > end) return 'short';
  const isScrambled = (bytes[at] & SCRAMBLING_CONTROL) !== 0;
  const ptsDtsFlags = bytes[at + 1] >> 6;
  const headerDataLength = bytes[at + 2];
  // The flags are believed only as far as the header has room for the timestamps.
  const timestampCount = Math.min(countTimestamps(ptsDtsFlags), Math.floor(headerDataLength / TIMESTAMP_SIZE));
  return { payloadAt: timestampsAt + headerDataLength, timestampsAt, timestampCount, isScrambled };
}

function readMpeg1Fields(bytes: Uint8Array, start: number, end: number): OptionalHeader | HeaderFailure {
  let at = start;
  while (bytes[at] === STUFFING_BYTE && at < start + MAX_STUFFING) at++;
  if (bytes[at] >> 6 === STD_BUFFER_MARKER) at += STD_BUFFER_FIELD_SIZE;
  if (at >= end) return 'short';
  const timestampCount = countTimestamps(bytes[at] >> 4);
  if (timestampCount === 0 && bytes[at] !== NO_TIMESTAMPS) return 'invalid';
  const fieldSize = timestampCount === 0 ? 1 : TIMESTAMP_SIZE * timestampCount;
  return { payloadAt: at + fieldSize, timestampsAt: at, timestampCount, isScrambled: false };
}

function countTimestamps(ptsDtsFlags: number): number {
  if (ptsDtsFlags === PTS_AND_DTS) return 2;
  return ptsDtsFlags === PTS_ONLY ? 1 : 0;
}

/** A timestamp is stored in parts of 3, 15 and 15 bits, each with a marker bit after it. */
function readTimestamp(bytes: Uint8Array, at: number): number {
  const high = (bytes[at] >> 1) & 7;
  const middle = (bytes[at + 1] << 7) | (bytes[at + 2] >> 1);
  const low = (bytes[at + 3] << 7) | (bytes[at + 4] >> 1);
  return high * 2 ** 30 + ((middle << 15) | low);
}

function writeTimestamp(writer: ByteWriter, prefix: number, timestamp: number): void {
  const high = Math.floor(timestamp / 2 ** 30) & 7;
  const rest = timestamp % 2 ** 30;
  const middle = rest >> 15;
  const low = rest & 0x7fff;
  writer.u8((prefix << 4) | (high << 1) | 1);
  writer.u16((middle << 1) | 1);
  writer.u16((low << 1) | 1);
}

/** A header for `size` bytes of payload. Video too long for the length field leaves it 0, as in a transport stream. */
export function encodePesHeader(streamId: number, size: number, pts?: number, dts = pts): Uint8Array {
  const hasPts = pts !== undefined;
  const hasDts = hasPts && dts !== undefined && dts !== pts;
  let ptsDtsFlags = 0;
  if (hasPts) ptsDtsFlags = hasDts ? PTS_AND_DTS : PTS_ONLY;
  const headerDataLength = TIMESTAMP_SIZE * countTimestamps(ptsDtsFlags);

  const writer = new ByteWriter();
  writer.u32(0x100 + streamId);
  writer.u16(size > MAX_PES_PAYLOAD ? 0 : FLAGS_SIZE + headerDataLength + size);
  writer.u8((MPEG2_MARKER << 6) | (hasPts ? DATA_ALIGNMENT_INDICATOR : 0));
  writer.u8(ptsDtsFlags << 6);
  writer.u8(headerDataLength);
  if (hasPts) writeTimestamp(writer, ptsDtsFlags, pts);
  if (hasDts) writeTimestamp(writer, DTS_PREFIX, dts);
  return writer.written;
}

/** A copy of a header of ISO/IEC 13818-1 that has a PTS, with its timestamps moved so that the PTS is `pts`. */
export function withPts(bytes: Uint8Array, header: PesHeader, pts: number): Uint8Array {
  const timestampsAt = PES_PREFIX_SIZE + FLAGS_SIZE;
  const ptsDtsFlags = bytes[PES_PREFIX_SIZE + 1] >> 6;
  const writer = new ByteWriter().bytes(bytes.subarray(0, timestampsAt));
  writeTimestamp(writer, ptsDtsFlags, pts);
  const hasDts = ptsDtsFlags === PTS_AND_DTS && header.size >= writer.length + TIMESTAMP_SIZE;
  if (hasDts) writeTimestamp(writer, DTS_PREFIX, wrapTimestamp(pts - header.pts! + header.dts!));
  return writer.bytes(bytes.subarray(writer.length, header.size)).written;
}

/** Whether a packet with timestamps has the header of ISO/IEC 11172-1, which a transport stream cannot carry. */
export function hasMpeg1Header(packet: Uint8Array): boolean {
  return packet[PES_PREFIX_SIZE] >> 6 !== MPEG2_MARKER;
}

/** The 33-bit timestamp nearest to a time, which may be negative. */
export function wrapTimestamp(time: number): number {
  const ticks = Math.round(time);
  return ticks - TIMESTAMP_RANGE * Math.floor(ticks / TIMESTAMP_RANGE);
}

/** Sets the PES_packet_length of the packet at `at`, which has `packetSize` bytes in all, or to 0 if too many. */
export function setPesPacketSize(bytes: Uint8Array, at: number, packetSize: number): void {
  const trueLength = packetSize - PES_PREFIX_SIZE;
  const packetLength = trueLength < PES_LENGTH_RANGE ? trueLength : 0;
  bytes[at + 4] = packetLength >> 8;
  bytes[at + 5] = packetLength;
}

export function isAudioStreamId(id: number): boolean {
  return id >= FIRST_AUDIO_STREAM && id <= LAST_AUDIO_STREAM;
}

export function isVideoStreamId(id: number): boolean {
  return id >= FIRST_VIDEO_STREAM && id <= LAST_VIDEO_STREAM;
}
