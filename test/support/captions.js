// Makes caption data for the tests, and reads it back, with none of mxfkit's own code.
import { openMxf } from 'mxfkit/node';
import { all } from './jobs.js';
import { displayOrder, mpeg2Units } from './streams.js';
import { Multiplexer, pes, VIDEO } from './transport.js';

/** Values of MPEG-2's frame_rate_code, which a CDP's cdp_frame_rate shares. */
export const RATE_CODES = { 23.976: 1, 24: 2, 25: 3, 29.97: 4, 30: 5, 50: 6, 59.94: 7, 60: 8 };
const CC_COUNTS = [0, 25, 25, 24, 20, 20, 12, 10, 10];
export const ANCILLARY_PID = 0x1e9;

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const isOdd = (byte) => byte.toString(2).replaceAll('0', '').length % 2 === 1;
const withOddParity = (code) => (isOdd(code) ? code : code | 0x80);

/** A pair of characters, in hexadecimal, that differs for each number below 9025. */
export const pairFor = (number) =>
  Buffer.from([0x20 + Math.floor(number / 95), 0x20 + (number % 95)].map(withOddParity)).toString('hex');

/** The pairs that load a pop-on caption and show it. */
export function popOn(text) {
  const characters = Buffer.from([...Buffer.from(text.length % 2 ? `${text}\0` : text)].map(withOddParity));
  return ['9420', '9420', '9470', '9470', ...characters.toString('hex').match(/..../g), '942f', '942f'];
}

/** `triplets` are in hexadecimal, here and below. */
export function a53(triplets, count = triplets.length) {
  const padded = [...triplets, ...Array(count - triplets.length).fill('fa0000')];
  return Buffer.concat([Buffer.from('GA94\x03'), Buffer.of(0x40 | count, 0xff), hex(padded.join('')), Buffer.of(0xff)]);
}

function packBits(fields, fill) {
  const text = fields.map(([value, size]) => value.toString(2).padStart(size, '0')).join('');
  return Buffer.from(text.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, fill), 2)));
}

/** `entries` are [display field, pair, line]. */
export function scte20(entries) {
  const reversed = (byte) => parseInt([...byte.toString(2).padStart(8, '0')].reverse().join(''), 2);
  const fields = entries.flatMap(([field, pair, line = 21]) => [
    [field, 4],
    [line - 10, 5],
    ...[...hex(pair)].map((byte) => [reversed(byte), 8]),
    [1, 1],
  ]);
  return packBits([[0x0381, 16], [entries.length, 5], ...fields, [0, 4]], '1');
}

/** Puts user data before the first slice of an MPEG-2 picture, and of its second field. `dataOf` gives a list for each. */
export function withUserData(unit, dataOf) {
  const [first, ...fields] = unit.toString('latin1').split('\0\0\x01\x01');
  const userData = (field) => dataOf(field).map((data) => `\0\0\x01\xb2${data.toString('latin1')}`);
  const rest = fields.map((slices, field) => `${userData(field).join('')}\0\0\x01\x01${slices}`);
  return Buffer.from(first + rest.join(''), 'latin1');
}

/** The access units of a stream whose nth picture in display order has the user data of `dataOf(n, field)`. */
export function captionedUnits(gops, dataOf, options) {
  const order = displayOrder(gops.join(''));
  const units = mpeg2Units(gops, { rateCode: RATE_CODES[29.97], ...options });
  return units.map((unit, stored) => withUserData(unit, (field) => dataOf(order.indexOf(stored), field)));
}

/** An ancillary packet with a CDP, from its DID to its last word. */
export function cdpPacket(triplets, { counter = 0, rate = 29.97, count, sections = '', flags = 0x43 } = {}) {
  const ccCount = count ?? CC_COUNTS[RATE_CODES[rate]];
  const padding = 'fa0000'.repeat(ccCount - triplets.length);
  const counterBytes = Buffer.of(counter >> 8, counter);
  const cdp = Buffer.concat([
    Buffer.of(0x96, 0x69, 0, 16 * RATE_CODES[rate] + 15, flags, ...counterBytes, 0x72, 0xe0 | ccCount),
    hex(`${triplets.join('')}${padding}${sections}74`),
    Buffer.of(...counterBytes, 0),
  ]);
  cdp[2] = cdp.length;
  cdp[cdp.length - 1] = -cdp.reduce((sum, byte) => sum + byte);
  return Buffer.concat([Buffer.of(0x61, 0x01, cdp.length), cdp]);
}

export const AFD_PACKET = hex('410508 4400000000000000');

/** An element of ST 436. `packets` are [line, words]. */
export function ancElement(packets) {
  const parts = packets.map(([line, words]) => {
    const part = Buffer.alloc(14 + 4 * Math.ceil(words.length / 4));
    part.set([line >> 8, line, 1, 4, words.length >> 8, words.length]);
    part.writeUInt32BE(part.length - 14, 6);
    part.set([1, ...words], 13);
    return part;
  });
  return Buffer.concat([Buffer.of(0, packets.length), ...parts]);
}

/** One packet of ST 2038. A word above 255 is taken as all its ten bits. */
export function st2038Packet(line, bytes, { isChroma = false, offset = 0 } = {}) {
  const words = [...bytes].map((byte) => (byte > 0xff ? byte : byte | (isOdd(byte) ? 0x100 : 0x200)));
  const sum = words.reduce((total, word) => total + word) & 0x1ff;
  const all = [...words, sum < 0x100 ? sum | 0x200 : sum].map((word) => [word, 10]);
  return packBits([[+isChroma, 7], [line, 11], [offset, 12], ...all], '1');
}

export const ANCILLARY_STREAM = [ANCILLARY_PID, 6, [5, 4, ...Buffer.from('VANC')]];

/**
 * A transport stream of `count` I pictures at 29.97, with the ST 2038 packets of `packetsOf(frame)` in a PES packet each.
 * They start `lead` frames before the picture. With `isPacked` they lie end to end, and no transport packet marks a start.
 */
export function st2038Stream(count, packetsOf, { lead = 0, jitter = () => 0, isPacked = false } = {}) {
  const multiplexer = new Multiplexer();
  const units = mpeg2Units(Array(count).fill('I'), { rateCode: RATE_CODES[29.97], closed: () => true });
  const packets = multiplexer.tables([[VIDEO, 2], ANCILLARY_STREAM]);
  for (let frame = -lead; frame < count; frame++) {
    const time = 900_000 + 3003 * frame;
    if (frame >= 0) packets.push(...multiplexer.packets(VIDEO, pes(0xe0, units[frame], time)));
    const data = packetsOf(frame).map((packet) => pes(0xbd, packet, time + jitter(frame)));
    const carried = (isPacked ? [Buffer.concat(data)] : data).flatMap((each) =>
      multiplexer.packets(ANCILLARY_PID, each),
    );
    if (isPacked) for (const packet of carried) packet[1] &= ~0x40;
    packets.push(...carried);
  }
  return Buffer.concat(packets);
}

function packetsOfElement(data) {
  const element = Buffer.from(data);
  let at = 2;
  return Array.from({ length: element.readUInt16BE(0) }, () => {
    const [line, wrapping, coding] = [element.readUInt16BE(at), element[at + 2], element[at + 3]];
    const payload = element.subarray(at + 14, at + 14 + element.readUInt32BE(at + 6));
    const words = payload.subarray(0, element.readUInt16BE(at + 4));
    at += 14 + payload.length;
    return { line, wrapping, coding, payload, words };
  });
}

/** The packets of each frame that the file shows. */
export async function ancillaryIn(input) {
  const file = await openMxf(input);
  const elements = await all(file.dataTracks.find(({ codec }) => codec === 'st436-anc').packets({ start: 0 }));
  await file.close();
  return elements.map(({ data }) => packetsOfElement(data));
}

/** The valid triplets of each frame's CDP. Unless `withNulls`, only those that say something. */
export async function tripletsIn(input, { withNulls = false } = {}) {
  return (await ancillaryIn(input)).map((packets) => {
    const { words } = packets.find(({ words }) => words[0] === 0x61 && words[1] === 1);
    const triplets = words.toString('hex', 12, 12 + 3 * (words[11] & 0x1f)).match(/.{6}/g);
    return triplets.filter((triplet) => /^f[c-f]/.test(triplet) && (withNulls || !/^f[cd]8080$/.test(triplet)));
  });
}

/** The frames that say something, each with its triplets. */
export async function captionsIn(input) {
  const frames = (await tripletsIn(input)).map((triplets, frame) => [frame, triplets.join(' ')]);
  return Object.fromEntries(frames.filter(([, text]) => text));
}

export const scc = (...lines) => Buffer.from(['Scenarist_SCC V1.0', ...lines, ''].join('\n\n'));

/** `lines` are [timecode, words]. */
export function mcc(rate, lines) {
  const data = lines.map(([timecode, words]) => {
    const withChecksum = Buffer.of(
      ...words,
      words.reduce((sum, byte) => sum + byte),
    );
    return `${timecode}\t${withChecksum.toString('hex').toUpperCase()}`;
  });
  const header = ['File Format=MacCaption_MCC V2.0', '', '// A comment', 'UUID=1', `Time Code Rate=${rate}`, ''];
  return Buffer.from([...header, ...data, ''].join('\n'));
}
