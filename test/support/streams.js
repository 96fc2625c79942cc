// Makes streams for the tests. The MPEG-2 has real headers and stand-in slices: it can be wrapped, and not decoded.
import { readFileSync } from 'node:fs';

export const fixturePath = (name) => new URL(`../fixtures/${name}`, import.meta.url).pathname;
export const fixture = (name) => readFileSync(fixturePath(name));
/** What FFmpeg reads from each elementary fixture: packet sizes, and for video its decoder's order and types. */
export const ffprobed = JSON.parse(fixture('ffprobe.json'));

/** A fixture's access units, cut as FFmpeg cuts them. */
export function unitsOf(name) {
  const bytes = fixture(name);
  let at = 0;
  return ffprobed[name].sizes.map((size) => bytes.subarray(at, (at += size)));
}

function bits(code, ...fields) {
  const text = fields.map(([value, size]) => value.toString(2).padStart(size, '0')).join('');
  const bytes = text.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, '0'), 2));
  return Buffer.from([0, 0, 1, code, ...bytes]);
}

/** For each display position, the stored position of its picture: a B picture at once, an anchor at the next anchor. */
export function displayOrder(types) {
  const order = [];
  let anchor = [];
  [...types].forEach((type, at) => {
    if (type === 'B') return order.push(at);
    order.push(...anchor);
    anchor = [at];
  });
  return [...order, ...anchor];
}

/** The access units of an MPEG-2 stream. `gops` are picture types in stored order, such as `['IPBB', 'IBBPBB']`. */
export function mpeg2Units(gops, options = {}) {
  const { width = 32, height = 32, rateCode = 3, aspectCode = 2, profile = 0x48, chroma = 1, bitRate = 4e6 } = options;
  const {
    closed = (gop) => gop === 0,
    gopHeaders = true,
    oneSequenceHeader,
    fields,
    timecode = [0, 0, 0, 0],
  } = options;
  const { sizeOf = (at) => 120 + ((at * 37) % 200), repeats = () => false, dropFrame = false } = options;
  const sequence = Buffer.concat([
    bits(
      0xb3,
      [width, 12],
      [height, 12],
      [aspectCode, 4],
      [rateCode, 4],
      [bitRate / 400, 18],
      [1, 1],
      [20, 10],
      [0, 3],
    ),
    bits(0xb5, [1, 4], [profile, 8], [0, 1], [chroma, 2], [0, 16], [1, 1], [0, 16]),
  ]);
  const [hours, minutes, seconds, frames] = timecode;
  let position = 0;
  return gops.flatMap((types, gop) => {
    const order = displayOrder(types);
    return [...types].map((type, at) => {
      const parts = [];
      if (at === 0 && (gop === 0 || !oneSequenceHeader)) parts.push(sequence);
      if (at === 0 && gopHeaders)
        parts.push(
          bits(
            0xb8,
            [+dropFrame, 1],
            [hours, 5],
            [minutes, 6],
            [1, 1],
            [seconds, 6],
            [frames, 6],
            [+closed(gop), 1],
            [0, 1],
          ),
        );
      const repeat = +repeats(position);
      for (const structure of fields?.(position) ? [1, 2] : [3]) {
        parts.push(bits(0, [order.indexOf(at), 10], [' IPB'.indexOf(type), 3], [0xffff, 16], [0x1b, 5]));
        parts.push(
          bits(
            0xb5,
            [8, 4],
            [0xffff, 16],
            [0, 2],
            [structure, 2],
            [+(structure === 3), 1],
            [0, 5],
            [repeat, 1],
            [0, 1],
            [repeat, 1],
            [0, 1],
          ),
        );
        for (let row = 1; row <= Math.ceil(height / (structure === 3 ? 16 : 32)); row++)
          parts.push(Buffer.from([0, 0, 1, row, 0x0a, 0xff]));
      }
      const padding = Math.max(0, sizeOf(position, type) - Buffer.concat(parts).length);
      return Buffer.concat([...parts, Buffer.alloc(padding, 0x80 | position++)]);
    });
  });
}

export const mpeg2 = (gops, options) => Buffer.concat(mpeg2Units(gops, options));
export const XDCAM = { width: 1920, height: 1080, aspectCode: 3, profile: 0x82, chroma: 2, bitRate: 50e6 };

/** Samples that differ from place to place, so that any shift shows. */
export function samples(size) {
  const bytes = Buffer.alloc(size);
  for (let at = 0; at < size; at++) bytes[at] = 1 + ((Math.imul(at, 2654435761) >>> 24) % 255);
  return bytes;
}

export function wav(count, { sampleRate = 48000, channels = 2, bitDepth = 16, statedSize, format = 1 } = {}) {
  const align = (channels * bitDepth) / 8;
  const header = Buffer.from('RIFF....WAVEfmt ....................data....');
  header.writeUInt32LE(statedSize ?? 36 + count * align, 4);
  header.writeUInt32LE(16, 16);
  header.writeUInt16LE(format, 20);
  header.writeUInt16LE(channels, 22);
  header.writeUInt32LE(sampleRate, 24);
  header.writeUInt32LE(sampleRate * align, 28);
  header.writeUInt16LE(align, 32);
  header.writeUInt16LE(bitDepth, 34);
  header.writeUInt32LE(statedSize ?? count * align, 40);
  return Buffer.concat([header, samples(count * align)]);
}

export function samplesOfWav(file) {
  const at = file.indexOf('data') + 8;
  return file.subarray(at, at + file.readUInt32LE(at - 4));
}

/** An MPEG-1 layer II frame that carries its number. At 48 kHz it lasts 2160 ticks of 90 kHz. */
export function mp2Frame(number, sampleRate = 48000) {
  const frame = Buffer.alloc(sampleRate === 48000 ? 96 : 104, 0x11);
  frame.set([0xff, 0xfd, sampleRate === 48000 ? 0x14 : 0x10, 0xc0]);
  frame.write(String(number).padStart(8, '0'), 4);
  return frame;
}

export const numberOfFrame = (frame) => Number(Buffer.from(frame).toString('latin1', 4, 12));

/** A forward-only input that brings `bytes` in chunks of these sizes, round and round. */
export async function* chunked(bytes, sizes = [997]) {
  for (let at = 0, turn = 0; at < bytes.length;) yield bytes.subarray(at, (at += sizes[turn++ % sizes.length]));
}

/** The NAL units of an AVC byte stream, without their start codes. */
export function nalUnits(bytes) {
  const texts = Buffer.from(bytes).toString('latin1').split('\0\0\x01').slice(1);
  return texts.map((text) => Buffer.from(text.replace(/\0$/, ''), 'latin1'));
}
