// Puts the packets of elementary streams into each kind of multiplex, and says where each packet lies.
import { Multiplexer, pes } from './transport.js';

const FIRST_PID = 0x100;
const TABLE_INTERVAL = 10;
const TS_PACKET_SIZE = 188;
const MPEG1_PACK_HEADER = Buffer.from('000001ba2100010001801b91', 'hex');
const MPEG2_PACK_HEADER = Buffer.from('000001ba4400040004010189c3f8', 'hex');
const PRIVATE_STREAM_1 = 0xbd;
const AC3_SUBSTREAM_HEADER = Buffer.from([0x80, 1, 0, 1]);

/**
 * Each function below takes `{ streamId, streamType, packets: [{ data, pts }] }` and returns `{ bytes, starts }`. A cut
 * at or before `starts[n]` leaves packet n whole, with the headers that say whose it is.
 */
function joined(groups) {
  let end = 0;
  const parts = groups.map(({ before = [], own }) => [Buffer.concat(before), Buffer.concat(own)]);
  const starts = parts.map(([before, own]) => {
    const start = end + before.length;
    end = start + own.length;
    return start;
  });
  return { bytes: Buffer.concat(parts.flat()), starts };
}

function boundedPes(streamId, payload, pts) {
  const packet =
    pts === undefined
      ? Buffer.concat([Buffer.from([0, 0, 1, streamId, 0, 0, 0x80, 0, 0]), payload])
      : pes(streamId, payload, pts);
  packet.writeUInt16BE(packet.length - 6, 4);
  return packet;
}

/** The packet syntax of ISO/IEC 11172-1 has no flags: the timestamp, or 0Fh, follows the length. */
function mpeg1Packet(streamId, payload, pts) {
  const stamp = pts === undefined ? Buffer.of(0x0f) : pes(streamId, Buffer.alloc(0), pts).subarray(9);
  const packet = Buffer.concat([Buffer.from([0, 0, 1, streamId, 0, 0]), stamp, payload]);
  packet.writeUInt16BE(packet.length - 6, 4);
  return packet;
}

function pieces(data, size) {
  return Array.from({ length: Math.ceil(data.length / size) }, (_, at) => data.subarray(at * size, (at + 1) * size));
}

export function elementary({ packets }) {
  return joined(packets.map(({ data }) => ({ own: [data] })));
}

export function barePes({ streamId, packets }) {
  return joined(packets.map(({ data, pts }) => ({ own: [pes(streamId, data, pts)] })));
}

/** A pack for each packet of at most `payloadSize` bytes, as on a DVD. */
export function programStream({ streamId, packets }, payloadSize = 2000) {
  const prefix = streamId === PRIVATE_STREAM_1 ? [AC3_SUBSTREAM_HEADER] : [];
  const groups = packets.map(({ data, pts }) => {
    const [packHeader, ...own] = pieces(data, payloadSize).flatMap((piece, at) => [
      MPEG2_PACK_HEADER,
      boundedPes(streamId, Buffer.concat([...prefix, piece]), at === 0 ? pts : undefined),
    ]);
    return { before: [packHeader], own };
  });
  return joined(groups);
}

/** An MPEG-1 system stream, with several packets to a pack. */
export function systemStream({ streamId, packets }) {
  const groups = packets.map(({ data, pts }, number) => ({
    before: number % 3 === 0 ? [MPEG1_PACK_HEADER] : [],
    own: pieces(data, 2000).map((piece, at) => mpeg1Packet(streamId, piece, at === 0 ? pts : undefined)),
  }));
  return joined(groups);
}

/** `frame` gives a transport packet whatever surrounds it in the file. */
export function transportStream(
  { streamId, streamType, packets },
  { pid = FIRST_PID, frame = (packet) => [packet] } = {},
) {
  const multiplexer = new Multiplexer();
  const groups = packets.map(({ data, pts }, number) => ({
    before: number % TABLE_INTERVAL === 0 ? multiplexer.tables([[pid, streamType]]).flatMap(frame) : [],
    own: multiplexer.packets(pid, pes(streamId, data, pts)).flatMap(frame),
  }));
  const { bytes, starts } = joined(groups);
  const placeholder = Buffer.alloc(TS_PACKET_SIZE);
  const framed = frame(placeholder);
  const prefixSize = Buffer.concat(framed.slice(0, framed.indexOf(placeholder))).length;
  return { bytes, starts: starts.map((start) => start + prefixSize) };
}

/** Puts `size` stray bytes after every `interval` transport packets, as RTP headers would be. */
export function withStrayBytes(bytes, interval, size) {
  const stray = Buffer.from(Array.from({ length: size }, (_, at) => 0x80 + 7 * at));
  return Buffer.concat(pieces(bytes, interval * TS_PACKET_SIZE).flatMap((run) => [run, stray]));
}
