// Reads a transport stream strictly, and checks it by the first and second priorities of ETSI TR 101 290.
// It shares no code with the library. Times are in seconds, on a clock that does not wrap.

const PACKET = 188;
const WRAP = 2 ** 33 / 90000;

function crc32(bytes) {
  let crc = 0xffffffff;
  for (const byte of bytes) {
    for (let bit = 7; bit >= 0; bit--) crc = ((crc << 1) ^ ((crc >>> 31) ^ ((byte >> bit) & 1) ? 0x04c11db7 : 0)) >>> 0;
  }
  return crc;
}

function packetsOf(bytes, faults) {
  if (bytes.length % PACKET !== 0) faults.push('the last packet is cut short');
  const counters = new Map();
  return Array.from({ length: Math.floor(bytes.length / PACKET) }, (_, index) => {
    const data = bytes.subarray(index * PACKET, (index + 1) * PACKET);
    const pid = data.readUInt16BE(1) & 0x1fff;
    const [hasField, hasPayload, counter] = [data[3] & 0x20, data[3] & 0x10, data[3] & 15];
    const flags = hasField && data[4] > 0 ? data[5] : 0;
    if (data[0] !== 0x47 || data[1] & 0x80 || data[3] & 0xc0) faults.push(`packet ${index} has a bad header`);
    if (hasField && (hasPayload ? data[4] > 182 : data[4] !== 183)) faults.push(`packet ${index} has a bad field`);
    const expected = (counters.get(pid) + (hasPayload ? 1 : 0)) & 15;
    if (pid !== 0x1fff && counters.has(pid) && counter !== expected) faults.push(`packet ${index} breaks continuity`);
    counters.set(pid, counter);
    const pcr =
      flags & 0x10
        ? ((data.readUInt32BE(6) * 2 + (data[10] >> 7)) * 300 + (data.readUInt16BE(10) & 511)) / 27e6
        : undefined;
    const payload = data.subarray(hasPayload ? 4 + (hasField ? 1 + data[4] : 0) : PACKET);
    return { index, pid, isStart: Boolean(data[1] & 0x40), isRandomAccess: Boolean(flags & 0x40), pcr, payload };
  });
}

/** The packets of one PID, in groups that each begin with a payload unit. */
function unitsOf(packets, pid) {
  const units = [];
  for (const packet of packets) {
    if (packet.pid !== pid) continue;
    if (packet.isStart) units.push([]);
    units.at(-1)?.push(packet);
  }
  return units.map((parts) => ({ packets: parts, bytes: Buffer.concat(parts.map(({ payload }) => payload)) }));
}

function sectionOf(packets, pid, tableId, faults) {
  const sections = unitsOf(packets, pid).flatMap(({ bytes }) => {
    const section = bytes.subarray(1 + bytes[0]);
    const size = 3 + (section.readUInt16BE(1) & 0xfff);
    return size <= section.length ? [section.subarray(0, size)] : [];
  });
  if (sections.some((section) => section[0] !== tableId || crc32(section) !== 0))
    faults.push(`PID ${pid} has a bad table`);
  return sections[0].subarray(8, -4);
}

function descriptorsOf(bytes) {
  return bytes.length === 0
    ? []
    : [bytes.toString('hex', 0, 2 + bytes[1]), ...descriptorsOf(bytes.subarray(2 + bytes[1]))];
}

/** Gives each packet the times at which it starts and ends, which lie on straight lines between the PCRs. */
function timePackets(packets, pcrPid, faults) {
  const points = packets.filter(({ pid, pcr }) => pid === pcrPid && pcr !== undefined);
  if (points.length < 2) {
    faults.push('it has no clock');
    return points;
  }
  for (const [at, point] of points.entries()) {
    if (at === 0) continue;
    point.pcr += WRAP * Math.round((points[at - 1].pcr - point.pcr) / WRAP);
    const step = point.pcr - points[at - 1].pcr;
    if (step <= 0 || step > 0.04) faults.push(`the PCR steps ${step} s at packet ${point.index}`);
  }
  let next = 1;
  for (const packet of packets) {
    while (next < points.length - 1 && points[next].index <= packet.index) next++;
    const [from, to] = [points[next - 1], points[next]];
    const perPacket = (to.pcr - from.pcr) / (to.index - from.index);
    packet.start = from.pcr + (packet.index - from.index - 10 / PACKET) * perPacket;
    packet.end = packet.start + perPacket;
  }
  return points;
}

function pesOf({ packets, bytes }, faults) {
  const timeAt = (at) => {
    const ticks =
      ((bytes[at] >> 1) & 7) * 2 ** 30 +
      (bytes.readUInt16BE(at + 1) >> 1) * 2 ** 15 +
      (bytes.readUInt16BE(at + 3) >> 1);
    return ticks / 90000 + WRAP * Math.round(((packets[0].start ?? 0) - ticks / 90000) / WRAP);
  };
  const length = bytes.readUInt16BE(4);
  const isUnbounded = length === 0 && bytes[3] >> 4 === 0xe;
  if (bytes.readUIntBE(0, 3) !== 1 || (!isUnbounded && length !== bytes.length - 6)) {
    faults.push(`the PES packet at packet ${packets[0].index} has a bad start or length`);
  }
  const pts = bytes[7] & 0x80 ? timeAt(9) : undefined;
  const dts = bytes[7] & 0x40 ? timeAt(14) : pts;
  if (dts > pts) faults.push(`the DTS at packet ${packets[0].index} is after its PTS`);
  const headerSize = 9 + bytes[8];
  const { isRandomAccess } = packets[0];
  return { packets, streamId: bytes[3], pts, dts, headerSize, payload: bytes.subarray(headerSize), isRandomAccess };
}

/** One programme: its streams with their PES packets, its PCRs, and what is wrong with it. */
export function readTransport(file, programNumber) {
  const faults = [];
  const packets = packetsOf(Buffer.from(file.buffer, file.byteOffset, file.length), faults);
  const pat = sectionOf(packets, 0, 0, faults);
  let row = 0;
  while (programNumber === undefined ? pat.readUInt16BE(row) === 0 : pat.readUInt16BE(row) !== programNumber) row += 4;
  const pmtPid = pat.readUInt16BE(row + 2) & 0x1fff;
  const pmt = sectionOf(packets, pmtPid, 2, faults);
  const pcrs = timePackets(packets, pmt.readUInt16BE(0) & 0x1fff, faults);

  for (const pid of [0, pmtPid]) {
    const starts = packets.filter((packet) => packet.pid === pid && packet.isStart).map(({ start }) => start);
    const times = [pcrs[0]?.pcr, ...starts, pcrs.at(-1)?.pcr];
    if (times.some((time, at) => time - times[at - 1] > 0.5)) faults.push(`the table of PID ${pid} is late`);
  }
  const streams = [];
  for (let at = 4 + (pmt.readUInt16BE(2) & 0xfff); at < pmt.length; at += 5 + (pmt.readUInt16BE(at + 3) & 0xfff)) {
    const pid = pmt.readUInt16BE(at + 1) & 0x1fff;
    const descriptors = descriptorsOf(pmt.subarray(at + 5, at + 5 + (pmt.readUInt16BE(at + 3) & 0xfff)));
    const units = unitsOf(packets, pid).filter(({ bytes }) => bytes.length >= 19 && bytes[0] === 0 && bytes[1] === 0);
    streams.push({ pid, type: pmt[at], descriptors, pes: units.map((unit) => pesOf(unit, faults)) });
  }
  const tablePackets = packets.filter(({ pid }) => pid === 0 || pid === pmtPid);
  return { packets, tablePackets, pcrs, streams, faults };
}

export const payloadOf = ({ pes }) => Buffer.concat(pes.map(({ payload }) => payload));

/** How far, in seconds, the worst PCR lies from where a constant rate would have it. */
export function worstPcrError({ pcrs }, bitRate) {
  const errorOf = ({ pcr, index }) => Math.abs(pcr - pcrs[0].pcr - ((index - pcrs[0].index) * PACKET * 8) / bitRate);
  return pcrs.reduce((worst, point) => Math.max(worst, errorOf(point)), 0);
}

/** The channels of an ST 302 stream as lists of numbers, and each channel's V, U, C and F bits. */
export function s302mChannels({ pes }) {
  const header = pes[0].payload.readUInt16BE(2);
  const [count, depth] = [2 + 2 * (header >> 14), 16 + 4 * ((header >> 4) & 3)];
  const data = Buffer.concat(pes.map(({ payload }) => payload.subarray(4, 4 + payload.readUInt16BE(0))));
  const length = (8 * data.length) / (depth + 4) / count;
  const bitsAt = (from, size) => {
    let value = 0;
    for (let bit = 0; bit < size; bit++) value |= ((data[(from + bit) >> 3] >> (7 - ((from + bit) & 7))) & 1) << bit;
    return value;
  };
  return Array.from({ length: count }, (_, channel) => {
    const startOf = (index) => (index * count + channel) * (depth + 4);
    return {
      samples: Int32Array.from(
        { length },
        (_, index) => (bitsAt(startOf(index), depth) << (32 - depth)) >> (32 - depth),
      ),
      status: Uint8Array.from({ length }, (_, index) => bitsAt(startOf(index) + depth, 4)),
    };
  });
}
