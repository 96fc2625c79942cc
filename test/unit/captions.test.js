import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, probe, remux, validate, wrap } from 'mxfkit/node';
import { decodeSt2038, encodeSt2038 } from '../../src/codecs/st2038/syntax.ts';
import {
  a53,
  AFD_PACKET,
  ancElement,
  ancillaryIn,
  captionedUnits,
  captionsIn,
  cdpPacket,
  pairFor,
  popOn,
  RATE_CODES,
  scc,
  scte20,
  st2038Packet,
  st2038Stream,
  tripletsIn,
} from '../support/captions.js';
import { bytesOf, codes, digest, expectClean, KERNELS, scratchFolder, unwrapped, wrapped } from '../support/jobs.js';
import { box, movie, mpeg2Track } from '../support/movies.js';
import { chunked, displayOrder, ffprobed, mpeg2, unitsOf, wav, XDCAM } from '../support/streams.js';
import { Multiplexer, pes, VIDEO as VIDEO_PID } from '../support/transport.js';

const GOPS = ['IPBBPBB', 'IBBPBBPBB', 'IBBPBBPBB'];
const FRAMES = GOPS.join('').length;
const EMBEDDED = { captions: 'embedded' };

const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
const field1 = (number) => `fc${pairFor(number)}`;
const field2 = (number) => `fd${pairFor(number)}`;
const dtvcc = (number) => `fe${(number + 1).toString(16).padStart(4, '0')}`;
const own = (frame) => [field1(frame), field2(frame), dtvcc(frame)];
const captioned = (dataOf, options, gops = GOPS) => Buffer.concat(captionedUnits(gops, dataOf, options));
const VIDEO = captioned((frame) => [a53(own(frame), 20)]);
const PLAIN = mpeg2(GOPS, { rateCode: RATE_CODES[29.97] });

describe('captions in the picture', () => {
  test.each(KERNELS)('go into display order, and the picture keeps them, on the %s kernel', async (kernel) => {
    const { file, diagnostics } = await wrapped(chunked(VIDEO, [61]), { ...EMBEDDED, kernel });
    expect(diagnostics).toEqual([]);
    const expected = range(FRAMES).map((frame) => [cdpPacket(own(frame), { counter: frame })]);
    expect((await ancillaryIn(file)).map((packets) => packets.map(({ words }) => words))).toEqual(expected);
    expect(digest((await unwrapped(file))[0])).toBe(digest(VIDEO));
    await expectClean(file);
  });

  test('of two field pictures are joined, or stay apart in field edit units', async () => {
    const dataOf = (frame, field) => [a53([field ? field2(frame) : field1(frame)], 10)];
    const video = captioned(dataOf, { fields: () => true });
    const frames = await wrapped(video, EMBEDDED);
    expect(await tripletsIn(frames.file)).toEqual(range(FRAMES).map((frame) => [field1(frame), field2(frame)]));
    const fields = await wrapped(video, { ...EMBEDDED, editUnit: 'field' });
    expect(await tripletsIn(fields.file)).toEqual(range(FRAMES).flatMap((frame) => [[field1(frame)], [field2(frame)]]));
    await expectClean(fields.file);
  });

  test.each([
    { start: 8, end: 20 },
    { start: 12, end: 14, wrapsFirst: true },
    { start: 12, end: 17, preCharge: false },
    { start: 3, end: 9, constantSize: true },
  ])('stay with their frames in the trim %o', async ({ wrapsFirst, ...options }) => {
    const input = wrapsFirst ? (await wrapped(VIDEO)).file : VIDEO;
    const result = await wrapped(input, { ...EMBEDDED, ...options });
    const first = Number(result.timecode.slice(-2));
    expect(first).toBe(options.preCharge === false ? 9 : options.start);
    expect(await tripletsIn(result.file)).toEqual(range(result.duration, first).map(own));
  });

  test('a trim warns only if it starts while a caption is being sent', async () => {
    const pairs = ['8080', '8080', ...popOn('Hello')];
    const video = captioned((frame) => [a53([`fc${pairs[frame] ?? '8080'}`])]);
    expect(codes(await wrapped(video, { ...EMBEDDED, start: 6 }))).toEqual(['captions-cut']);
    expect(codes(await wrapped(video, { ...EMBEDDED, start: 2 }))).toEqual([]);
  });

  test('SCTE 20 gives line 21, unless the picture has A/53 too', async () => {
    const cable = (frame) =>
      scte20([
        [1, pairFor(frame)],
        [1, 'c1c1', 16],
        [2, pairFor(frame + 1)],
      ]);
    const expected = range(FRAMES).map((frame) => [field1(frame), field2(frame + 1)]);
    expect(
      await tripletsIn(
        (
          await wrapped(
            captioned((frame) => [cable(frame)]),
            EMBEDDED,
          )
        ).file,
      ),
    ).toEqual(expected);
    const both = captioned((frame) => [cable(frame), a53(own(frame))]);
    expect(await tripletsIn((await wrapped(both, EMBEDDED)).file)).toEqual(range(FRAMES).map(own));
  });

  test.each([
    ['pyramid.h264', [6], (header) => [1, 5].includes(header & 0x1f)],
    ['open.h265', [39 << 1, 1], (header) => header >> 1 < 32],
  ])('are read from the SEI of %s', async (name, seiHeader, isSlice) => {
    const { storedAt: order } = ffprobed[name];
    const units = unitsOf(name).map((unit, stored) => {
      let at = unit.indexOf('000001', 0, 'hex');
      while (!isSlice(unit[at + 3])) at = unit.indexOf('000001', at + 3, 'hex');
      const data = a53(own(order.indexOf(stored)), 24);
      const sei = Buffer.of(0, 0, 1, ...seiHeader, 4, data.length + 3, 0xb5, 0, 0x31, ...data, 0x80);
      return Buffer.concat([unit.subarray(0, at), sei, unit.subarray(at)]);
    });
    const { file } = await wrapped(Buffer.concat(units), { ...EMBEDDED, rate: 25 });
    expect(await tripletsIn(file)).toEqual(range(units.length).map(own));
  });

  test('pulldown loses nothing, at the rate of the film or with empty elements', async () => {
    const order = displayOrder(GOPS.join(''));
    const fieldsBefore = (frame) => 2 * frame + Math.ceil(frame / 2);
    const dataOf = (frame) => {
      const fields = range(fieldsBefore(frame + 1) - fieldsBefore(frame), fieldsBefore(frame));
      const pairs = fields.map((field) => (field % 2 ? field2(field) : field1(field)));
      return [a53([...pairs, ...fields.flatMap((field) => range(9, 9 * field).map(dtvcc))])];
    };
    const video = captioned(dataOf, { repeats: (stored) => order.indexOf(stored) % 2 === 0 });
    const display = await wrapped(video, { ...EMBEDDED, rate: '30000/1001' });
    const expected = range(display.duration).map((frame) => [
      field1(2 * frame),
      field2(2 * frame + 1),
      ...range(18, 18 * frame).map(dtvcc),
    ]);
    expect(display.duration).toBe(31);
    expect(await tripletsIn(display.file)).toEqual(expected);

    const film = await wrapped(video, EMBEDDED);
    expect(film.editRate).toEqual({ numerator: 24000, denominator: 1001 });
    const triplets = (await tripletsIn(film.file)).flat();
    expect(triplets.filter((triplet) => triplet < 'fe')).toHaveLength(fieldsBefore(FRAMES));
    expect(triplets.filter((triplet) => triplet > 'fe')).toEqual(range(9 * fieldsBefore(FRAMES) - 5).map(dtvcc));
    expect(film.diagnostics.at(-1).message).toMatch(/left out 10 bytes of caption data that the last frames/);
    await expectClean(film.file);
  });

  test('stay on time after a dropout, whose frames get padding', async () => {
    const units = captionedUnits(Array(3).fill('IPBB'), (frame) => [a53(own(frame))], { closed: () => true });
    const order = displayOrder('IPBB'.repeat(3));
    const multiplexer = new Multiplexer();
    const isLost = (frame) => frame >= 4 && frame < 8;
    const packets = units.flatMap((unit, stored) => {
      const packet = pes(0xe0, unit, 90_000 + 3003 * order.indexOf(stored), 90_000 + 3003 * (stored - 1));
      return isLost(stored) ? [] : multiplexer.packets(VIDEO_PID, packet);
    });
    const { file } = await wrapped(Buffer.concat([...multiplexer.tables([[VIDEO_PID, 2]]), ...packets]), EMBEDDED);
    expect(await tripletsIn(file)).toEqual(range(12).map((frame) => (isLost(frame) ? [] : own(frame))));
    await expectClean(file);
  });

  test('what a CDP has no room for goes on the next frames', async () => {
    const burst = range(31).map(dtvcc);
    const { file } = await wrapped(
      captioned((frame) => (frame === 2 ? [a53(burst)] : []), { rateCode: 7 }),
      EMBEDDED,
    );
    const frames = await tripletsIn(file);
    expect(frames.flat()).toEqual(burst);
    expect(frames.slice(0, 7).map(({ length }) => length)).toEqual([0, 0, 9, 9, 9, 4, 0]);
    await expectClean(file);
  });

  test('are pointed out when they are not asked for, and missed when they are not there', async () => {
    const { diagnostics, tracks } = await wrapped(VIDEO);
    expect(tracks).toHaveLength(1);
    expect(diagnostics).toMatchObject([{ severity: 'info', message: expect.stringMatching(/captions: 'embedded'/) }]);
    const none = await wrapped(PLAIN, EMBEDDED);
    expect(codes(none)).toEqual(['no-captions']);
    expect(await tripletsIn(none.file, { withNulls: true })).toEqual(Array(FRAMES).fill(['fc8080', 'fd8080']));
  });

  test('run on through a split and a join, and are not taken for others when they are there twice', async () => {
    const folder = scratchFolder();
    await wrap(VIDEO, join(folder, 'part.mxf'), { ...EMBEDDED, split: 8 });
    const parts = readdirSync(folder).map((name) => join(folder, name));
    const triplets = await Promise.all(parts.map((part) => tripletsIn(part)));
    expect(parts.length).toBeGreaterThan(1);
    expect(triplets.flat()).toEqual(range(FRAMES).map(own));
    const joined = await wrapped(parts, { ...EMBEDDED, join: true });
    expect(joined.diagnostics).toEqual([]);
    expect(await tripletsIn(joined.file)).toEqual(range(FRAMES).map(own));
  });

  test('go into an RDD 9 file', async () => {
    const video = captioned((frame) => [a53(own(frame))], XDCAM, ['IPBB']);
    const { file } = await wrapped([video, wav(6406)], { ...EMBEDDED, profile: 'rdd9' });
    expect(await tripletsIn(file)).toEqual(range(4).map(own));
    await expectClean(file, { profile: 'rdd9' });
  });

  test('stay right through more frames than one block of the heap holds', async () => {
    const gops = Array(400).fill('IPBBPBBPBBPBB');
    const video = captioned((frame) => [a53([field1(frame)])], { closed: () => true, sizeOf: () => 0 }, gops);
    const { file } = await wrapped(video, EMBEDDED);
    expect((await tripletsIn(file)).join()).toBe(range(5200).map(field1).join());
  });

  test('are refused where the file has no place for them', async () => {
    await expect(wrapped(wav(4800), EMBEDDED)).rejects.toThrow(/captions go with a picture/);
    await expect(wrapped(VIDEO, { ...EMBEDDED, rate: 15 })).rejects.toThrow(/15 frames a second.*23.976/);
    await expect(wrapped(VIDEO, { ...EMBEDDED, wrapping: 'clip' })).rejects.toThrow(/`captions` cannot go with/);
    await expect(wrapped(VIDEO, { captions: true })).rejects.toThrow(/`captions` is 'embedded', or/);
  });
});

describe('a QuickTime caption track', () => {
  const sample = (duration, ...atoms) => ({ data: Buffer.concat(atoms), duration });
  const atom = (type, pairs) => box(type, Buffer.from(pairs, 'hex'));
  const withTrack = (type, chunks) =>
    movie([mpeg2Track(Array(12).fill('I')), { handler: 'clcp', timescale: 600, entries: [box(type)], chunks }]);
  const input = withTrack('c608', [
    sample(64, atom('cdat', '9420c1c2942f')),
    sample(136, atom('cdat', '942c'), atom('cdt2', '152c')),
    sample(96, atom('cdat', '9420')),
  ]);

  test('gives each sample to its frame, from a file or a pipe', async () => {
    const expected = { 0: 'fc9420 fcc1c2 fc942f', 3: 'fc942c fd152c', 8: 'fc9420' };
    expect(await captionsIn((await wrapped(input, EMBEDDED)).file)).toEqual(expected);
    expect(await captionsIn((await wrapped(chunked(input), EMBEDDED)).file)).toEqual(expected);
    expect(await captionsIn((await wrapped(input, { ...EMBEDDED, start: 5 })).file)).toEqual({ 3: 'fc9420' });
    expect((await wrapped(input)).diagnostics[0].message).toMatch(/left out; `captions: 'embedded'` carries them/);
  });

  test('starts afresh with each input of a join', async () => {
    const long = withTrack('c608', [sample(312, atom('cdat', '9420')), sample(24, atom('cdat', '942f'))]);
    const result = await wrapped([long, long], { ...EMBEDDED, join: true });
    expect(await captionsIn(result.file)).toEqual({ 0: 'fc9420', 12: 'fc9420' });
    expect(codes(result)).toContain('data-cut');
  });

  test('may hold CDPs', async () => {
    const chunks = range(12).map((frame) => sample(24, box('ccdp', cdpPacket(own(frame), { rate: 25 }).subarray(3))));
    expect(await tripletsIn((await wrapped(withTrack('c708', chunks), EMBEDDED)).file)).toEqual(range(12).map(own));
  });
});

describe('an input that has an ST 436 track', () => {
  const ENGLISH = { sections: '73f1e1656e67c13fff', flags: 0x7f };
  const elements = (tripletsOf) =>
    Buffer.concat(
      range(FRAMES).map((counter) =>
        ancElement([
          [9, cdpPacket(tripletsOf(counter), { counter, ...ENGLISH })],
          [11, AFD_PACKET],
        ]),
      ),
    );
  const track = elements((frame) => [field1(frame + 100), 'fd8080']);

  test('keeps it, byte for byte, where the picture has no captions', async () => {
    const result = await wrapped((await wrapped([PLAIN, track])).file, EMBEDDED);
    expect(result.diagnostics).toEqual([]);
    expect(digest((await unwrapped(result.file))[1])).toBe(digest(track));
  });

  test.each([
    ['the picture', 'embedded', own(3).join(' ')],
    ['the caption file', scc('00:00:00:03\t9420'), 'fc9420'],
  ])('has its captions replaced by those of %s, and keeps its other packets', async (source, captions, expected) => {
    const result = await wrapped((await wrapped([VIDEO, track])).file, { captions });
    expect(result.tracks).toHaveLength(2);
    expect(result.diagnostics).toMatchObject([{ code: 'captions-replaced', message: expect.stringContaining(source) }]);
    expect((await captionsIn(result.file))[3]).toBe(expected);
    const others = (await ancillaryIn(result.file)).map((packets) => packets.slice(1).map(({ words }) => words));
    expect(others).toEqual(Array(FRAMES).fill([AFD_PACKET]));
    await expectClean(result.file);
  });

  test('has its services and packet types listed, from a file or a pipe', async () => {
    const said = [
      ['fc9420', 'fd152a'],
      ['fc1c20', 'fd0183'],
      ['ff0222', 'fe4142'],
      ['ff42e1', 'fe0941'],
    ];
    const { file } = await wrapped([PLAIN, elements((frame) => said[frame] ?? [])]);
    for (const input of [file, chunked(file)]) {
      const { tracks, isComplete } = await probe(input);
      expect(isComplete).toBe(true);
      expect(tracks[1].captionServices).toEqual([
        ...['CC1', 'CC2', 'T3', 'XDS'].map((name) => ({ name })),
        { name: 'SERVICE1', language: 'eng' },
        { name: 'SERVICE9' },
      ]);
      expect(tracks[1].packetTypes).toEqual([
        { did: 0x41, sdid: 5, name: 'AFD and bar data', lines: [11] },
        { did: 0x61, sdid: 1, name: 'caption distribution packet', lines: [9] },
      ]);
    }
  });

  test('gives an MCC file that makes the same track again', async () => {
    const target = new MemoryTarget();
    await remux((await wrapped([VIDEO, track])).file, target, { format: 'mcc' });
    const { file, diagnostics } = await wrapped(PLAIN, { captions: bytesOf(target) });
    expect(diagnostics).toEqual([]);
    expect(digest((await unwrapped(file))[1])).toBe(digest(track));
  });
});

test('probe() lists the services in the pictures of a stream and of an MXF file', async () => {
  const video = captioned((frame) => [a53(frame === 20 ? ['fd1520'] : [], 20)]);
  for (const input of [video, (await wrapped(video)).file]) {
    expect((await probe(input)).tracks[0].captionServices).toEqual([{ name: 'CC3' }]);
  }
  expect((await probe(PLAIN)).tracks[0]).not.toHaveProperty('captionServices');
});

describe('ST 2038', () => {
  const cdpOf = (frame) => cdpPacket([field1(frame + 10), 'fd8080'], { counter: frame + 10 });
  const packetsOf = (frame) => [
    st2038Packet(9, cdpOf(frame)),
    st2038Packet(11, AFD_PACKET, { isChroma: true }),
    st2038Packet(572, [0x60, 0x60, 1, frame & 0xff], { offset: 1928 }),
  ];
  const expectedAt = (frame) => [
    { line: 9, wrapping: 1, coding: 4, words: cdpOf(frame) },
    { line: 11, wrapping: 1, coding: 5, words: AFD_PACKET },
    { line: 572, wrapping: 0x11, coding: 4, words: Buffer.of(0x60, 0x60, 1, frame) },
  ];

  test.each([
    ['as the standard has it', {}],
    ['that starts before the picture', { lead: 5 }],
    ['whose timestamps waver', { jitter: (frame) => (frame % 2 ? -90 : 400) }],
    ['whose PES packets lie end to end', { isPacked: true }],
  ])('%s becomes an ST 436 track with every packet', async (_, options) => {
    const result = await wrapped(st2038Stream(12, packetsOf, options));
    expect(codes(result)).toEqual(['ancillary-converted', ...(options.lead ? ['data-before-picture'] : [])]);
    expect(await ancillaryIn(result.file)).toMatchObject(range(12).map(expectedAt));
    await expectClean(result.file);
  });

  test('is trimmed with the picture, and stays in PES packets where those are asked for', async () => {
    const stream = st2038Stream(12, packetsOf);
    expect(await ancillaryIn((await wrapped(stream, { start: 4, end: 7 })).file)).toMatchObject(
      [4, 5, 6].map(expectedAt),
    );
    expect((await wrapped(stream, { mapping: 'pes' })).tracks[1].codec).toBe('st2038');
  });

  test('gets a CDP in every frame when captions are asked for', async () => {
    const stream = st2038Stream(12, (frame) => packetsOf(frame).slice(frame % 3 === 1 ? 1 : 0));
    expect((await validate((await wrapped(stream)).file)).diagnostics).toMatchObject([{ rule: 'caption-sequence' }]);
    const { file } = await wrapped(stream, EMBEDDED);
    expect(await tripletsIn(file)).toEqual(range(12).map((frame) => (frame % 3 === 1 ? [] : [field1(frame + 10)])));
    await expectClean(file);
  });

  test('keeps all ten bits of data that is not bytes', async () => {
    const packet = st2038Packet(10, [0x50, 0x01, 2, 0x3f0, 0x104]);
    const [[stored]] = await ancillaryIn((await wrapped(st2038Stream(2, () => [packet]))).file);
    const wordsAt = (at) => [22, 12, 2].map((shift) => (stored.payload.readUInt32BE(at) >>> shift) & 0x3ff);
    expect([stored.coding, ...wordsAt(0), ...wordsAt(4)]).toEqual([7, 0x250, 0x101, 0x102, 0x3f0, 0x104, 0x147]);
  });

  test('is encoded as it was decoded', () => {
    const packets = [...packetsOf(0).slice(0, 2), st2038Packet(10, [0x50, 0x01, 2, 0x3f0, 0x104])];
    const decoded = decodeSt2038(Buffer.concat(packets), { wrapping: 1, width: 1920 });
    expect(decoded.packets.map((packet) => Buffer.from(encodeSt2038(packet)))).toEqual(packets);
  });
});

describe('the validator', () => {
  const changed = (at, change) => (counter) => {
    const words = cdpPacket([], { counter });
    const index = at < 0 ? words.length + at : at;
    words[index] += change;
    // The checksum stays right, unless it is what changes.
    if (at !== -1) words[words.length - 1] -= change;
    return [[9, words]];
  };

  test.each([
    ['caption-packet', /wrong checksum/, changed(-1, 1)],
    ['caption-packet', /does not begin as a CDP/, changed(3, 1)],
    ['caption-packet', /states a length of 74/, changed(5, 1)],
    ['caption-packet', /reserved code/, changed(6, 0xa0)],
    ['caption-packet', /other sections than its flags/, changed(7, 0x80)],
    ['caption-packet', /another sequence counter in its footer/, changed(-2, 1)],
    ['caption-packet', /no whole footer/, changed(-4, -0x10)],
    ['caption-rate', /for 25 frames a second/, (counter) => [[9, cdpPacket([], { counter, rate: 25 })]]],
    ['caption-rate', /cc_count of 2,/, (counter) => [[9, cdpPacket([], { counter, count: 2 })]]],
    ['caption-sequence', /goes from 4 to 9/, () => [[9, cdpPacket([], { counter: 9 })]]],
    ['caption-sequence', /no CDP for 1 frame/, () => []],
    [
      'ancillary-element',
      /41\/05 has fewer words/,
      (n) => [
        [9, cdpPacket([], { counter: n })],
        [11, AFD_PACKET.subarray(0, 7)],
      ],
    ],
  ])('finds %s: %s', async (rule, message, packetsOf) => {
    const elements = range(FRAMES).map((counter) =>
      ancElement(counter === 5 ? packetsOf(counter) : [[9, cdpPacket([], { counter })]]),
    );
    const { diagnostics } = await validate((await wrapped([PLAIN, Buffer.concat(elements)])).file);
    expect(diagnostics[0]).toMatchObject({ rule, message: expect.stringMatching(message), editUnit: 5, track: 2 });
  });

  test('finds an element that counts more packets than it has', async () => {
    const { file } = await wrapped(VIDEO, EMBEDDED);
    file[file.indexOf('0001000901', 0, 'hex') + 1] = 2;
    expect((await validate(file)).diagnostics).toMatchObject([{ rule: 'ancillary-element', editUnit: 0 }]);
  });
});
