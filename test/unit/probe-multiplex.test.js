// What `probe` and `info` say of a transport or program stream.
import { describe, expect, test } from 'vitest';
import { probe } from 'mxfkit/node';
import { chunked, fixture } from '../support/streams.js';
import { Multiplexer, packetsOf, programme, section, SOUND, VIDEO } from '../support/transport.js';

const SDT_PID = 0x11;
const PAL = { numerator: 25, denominator: 1 };

function serviceTable(name) {
  const provider = Buffer.from('Network');
  const body = [1, provider.length, ...provider, name.length, ...name];
  const service = [0, 1, 0xfc, 0x80, body.length + 2, 0x48, body.length, ...body];
  return new Multiplexer().packets(SDT_PID, section(0x42, 1, [0, 1, 0xff, ...service]));
}

test('a transport stream has its sizes, rates, length and service names', async () => {
  const bytes = fixture('capture.ts');
  const info = await probe(bytes);
  expect(info).toMatchObject({
    editRate: PAL,
    programs: [{ number: 1, name: 'Service01', provider: 'FFmpeg' }],
    tracks: [
      { codec: 'mpeg2', width: 64, height: 48, editRate: PAL },
      { codec: 'mp2', sampleRate: 48000, channels: 1, language: 'deu' },
    ],
  });
  expect(info.seconds).toBeCloseTo(2, 3);
  expect(info.bitRate).toBe((8 * bytes.length) / 2);
});

test('a program stream has them too, but for the names', async () => {
  const { tracks, seconds } = await probe(fixture('disc.vob'));
  expect(tracks).toMatchObject([
    { width: 64, height: 48, editRate: PAL },
    { codec: 'ac3', sampleRate: 48000 },
  ]);
  expect(seconds).toBeCloseTo(1.2, 0);
});

test('the length is right across the wrap of the clock, and beside sound on another clock', async () => {
  const { seconds } = await probe(Buffer.concat(packetsOf({ start: 2 ** 33 - 90_000 })));
  expect(seconds).toBeCloseTo(8 * 0.48, 1);
  const strayClock = await probe(
    Buffer.concat(packetsOf({ soundDelay: -90_000 * 100, hasSound: (gop) => gop === 0, gops: 2 })),
  );
  expect(strayClock.seconds).toBeCloseTo(2 * 0.48, 1);
});

test('a pipe has all but the length', async () => {
  const bytes = fixture('capture.ts');
  const info = await probe(chunked(bytes));
  expect(info.tracks).toEqual((await probe(bytes)).tracks);
  expect([info.programs[0].name, info.seconds, info.bitRate]).toEqual(['Service01', undefined, undefined]);
});

test('an endless input with no service names and a silent stream is read for a few seconds', async () => {
  let gops = 0;
  async function* endless() {
    for (const packets of programme({ gops: Infinity, hasSound: () => false })) {
      gops++;
      yield Buffer.concat(packets);
    }
  }
  const { tracks } = await probe(endless());
  expect(tracks).toMatchObject([
    { id: VIDEO, width: 32 },
    { id: SOUND, codec: 'mp2' },
  ]);
  expect(gops).toBeLessThan(10);
});

describe('a service name', () => {
  test.each([
    ['the default table', '54c2656cc2652086318720e9', 'Télé 1 Ø'],
    ['ISO/IEC 8859-5', '01bcd8e0', 'Мир'],
    ['ISO/IEC 8859-2', '100002a3f364bc', 'Łódź'],
    ['UTF-16', '1165e5672c', '日本'],
    ['UTF-8, with a control code', '15c3841b41', 'ÄA'],
  ])('is read from %s', async (_, hex, name) => {
    const bytes = Buffer.concat([...packetsOf({ gops: 2 }), ...serviceTable(Buffer.from(hex, 'hex'))]);
    expect((await probe(bytes)).programs[0]).toMatchObject({ name, provider: 'Network' });
  });
});
