// The T-STD of ISO/IEC 13818-1 2.4.2, followed packet by packet. It shares no code with the multiplexer, and finds each
// stream's buffers from the program map and the stream's own headers. Sizes are in bytes, and rates in bits a second.
import { expect } from 'vitest';
import { payloadOf, readTransport, worstPcrError } from './transport-reader.js';

/** Rmax and VBVmax in bits, by profile_and_level_indication. */
const MPEG2 = {
  0x48: [15e6, 1835008],
  0x58: [15e6, 1835008],
  0x4a: [4e6, 475136],
  0x46: [60e6, 7340032],
  0x44: [80e6, 9781248],
  0x85: [50e6, 9437184],
  0x82: [300e6, 47185920],
};
/** MaxBR and MaxCPB by level. */
// prettier-ignore
const AVC = {
  10: [64, 175], 11: [192, 500], 12: [384, 1000], 13: [768, 2000], 20: [2000, 2000], 21: [4000, 4000], 22: [4000, 4000],
  30: [1e4, 1e4], 31: [14e3, 14e3], 32: [2e4, 2e4], 40: [2e4, 25e3], 41: [5e4, 62500], 42: [5e4, 62500],
  50: [135e3, 135e3], 51: [24e4, 24e4],
};
const HEVC = {
  30: [128, 350],
  60: [1500, 1500],
  63: [3000, 3000],
  90: [6000, 6000],
  93: [1e4, 1e4],
  120: [12e3, 12e3],
};
const MPEG4 = { 1: [64e3, 163840], 0xf1: [128e3, 163840], 0xf5: [8e6, 1835008] };

const after = (bytes, ...code) => bytes.subarray(bytes.indexOf(Buffer.from([0, 0, 1, ...code])) + 3 + code.length);
const multiplexBits = (maxRate) => (0.004 + 1 / 750) * maxRate;

function mpeg2Buffers(first, type, goesByLevel) {
  const header = after(first, 0xb3);
  const extension = after(first, 0xb5);
  const level = type === 2 ? (extension.readUInt16BE(0) >> 4) & 0xff : 0x48;
  const [maxRate, maxSize] = type === 1 && header[7] & 4 ? [1856000, 327680] : MPEG2[level];
  const rateField = header.readUIntBE(4, 3) >> 6;
  const isStated = !goesByLevel && rateField !== 0x3ffff;
  const size = isStated
    ? 16384 * (((header.readUInt16BE(6) >> 3) & 0x3ff) + (type === 2 ? extension[4] << 10 : 0))
    : maxSize;
  const isHigh = maxRate > 50e6;
  return {
    rx: 1.2 * maxRate,
    rbx: isHigh && isStated ? Math.min(1.05 * 400 * rateField, maxRate) : maxRate,
    mb: (multiplexBits(maxRate) + (isHigh ? 0 : maxSize - size)) / 8,
    size: size / 8,
  };
}

function nalBuffers([maxBr, maxCpb], factor, hrd) {
  const { bitRate, cpbSize } = hrd ?? { bitRate: factor * maxBr, cpbSize: factor * maxCpb };
  const mb = (multiplexBits(Math.max(factor * maxBr, 2e6)) + factor * maxCpb - cpbSize) / 8;
  return { rx: 1.2 * bitRate, rbx: factor * maxBr, mb, size: cpbSize / 8, maxDelay: 10 };
}

function videoBuffers({ type, pes }, { video, hrd }) {
  const first = pes[0].payload;
  if (video === 'unlimited') return {};
  if (type <= 2) return mpeg2Buffers(first, type, video === 'level');
  if (type === 0x10) {
    const [rate, size] = MPEG4[after(first, 0xb0)[0]];
    return { rx: 1.2 * rate, rbx: rate, mb: multiplexBits(Math.max(rate, 2e6)) / 8, size: size / 8 };
  }
  const units = first.toString('latin1').split('\0\0\x01');
  const unescaped = (isWanted) =>
    Buffer.from(units.find((unit) => isWanted(unit.charCodeAt(0))).replaceAll('\0\0\x03', '\0\0'), 'latin1');
  if (type === 0x24) return nalBuffers(HEVC[unescaped((header) => header === 0x42)[14]], 1100, hrd);
  const [, profile, , level] = unescaped((header) => (header & 31) === 7);
  return nalBuffers(AVC[level], { 100: 1500, 110: 3600, 122: 4800, 244: 4800 }[profile] ?? 1200, hrd);
}

function buffersOf(stream, options) {
  const { type, descriptors, pes } = stream;
  const has = (start) => descriptors.find((descriptor) => descriptor.startsWith(start));
  if ([1, 2, 0x10, 0x1b, 0x24].includes(type)) return { ...videoBuffers(stream, options), isContinuous: true };
  if (has('56') || has('46')) return { tb: 480, rx: 6.75e6, size: 1504, maxDelay: 0.04 };
  if (has('59')) {
    const isHd = /^59.{8}[12][456]/.test(has('59'));
    return { rx: isHd ? 400e3 : 192e3, size: (isHd ? 100 : 24) * 1024, maxDelay: Infinity };
  }
  const sound = { rx: 2e6, size: 3584, holdsHeaders: true, isContinuous: true };
  if (has('050442535344')) {
    const header = pes[0].payload.readUInt16BE(2);
    return { ...sound, rx: 1.2 * 48000 * (2 + 2 * (header >> 14)) * (20 + 4 * ((header >> 4) & 3)), size: 65024 };
  }
  if (type === 0x81) return { ...sound, size: 2592 };
  if (type === 0x87 || has('6a') || has('7a')) return { ...sound, size: 5696 };
  const hasManyChannels = type === 0x0f && ((pes[0].payload.readUInt16BE(2) >> 6) & 7) > 2;
  if (hasManyChannels) return { ...sound, rx: 5529600, size: 8976 };
  return [3, 4, 0x0f, 0x11].includes(type) ? sound : {};
}

/** Sets `leaves`, the time at which each packet's last byte leaves the transport buffer. */
function passTransportBuffer(packets, { tb = 512, rx = Infinity }, fault) {
  let emptyAt = -Infinity;
  let busySince;
  for (const packet of packets) {
    if (packet.start >= emptyAt) busySince = packet.start;
    emptyAt = Math.max(Math.max(emptyAt, packet.start) + (8 * 188) / rx, packet.end);
    packet.leaves = emptyAt;
    if (((emptyAt - packet.end) * rx) / 8 > tb) fault('TB overflows', packet);
    if (emptyAt - busySince > 1 && emptyAt > packet.end) fault('TB is not emptied for a second', packet);
  }
}

function passMainBuffers(units, { rbx, mb, size = Infinity, holdsHeaders, maxDelay = 1 }, fault) {
  const decoded = [];
  const leaking = [];
  let [entered, oldest, oldestLeaking, inMb, leakEnd] = [0, 0, 0, 0, -Infinity];
  for (const { packets, dts, headerSize } of units) {
    let headerLeft = holdsHeaders ? 0 : headerSize;
    for (const packet of packets) {
      const count = Math.max(0, packet.payload.length - headerLeft);
      headerLeft = Math.max(0, headerLeft - packet.payload.length);
      entered += count;
      // The main buffer has room for these bytes once enough of the earlier units are decoded.
      while (oldest < decoded.length && entered - decoded[oldest].end > size) oldest++;
      const hasRoomAt = entered <= size ? -Infinity : (decoded[oldest]?.dts ?? Infinity);
      if (rbx === undefined) {
        if (hasRoomAt > packet.leaves) fault('B overflows', packet);
        leakEnd = packet.leaves;
        continue;
      }
      leakEnd = Math.max(Math.max(leakEnd, hasRoomAt, packet.start) + (8 * count) / rbx, packet.leaves);
      leaking.push({ leakEnd, count: packet.payload.length });
      inMb += packet.payload.length;
      while (leaking[oldestLeaking]?.leakEnd <= packet.leaves) inMb -= leaking[oldestLeaking++].count;
      if (inMb > mb) fault('MB overflows', packet);
    }
    if (leakEnd > dts) fault(`the buffer underflows by ${leakEnd - dts} s`, packets.at(-1));
    if (dts - packets[0].start > maxDelay) fault(`data waits ${dts - packets[0].start} s`, packets[0]);
    decoded.push({ end: entered, dts: dts ?? leakEnd });
  }
}

/**
 * What is wrong with the buffers of a programme that `readTransport` has read. `video` is `level` for a stream that does
 * not keep to its own headers, and `unlimited` for one that exceeds its level. `hrd` has the values of a NAL HRD.
 */
export function bufferFaults({ streams, tablePackets, pcrs }, options = {}) {
  const faults = [];
  const fault = (text, { pid, index }) => faults.push(`PID ${pid}, packet ${index}: ${text}`);
  passTransportBuffer(
    tablePackets.filter(({ index }) => index > pcrs[0].index),
    { rx: 1e6 },
    fault,
  );
  for (const stream of streams.filter(({ pes }) => pes.length > 0)) {
    const { pes } = stream;
    const buffers = buffersOf(stream, options);
    passTransportBuffer(
      pes.flatMap(({ packets }) => packets),
      buffers,
      fault,
    );
    passMainBuffers(pes, buffers, fault);
    for (const [at, { dts, packets }] of pes.entries()) {
      const step = dts - pes[at - 1]?.dts;
      if (buffers.isContinuous && (step <= 0 || (step > 0.7 && !options.hasGaps)))
        fault(`the DTS steps ${step} s`, packets[0]);
    }
  }
  return faults;
}

/** Reads a transport stream that mxfkit wrote, and expects it to pass every check. */
export function expectConformant(file, { diagnostics }, options = {}) {
  const codes = diagnostics.map(({ code }) => code);
  const video = codes.includes('buffers-widened') ? 'level' : undefined;
  const transport = readTransport(file);
  if (!options.video) expect(diagnostics.filter(({ code }) => code === 'buffer-model-exceeded')).toEqual([]);
  expect(transport.streams.some((stream) => payloadOf(stream).length > 0)).toBe(true);
  expect([...transport.faults, ...bufferFaults(transport, { video, ...options })].slice(0, 5)).toEqual([]);
  if (options.muxRate) expect(worstPcrError(transport, options.muxRate)).toBeLessThan(500e-9);
  return transport;
}
