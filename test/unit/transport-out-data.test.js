import { describe, expect, test } from 'vitest';
import { MemoryTarget, remux } from 'mxfkit/node';
import { AFD_PACKET, ancillaryIn, cdpPacket, pairFor, st2038Packet, st2038Stream } from '../support/captions.js';
import { bytesOf, codes, digest, expectClean, packetsIn, wrapped } from '../support/jobs.js';
import { playedOut, refusal, ticksOf } from '../support/played-out.js';
import { chunked, displayOrder, fixture, mp2Frame, mpeg2Units } from '../support/streams.js';
import { payloadOf, readTransport } from '../support/transport-reader.js';
import { GOP, Multiplexer, pes, SOUND, VIDEO } from '../support/transport.js';

const mxfOf = async (inputs, options) => (await wrapped(inputs, options)).file;
const [TELETEXT, SUBTITLES] = [0x201, 0x202];
const TELETEXT_PAGES = '560a6974610900656e671778';
const SUBTITLE_PAGES = '59086672612400070009';
const COMPONENT_TAG = '520105';
const SUBTITLE_TIMES = [20011, 77777, 150001];

/** Four GOPs, with teletext in each field and three subtitles. `jump` moves every time from the third GOP on. */
function capture({ start = 900_123, teletextStart = start + 311, jump = 0 } = {}) {
  const multiplexer = new Multiplexer();
  const packets = multiplexer.tables([
    [VIDEO, 2],
    [TELETEXT, 6, [...Buffer.from(TELETEXT_PAGES, 'hex')]],
    [SUBTITLES, 6, [...Buffer.from(COMPONENT_TAG + SUBTITLE_PAGES, 'hex')]],
  ]);
  const order = displayOrder(GOP);
  for (const [at, unit] of mpeg2Units(Array(4).fill(GOP), { closed: () => true }).entries()) {
    const shift = at >= 24 ? jump : 0;
    const shown = at - (at % 12) + order.indexOf(at % 12);
    const add = (pid, ...fields) => packets.push(...multiplexer.packets(pid, pes(...fields)));
    add(VIDEO, 0xe0, unit, start + shift + 3600 * shown, start + shift + 3600 * (at - 1));
    for (const field of [2 * at, 2 * at + 1])
      add(TELETEXT, 0xbd, Buffer.alloc(722, field), teletextStart + shift + 1800 * field);
    for (const time of SUBTITLE_TIMES.filter((each) => Math.floor(each / 3600) === at + 2)) {
      add(SUBTITLES, 0xbd, Buffer.alloc(20000, time), start + shift + time);
    }
  }
  return Buffer.concat(packets);
}

const teletextTimes = (first, count) => Array.from({ length: count }, (_, field) => first + 1800 * field);

describe('subtitles and teletext', () => {
  test.each([
    ['a plain capture', {}],
    ['a capture whose clock wraps', { start: 2 ** 33 - 50_001 }],
    ['a capture whose clock jumps on', { jump: 3600 * 5000 }],
    ['a capture whose clock jumps back', { jump: -3600 * 24 }],
  ])('of %s come back with their descriptors, bytes and times', async (_, options) => {
    const source = capture(options);
    const mxf = await mxfOf([source]);
    await expectClean(mxf);
    for (const input of [mxf, source]) {
      const { streams } = await playedOut(input, { muxRate: 2e6 });
      expect(streams.slice(1).map(({ type, descriptors }) => [type, ...descriptors])).toEqual([
        [6, TELETEXT_PAGES],
        [6, SUBTITLE_PAGES],
      ]);
      expect(streams.map((stream) => digest(payloadOf(stream)))).toEqual(
        readTransport(source).streams.map((stream) => digest(payloadOf(stream))),
      );
      expect([ticksOf(streams, 1), ticksOf(streams, 2)]).toEqual([teletextTimes(311, 96), SUBTITLE_TIMES]);
    }
  });

  test('keep their times through a trim, by a rewrap or by the remux', async () => {
    const mxf = await mxfOf([capture()]);
    const results = [
      await playedOut(await mxfOf([mxf], { start: 12 })),
      await playedOut(await mxfOf([capture()], { start: 12 })),
      await playedOut(mxf, { start: 12 }),
    ];
    const expected = [teletextTimes(311, 72), SUBTITLE_TIMES.slice(1).map((time) => time - 12 * 3600)];
    expect(results.map(({ streams }) => [ticksOf(streams, 1), ticksOf(streams, 2)])).toEqual([
      expected,
      expected,
      expected,
    ]);
  });

  test('teletext with a clock of its own keeps its spacing, and comes near its pictures', async () => {
    const { streams } = await playedOut(await mxfOf([capture({ teletextStart: 4e9 })]));
    const times = ticksOf(streams, 1);
    expect(times).toEqual(teletextTimes(times[0], 96));
    expect(Math.abs(times[0])).toBeLessThan(3 * 3600);
  });

  test('are not held back by a packet that came on the clock of a stray sound stream', async () => {
    const multiplexer = new Multiplexer();
    const streams = [
      [VIDEO, 2],
      [SOUND, 3],
      [TELETEXT, 6, [...Buffer.from(TELETEXT_PAGES, 'hex')]],
    ];
    const packets = multiplexer.tables(streams);
    const sound = Buffer.concat(Array.from({ length: 20 }, (_, number) => mp2Frame(number)));
    packets.push(...multiplexer.packets(SOUND, pes(0xc0, sound, 4e9)));
    for (const [frame, unit] of mpeg2Units(Array(12).fill('I'), { closed: () => true }).entries()) {
      packets.push(...multiplexer.packets(TELETEXT, pes(0xbd, Buffer.alloc(170), 900_000 + 3600 * frame)));
      packets.push(...multiplexer.packets(VIDEO, pes(0xe0, unit, 900_000 + 3600 * frame)));
    }
    const stored = await packetsIn(await mxfOf([Buffer.concat(packets)]), 3);
    expect(stored.filter(({ data }) => data.length > 0)).toHaveLength(12);
  });

  test('of a file that has no record of the multiplex get the usual pages, and times within a frame', async () => {
    const mxf = await mxfOf([capture()]);
    for (const key of ['9d4b6f1c52e07a38', 'a7e25c90b13f46d8']) {
      for (let at = mxf.indexOf(key, 0, 'hex'); at >= 0; at = mxf.indexOf(key, at, 'hex')) mxf[at]++;
    }
    const result = await playedOut(mxf, { tracks: [1, 2] });
    const times = ticksOf(result.streams, 1);
    expect([codes(result), result.streams[1].descriptors]).toEqual([['descriptor-assumed'], ['56056974610900']]);
    expect(times).toEqual(teletextTimes(times[0], 96));
    expect(Math.abs(times[0] - 311)).toBeLessThan(3600);
  });
});

test('an ST 436 track goes out as ST 2038, with the PTS of each frame', async () => {
  const packetsOf = (frame) => [st2038Packet(9, cdpPacket([`fc${pairFor(frame)}`])), st2038Packet(11, AFD_PACKET)];
  const mxf = await mxfOf([st2038Stream(12, packetsOf)]);
  const { streams, file } = await playedOut(mxf);
  expect([streams[1].type, streams[1].descriptors]).toEqual([6, ['050456414e43', 'c400']]);
  expect(ticksOf(streams, 1).length).toBe(24);
  expect([...new Set(ticksOf(streams, 1))]).toEqual(ticksOf(streams, 0).toSorted((a, b) => a - b));
  expect(await ancillaryIn(await mxfOf([file]))).toEqual(await ancillaryIn(mxf));
});

test('AC-3 keeps the signalling of its multiplex, under a new language too', async () => {
  const multiplexer = new Multiplexer();
  const descriptors = ['050441432d33', '0a04656e6703', '8103083805'];
  const source = Buffer.concat([
    ...multiplexer.tables([[VIDEO, 0x81, [...Buffer.from(descriptors.join(''), 'hex')]]]),
    ...multiplexer.packets(VIDEO, pes(0xbd, fixture('tone.ac3'), 90000)),
  ]);
  const mxf = await mxfOf([source]);
  expect((await playedOut(mxf)).streams).toMatchObject([{ type: 0x81, descriptors }]);
  const relabelled = await playedOut(await mxfOf([mxf], { language: 'es' }));
  expect(relabelled.streams[0].descriptors).toEqual([descriptors[0], descriptors[2], '0a0473706103']);
});

describe('a whole multiplex', () => {
  const whole = (name) => mxfOf([fixture(name)], { mapping: 'multiplex' });

  test('comes back byte for byte, from a file or a pipe', async () => {
    const mxf = await whole('capture.ts');
    for (const input of [mxf, chunked(mxf)]) {
      const target = new MemoryTarget();
      const result = await remux(input, target, { format: 'ts' });
      expect(digest(bytesOf(target))).toBe(digest(fixture('capture.ts')));
      expect(result).toMatchObject({ bytes: target.bytes.length, tracks: [{ codec: 'ts' }], diagnostics: [] });
    }
  });

  test.each([
    ['capture.ts', { muxRate: 2e6 }],
    ['capture.ts', { duration: 12 }],
    ['disc.vob', { tracks: [0xe0] }],
  ])('of %s is multiplexed anew with %o', async (name, options) => {
    const expected = await playedOut(fixture(name), options);
    expect(digest((await playedOut(await whole(name), options)).file)).toBe(digest(expected.file));
  });
});

test('a track that a transport stream cannot hold is refused, with the tracks to choose', async () => {
  const vbiLine = Buffer.from(`0001 0015 02 04 02d0 000002d0 00000001 ${'10'.repeat(720)}`.replaceAll(' ', ''), 'hex');
  const mxf = await mxfOf([mpeg2Units(['I'])[0], vbiLine]);
  expect(await refusal(mxf)).toEqual({
    code: 'cannot-wrap',
    message: expect.stringContaining(
      'its st436-vbi cannot be written to a transport stream. Leave it out with `tracks: [1]`',
    ),
    written: 0,
  });
  expect((await playedOut(mxf, { tracks: [1] })).streams).toHaveLength(1);
});
