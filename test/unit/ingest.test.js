// Streams that are unusual but real: each is taken for what it is, and nothing is left out in silence.
import { describe, expect, test } from 'vitest';
import { probe, validate } from 'mxfkit/node';
import { programStream, transportStream, withStrayBytes } from '../support/containers.js';
import { codes, digest, expectClean, KERNELS, packetsIn, unwrapped, wrapped } from '../support/jobs.js';
import { chunked, fixture, mpeg2Units, nalUnits, samples, unitsOf } from '../support/streams.js';
import { Multiplexer, packetsOf, pes, SOUND, VIDEO } from '../support/transport.js';

const digests = (list) => list.map((item) => digest(item.data ?? item));
const timed = (units, ticks = 3600) => units.map((data, at) => ({ data, pts: 90_000 + ticks * at }));

test('a program stream whose first sequence header is 7 MB in is wrapped from there', async () => {
  const units = mpeg2Units([`I${'P'.repeat(70)}`, 'IPP'], { closed: () => true, sizeOf: () => 100_000 });
  const { bytes } = programStream({ streamId: 0xe0, packets: timed(units).slice(1) });
  for (const input of [bytes, chunked(bytes, [65_536])]) {
    const { file } = await wrapped(input);
    expect(digests(await packetsIn(file, 1))).toEqual(digests(units.slice(71)));
  }
});

describe.each(KERNELS)('on the %s kernel', (kernel) => {
  test.each([
    [1, 12],
    [2, 1],
    [5, 200],
    [7, 12],
  ])('stray bytes after every %i transport packets cost nothing', async (interval, size) => {
    const clean = Buffer.concat(packetsOf({ gops: 3 }));
    const expected = digests(await unwrapped((await wrapped(clean)).file));
    const result = await wrapped(withStrayBytes(clean, interval, size), { kernel });
    expect(expected).toHaveLength(2);
    expect(digests(await unwrapped(result.file))).toEqual(expected);
    expect(codes(result)).toContain('sync-lost');
  });

  test.each([2, 8, 100, 30_000])('a PES packet whose length has wrapped around to %i is kept whole', async (stated) => {
    const headerSize = 8;
    const units = mpeg2Units(['IPP'], { sizeOf: (at) => (at === 1 ? 300 : 2 ** 16 + stated - headerSize) });
    const multiplexer = new Multiplexer();
    const packets = timed(units).flatMap(({ data, pts }) => {
      const packet = pes(0xe0, data, pts);
      packet.writeUInt16BE((packet.length - 6) % 2 ** 16, 4);
      return multiplexer.packets(VIDEO, packet);
    });
    const input = Buffer.concat([...multiplexer.tables([[VIDEO, 2]]), ...packets]);
    for (const mapping of ['es', 'pes']) {
      const result = await wrapped(input, { kernel, mapping });
      expect(codes(result)).toEqual([]);
      expect(digests(await packetsIn(result.file, 1))).toEqual(digests(units));
    }
  });
});

describe('a private stream', () => {
  const registration = (name) => [0x05, 4, ...Buffer.from(name)];
  const beginningWith = (hex) => Buffer.concat([Buffer.from(hex, 'hex'), samples(300)]);

  /** Twelve pictures, each with a packet of the private stream. The tables come twice. */
  function withPrivateStream(streamType, descriptors, payloads) {
    const multiplexer = new Multiplexer();
    const streams = [
      [VIDEO, 2],
      [SOUND, streamType, descriptors],
    ];
    const packets = timed(mpeg2Units([`I${'P'.repeat(11)}`])).flatMap(({ data, pts }, at) => [
      ...(at % 6 === 0 ? multiplexer.tables(streams) : []),
      ...multiplexer.packets(VIDEO, pes(0xe0, data, pts)),
      ...multiplexer.packets(SOUND, pes(0xbd, payloads[at % payloads.length], 90_000 + 2880 * at)),
    ]);
    return Buffer.concat(packets);
  }

  test.each([
    ['dts', 0x82, [], '7ffe8001'],
    ['dts', 0x06, registration('DTS2'), '00'],
    ['truehd', 0x83, [], '00000000f8726fba'],
    ['opus', 0x06, registration('Opus'), '7fe0'],
    ['ac4', 0x06, [0x7f, 2, 0x15, 0], '00'],
    ['ac4', 0x06, registration('AC-4'), '00'],
    ['mpeg-h', 0x2d, [], '00'],
    ['unknown', 0x06, [], '00'],
  ])('of %s with stream type %i is named, carried and warned of', async (codec, streamType, descriptors, start) => {
    const input = withPrivateStream(streamType, descriptors, [beginningWith(start)]);
    const result = await wrapped(input);
    expect((await probe(input)).tracks[1].codec).toBe(codec);
    expect(result.tracks[1]).toMatchObject({ type: 'data', codec });
    expect(result.diagnostics).toMatchObject([{ code: 'carried-as-data', severity: 'warning', count: 1 }]);
    expect((await unwrapped(result.file))[1].length).toBeGreaterThan(12 * 300);
  });

  test('of subtitles is data by nature, and gets no warning', async () => {
    const subtitling = [0x59, 8, ...Buffer.from('fra'), 0x10, 0, 1, 0, 1];
    expect(codes(await wrapped(withPrivateStream(6, subtitling, [samples(40)])))).toEqual([]);
  });

  test('of AC-3 that no descriptor names is sound', async () => {
    const frames = unitsOf('tone.ac3').slice(0, 12);
    const { file, tracks } = await wrapped(withPrivateStream(6, [], frames));
    expect(tracks[1]).toMatchObject({ type: 'audio', codec: 'ac3' });
    expect(digest((await unwrapped(file))[1])).toBe(digest(Buffer.concat(frames)));
  });
});

describe('the further views and layers of AVC', () => {
  const nal = (...bytes) => Buffer.from([0, 0, 0, 1, ...bytes]);
  const units = unitsOf('mbaff.h264');
  const pps = nal(...nalUnits(units[0]).find((unit) => (unit[0] & 0x1f) === 8));
  const subsetSps = nal(0x6f, 118, 0, 30, 0x5f, 0x80);
  const extensionSlice = nal(0x74, 0x40, 0, 0x47, 0xaa, 0x80);
  const prefix = nal(0x6e, 0xc0, 0x80, 0x07, 0x20);
  const isSlice = (unit) => [1, 5].includes(unit[0] & 0x1f);
  const withPrefixes = (unit) =>
    nalUnits(unit)
      .filter((part) => (part[0] & 0x1f) !== 6)
      .flatMap((part) => (isSlice(part) ? [prefix, nal(...part)] : [nal(...part)]));

  test.each([
    ['MVC', units.map((unit) => Buffer.concat([unit, subsetSps, pps, extensionSlice]))],
    ['SVC', units.map((unit) => Buffer.concat([...withPrefixes(unit), extensionSlice]))],
  ])('stay with their base picture in %s', async (_, layered) => {
    const result = await wrapped(Buffer.concat(layered));
    expect(codes(result)).toEqual([]);
    expect(digests(await packetsIn(result.file, 1))).toEqual(digests(layered));
    await expectClean(result.file);
  });
});

describe('a broken link', () => {
  /** Sets a bit in the header that `startCode` begins, in the second GOP. */
  function withBrokenLink(name, startCode, byte, bit) {
    const bytes = Buffer.from(fixture(name));
    const code = Buffer.from([0, 0, 1, startCode]);
    bytes[bytes.indexOf(code, bytes.indexOf(code) + 1) + byte] |= bit;
    return bytes;
  }

  test.each([
    ['MPEG-2', withBrokenLink('clip.m2v', 0xb8, 7, 0x20)],
    ['MPEG-4 Visual', withBrokenLink('visual.m4v', 0xb3, 6, 0x10)],
  ])('in %s is reported by wrap and by validate', async (_, bytes) => {
    const result = await wrapped(bytes);
    expect(result.diagnostics).toMatchObject([{ code: 'broken-link', severity: 'warning', count: 2 }]);
    expect(digests(await unwrapped(result.file))).toEqual([digest(bytes)]);
    expect((await validate(result.file)).diagnostics).toMatchObject([{ rule: 'picture-undecodable', count: 2 }]);
  });

  test.each([
    [9, 27, false],
    [10, 24, true],
    [11, 24, true],
    [12, 24, false],
  ])('is no place to start: a trim from frame %i lasts %i frames', async (start, duration, isMoved) => {
    const bytes = withBrokenLink('clip.m2v', 0xb8, 7, 0x20);
    for (const input of [bytes, (await wrapped(bytes)).file]) {
      const result = await wrapped(input, { start });
      expect([result.duration, codes(result).includes('start-moved')]).toEqual([duration, isMoved]);
      if (!isMoved) continue;
      expect(digest(result.file)).toBe(digest((await wrapped(input, { start: 12 })).file));
      await expectClean(result.file);
      expect((await wrapped(input, { start, preCharge: false })).duration).toBe(duration);
    }
  });
});

test('sound that is cut a few frames before its end is still sound', async () => {
  const frames = unitsOf('tone.ac3').slice(-4);
  const { file } = await wrapped(Buffer.concat(frames).subarray(50));
  expect(digests(await unwrapped(file))).toEqual([digest(Buffer.concat(frames.slice(1)))]);
});

test('a transport stream that is cut a few packets before its end is still one', async () => {
  const { bytes } = transportStream({ streamId: 0xc0, streamType: 3, packets: timed(unitsOf('tone.mp2'), 2160) });
  expect((await probe(bytes.subarray(-1000))).format).toBe('ts');
});

test('free-format sound is found after bytes that look like it', async () => {
  const freeFormat = (size, fill) => Buffer.concat([Buffer.of(0xff, 0xfd, 0x04, 0xc0), Buffer.alloc(size - 4, fill)]);
  const frames = Array.from({ length: 20 }, (_, number) => freeFormat(300, 1 + number));
  const decoys = [Buffer.of(1), freeFormat(50, 0), freeFormat(50, 0), freeFormat(17, 0)];
  const [sound] = await unwrapped((await wrapped(Buffer.concat([...decoys, ...frames]))).file);
  expect(digest(sound.subarray(-20 * 300))).toBe(digest(Buffer.concat(frames)));
});

describe('a refusal gives the true cause', () => {
  const id3 = (size) =>
    Buffer.concat([Buffer.from([0x49, 0x44, 0x33, 4, 0, 0, 0, size >> 14, 0, 0]), Buffer.alloc(size)]);

  test.each([
    ['fLaC', /a FLAC file/],
    ['wvpk', /a WavPack file/],
    ['RIFF....WAVE', /a WAV file with an ID3 tag/],
  ])('of %s behind an ID3 tag', async (signature, reason) => {
    for (const tagSize of [0, 2 ** 19]) {
      const input = Buffer.concat([id3(tagSize), Buffer.from(signature), samples(5000)]);
      await expect(wrapped(input)).rejects.toMatchObject({
        code: 'unsupported-format',
        reason: expect.stringMatching(reason),
      });
    }
  });

  test('of a transport stream with no tables and no start of a PES packet', async () => {
    const packets = new Multiplexer().packets(489, samples(20_000)).slice(1);
    await expect(wrapped(Buffer.concat(packets))).rejects.toThrow(/no program map table \(PMT\).* PID 489 /);
  });

  test('of video that is cut after its last header', async () => {
    await expect(wrapped(fixture('sample.h264').subarray(-3000))).rejects.toMatchObject({ code: 'no-start-point' });
  });

  test('of a multiplex whose video never has a header to start from', async () => {
    const stream = { streamId: 0xe0, streamType: 2, packets: timed(unitsOf('clip.m2v').slice(1, 10)) };
    for (const { bytes } of [programStream(stream), transportStream(stream)]) {
      await expect(wrapped(bytes)).rejects.toMatchObject({ code: 'no-start-point' });
    }
  });
});
