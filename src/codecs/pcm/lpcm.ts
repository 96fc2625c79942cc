import type { PcmFormat } from '../../media/pcm-format.js';

/** How one kind of PES packet holds PCM. */
interface Layout {
  format: PcmFormat;
  headerSize: number;
  /** How many bytes come before the sample that the time stamp is of. */
  stampedFrom: number;
  /** The smallest run of bytes that can be unpacked alone, and how many bytes of plain PCM it gives. */
  groupSize: number;
  unpackedSize: number;
  unpack(from: Uint8Array, at: number, to: Uint8Array, out: number): void;
}

function reverseBits(byte: number): number {
  byte = (byte >> 4) | ((byte & 0x0f) << 4);
  byte = ((byte & 0xcc) >> 2) | ((byte & 0x33) << 2);
  return ((byte & 0xaa) >> 1) | ((byte & 0x55) << 1);
}

/** ST 302 5.8: pairs of samples, least significant bit first, each followed by four bits of AES3 status. */
export function s302m(payload: Uint8Array): Layout | undefined {
  const bits = 16 + 4 * ((payload[3] >> 4) & 3);
  if (bits > 24) return undefined;
  const channels = 2 + 2 * (payload[2] >> 6);
  const width = bits === 16 ? 2 : 3;
  const pairSize = (bits + 4) / 4;
  const unpack: Layout['unpack'] = (from, at, to, out) => {
    for (let channel = 0; channel < channels; channel++) {
      const bit = channel * (bits + 4);
      const byte = at + (bit >> 3);
      let word = 0;
      for (let index = 0; index < 4; index++) word |= reverseBits(from[byte + index]) << (8 * index);
      word = ((word >>> (bit & 7)) & (2 ** bits - 1)) << (8 * width - bits);
      for (let index = 0; index < width; index++) to[out++] = word >> (8 * index);
    }
  };
  const format = { sampleRate: 48000, channels, bitDepth: 8 * width };
  return {
    format,
    headerSize: 4,
    stampedFrom: 0,
    groupSize: (channels / 2) * pairSize,
    unpackedSize: channels * width,
    unpack,
  };
}

/** For each Blu-ray channel assignment, where its channels lie, in the order of WAV. */
// prettier-ignore
const BLURAY_ORDERS: Record<number, number[] | undefined> = {
  1: [0], 3: [0, 1], 4: [0, 1, 2], 5: [0, 1, 2], 6: [0, 1, 2, 3], 7: [0, 1, 2, 3], 8: [0, 1, 2, 3, 4],
  9: [0, 1, 2, 5, 3, 4], 10: [0, 1, 2, 4, 5, 3, 6], 11: [0, 1, 2, 7, 4, 5, 3, 6],
};

/** Big-endian samples, with an empty channel to make the count even. */
export function bluray(payload: Uint8Array): Layout | undefined {
  const order = BLURAY_ORDERS[payload[2] >> 4];
  const sampleRate = { 1: 48000, 4: 96000, 5: 192000 }[payload[2] & 0x0f];
  const width = [0, 2, 3, 3][payload[3] >> 6];
  if (!order || !sampleRate || !width) return undefined;
  const unpack: Layout['unpack'] = (from, at, to, out) => {
    for (const channel of order)
      for (let index = width - 1; index >= 0; index--) to[out++] = from[at + channel * width + index];
  };
  const channels = order.length;
  const groupSize = (channels + (channels % 2)) * width;
  return {
    format: { sampleRate, channels, bitDepth: 8 * width },
    headerSize: 4,
    stampedFrom: 0,
    groupSize,
    unpackedSize: channels * width,
    unpack,
  };
}

/** Big-endian samples. Beyond 16 bits, four samples (two in mono) give their top words, and then their low bits. */
export function dvd(payload: Uint8Array): Layout | undefined {
  const bits = 16 + 4 * (payload[5] >> 6);
  const channels = 1 + (payload[5] & 7);
  if (bits > 24) return undefined;
  const count = bits === 16 ? 1 : channels === 1 ? 2 : 4;
  const width = bits === 16 ? 2 : 3;
  const runs = channels / (channels % count === 0 ? count : count === 4 && channels % 2 === 0 ? 2 : 1);
  const unpack: Layout['unpack'] = (from, at, to, out) => {
    for (let run = 0; run < runs; run++, at += (count * bits) / 8) {
      for (let sample = 0; sample < count; sample++) {
        if (bits === 24) to[out++] = from[at + 2 * count + sample];
        if (bits === 20) to[out++] = (from[at + 2 * count + (sample >> 1)] << (4 * (sample & 1))) & 0xf0;
        to[out++] = from[at + 2 * sample + 1];
        to[out++] = from[at + 2 * sample];
      }
    }
  };
  const format = { sampleRate: [48000, 96000, 44100, 32000][(payload[5] >> 4) & 3], channels, bitDepth: 8 * width };
  const stampedFrom = Math.max(0, ((payload[2] << 8) | payload[3]) - 4);
  return {
    format,
    headerSize: 7,
    stampedFrom,
    groupSize: (runs * count * bits) / 8,
    unpackedSize: runs * count * width,
    unpack,
  };
}
