import { describe, expect, test } from 'vitest';
import { bufferFaults } from '../support/buffer-model.js';
import { codes, digest, KERNELS, unwrapped, wrapped } from '../support/jobs.js';
import { burstPair, noise, wavOf } from '../support/pcm.js';
import { advisedRate, playedOut, refusal, ticksOf } from '../support/played-out.js';
import { chunked, displayOrder, fixture, mpeg2, mpeg2Units, nalUnits, wav } from '../support/streams.js';
import { payloadOf, readTransport, s302mChannels } from '../support/transport-reader.js';
import { GOP, packetsOf } from '../support/transport.js';

const mxfOf = async (inputs, options) => (await wrapped(inputs, options)).file;
const closed = () => true;
const steps = (times) => times.slice(1).map((time, index) => time - times[index]);
const ascending = (times) => times.toSorted((a, b) => a - b);

describe('the buffer model of these tests', () => {
  const clip = async () =>
    readTransport((await playedOut(await mxfOf([fixture('clip.m2v'), fixture('tone.mp2')]))).file);
  const shifted = (transport, index, seconds) => {
    for (const pes of transport.streams[index].pes) pes.dts += seconds;
    return bufferFaults(transport).join();
  };

  test('finds data that is late, early, too much or too fast', async () => {
    expect(shifted(await clip(), 0, -0.3)).toMatch(/underflows/);
    expect(shifted(await clip(), 0, 1)).toMatch(/data waits/);
    expect(shifted(await clip(), 1, 0.7)).toMatch(/B overflows/);
    const hurried = await clip();
    for (const packet of hurried.packets) Object.assign(packet, { start: packet.start / 500, end: packet.end / 500 });
    expect(bufferFaults(hurried).join()).toMatch(/TB overflows/);
  });

  test('finds a lost packet and a damaged table', async () => {
    const { file, streams } = await playedOut(await mxfOf([fixture('clip.m2v')]));
    const at = 188 * streams[0].pes[0].packets[1].index;
    expect(readTransport(Buffer.concat([file.subarray(0, at), file.subarray(at + 188)])).faults.join()).toMatch(
      /continuity/,
    );
    file[9] ^= 1;
    expect(readTransport(file).faults).toEqual(['PID 0 has a bad table']);
  });
});

describe('pictures', () => {
  const withoutDelimiters = (bytes, isDelimiter) =>
    nalUnits(bytes)
      .filter((unit) => !isDelimiter(unit))
      .map(digest);
  const AVC_DELIMITER = (unit) => (unit[0] & 31) === 9;
  const HEVC_DELIMITER = (unit) => unit[0] >> 1 === 35;

  test.each([
    ['clip.m2v', 0x02],
    ['mpeg1.m1v', 0x01],
    ['visual.m4v', 0x10],
    ['pyramid.h264', 0x1b, AVC_DELIMITER],
    ['mbaff.h264', 0x1b, AVC_DELIMITER],
    ['open.h265', 0x24, HEVC_DELIMITER],
    ['radl.h265', 0x24, HEVC_DELIMITER],
  ])('%s keeps its bytes and its order, at a variable and a constant rate', async (name, type, isDelimiter) => {
    const mxf = await wrapped([fixture(name)]);
    const [stored] = await unwrapped(mxf.file);
    for (const muxRate of [undefined, 3e6]) {
      const { streams, packets, duration } = await playedOut(mxf.file, { muxRate });
      const [video] = streams;
      expect([video.type, video.pes.length, video.pes[0].isRandomAccess]).toEqual([type, duration, true]);
      expect(packets.some(({ pid }) => pid === 0x1fff)).toBe(muxRate !== undefined);
      const frameTicks = (90000 * mxf.editRate.denominator) / mxf.editRate.numerator;
      expect(new Set([...steps(ascending(ticksOf(streams, 0))), ...steps(ticksOf(streams, 0, 'dts'))])).toEqual(
        new Set([frameTicks]),
      );
      if (isDelimiter) {
        expect(video.pes.map(({ payload }) => nalUnits(payload).findLastIndex(isDelimiter))).toEqual(
          Array(duration).fill(0),
        );
        expect(withoutDelimiters(payloadOf(video), isDelimiter)).toEqual(withoutDelimiters(stored, isDelimiter));
      } else {
        expect(digest(payloadOf(video))).toBe(digest(stored));
      }
    }
  });

  test('a B picture is presented as it is decoded, and only key frames are flagged', async () => {
    const { streams } = await playedOut(await mxfOf([mpeg2(['IPBB', 'IBBPBB'])]));
    expect(ticksOf(streams, 0).map((ticks) => ticks / 3600)).toEqual([0, 3, 1, 2, 6, 4, 5, 9, 7, 8]);
    expect(ticksOf(streams, 0, 'dts').map((ticks) => ticks / 3600)).toEqual([-1, 0, 1, 2, 3, 4, 5, 6, 7, 8]);
    expect(streams[0].pes.flatMap(({ isRandomAccess }, index) => (isRandomAccess ? [index] : []))).toEqual([0, 4]);
  });

  test('AVC that has its parameter sets once gets them again at later IDR pictures', async () => {
    const units = nalUnits(fixture('pyramid.h264'));
    const isParameterSet = (unit) => [7, 8].includes(unit[0] & 31);
    const again = units.filter((unit) => !isParameterSet(unit));
    const stream = Buffer.concat(
      [...units.filter(isParameterSet).slice(0, 2), ...again, ...again].flatMap((unit) => [
        Buffer.of(0, 0, 0, 1),
        unit,
      ]),
    );
    const result = await playedOut(await mxfOf([stream]));
    const { pes } = result.streams[0];
    const joined = pes[pes.length / 2];
    expect(codes(result)).toContain('headers-repeated');
    expect([
      joined.isRandomAccess,
      ...nalUnits(joined.payload)
        .slice(0, 3)
        .map((unit) => unit[0] & 31),
    ]).toEqual([true, 9, 7, 8]);
  });

  test.each([
    ['at the rate of the film', (bytes) => bytes, 24000],
    ['with empty elements', (bytes) => chunked(bytes), 30000],
  ])('pulldown that is wrapped %s is stamped field by field', async (_, inputOf, rate) => {
    const order = displayOrder(GOP);
    const repeats = (position) => order.indexOf(position % 12) % 2 === 0;
    const mxf = await wrapped([inputOf(mpeg2([GOP, GOP, GOP], { rateCode: 4, closed, repeats }))]);
    expect(mxf.editRate.numerator).toBe(rate);
    const { streams } = await playedOut(mxf.file);
    const inFields = (ticks) => ticks.map((each) => Math.round((10 * each) / 1501.5) / 10 + 0);
    const shown = inFields(ascending(ticksOf(streams, 0)));
    expect(steps(shown)).toEqual(Array.from({ length: 35 }, (_, index) => (index % 2 === 0 ? 3 : 2)));
    expect(inFields(ticksOf(streams, 0, 'dts')).slice(1)).toEqual(shown.slice(0, -1));
  });

  test('field edit units give the same stream as frames', async () => {
    const stream = mpeg2([GOP, GOP], { closed, fields: () => true });
    const [ofFields, ofFrames] = [await mxfOf([stream], { editUnit: 'field' }), await mxfOf([stream])];
    expect(digest((await playedOut(ofFields)).file)).toBe(digest((await playedOut(ofFrames)).file));
  });

  test('a dropout and the offset of the sound keep their times', async () => {
    const capture = Buffer.concat(packetsOf({ gops: 4, soundDelay: 1230, jump: { gop: 2, ticks: 3 * 90000 } }));
    const source = readTransport(capture).streams;
    const { streams } = await playedOut(await mxfOf([capture]), { model: { hasGaps: true } });
    expect(ticksOf(streams, 0)).toEqual(ticksOf(source, 0));
    expect(ticksOf(streams, 1)).toEqual(ticksOf(source, 1));
    expect(streams[1].descriptors).toEqual([`0a04${Buffer.from('deu').toString('hex')}00`]);
  });

  test('a trim is widened to pictures that decode alone, and says so', async () => {
    const mxf = await mxfOf([mpeg2(['IPBB', GOP, GOP, GOP]), wav(40 * 1920)]);
    const result = await playedOut(mxf, { start: 20, end: 23 });
    expect([result.timecode, result.duration, result.preCharge]).toEqual(['00:00:00:18', 7, 0]);
    expect(codes(result)).toEqual(['pictures-left-out', 'range-widened']);
    expect(ticksOf(result.streams, 1)).toEqual(ascending(ticksOf(result.streams, 0)));
  });

  test("the pictures that lead a capture's first key frame are kept", async () => {
    const stream = mpeg2([GOP, GOP], { closed: () => false });
    const { streams } = await playedOut(await mxfOf([stream]));
    expect(digest(payloadOf(streams[0]))).toBe(digest(stream));
  });

  test('pictures that outgrow their stated buffer, or their level, still come in time', async () => {
    const mxfWith = (size) => mxfOf([mpeg2([GOP, GOP], { closed, sizeOf: (at) => (at === 12 ? size : 500) })]);
    expect(codes(await playedOut(await mxfWith(100e3)))).toEqual(['buffers-widened']);
    const beyondLevel = await playedOut(await mxfWith(300e3), { model: { video: 'unlimited' } });
    expect(codes(beyondLevel)).toEqual(['buffers-widened', 'buffer-model-exceeded']);
  });
});

describe('sound', () => {
  const ascii = (text) => Buffer.from(text).toString('hex');

  test.each([
    ['tone.mp2', 0x03, []],
    ['tone.mp3', 0x03, []],
    ['tone.aac', 0x0f, []],
    ['tone.latm', 0x11, []],
    ['tone.ac3', 0x06, [`0504${ascii('AC-3')}`, '6a0100']],
    ['tone.eac3', 0x06, [`0504${ascii('EAC3')}`, '7a0100']],
  ])('%s has its stream type, its language and its bytes', async (name, type, descriptors) => {
    const mxf = await mxfOf([fixture(name)], { language: 'de-AT' });
    const [sound] = (await playedOut(mxf)).streams;
    expect([sound.type, sound.descriptors]).toEqual([type, [...descriptors, `0a04${ascii('deu')}00`]]);
    expect(digest(payloadOf(sound))).toBe(digest((await unwrapped(mxf))[0]));
  });

  const SAMPLES = 8008;
  const picture = mpeg2(['IPBB', 'I'], { rateCode: 4, closed });
  test.each(
    KERNELS.flatMap((kernel) => [
      { kernel, tracks: [1, 1, 1, 1, 1, 1, 1, 1], bitDepth: 24, streams: [2, 2, 2, 2] },
      { kernel, tracks: [2, 1, 5], bitDepth: 16, streams: [2, 2, 6], silent: [3, 9] },
      { kernel, tracks: [12], bitDepth: 24, streams: [8, 4] },
    ]),
  )('PCM tracks of $tracks channels become ST 302 on the $kernel kernel', async (row) => {
    const { kernel, tracks, bitDepth, silent = [] } = row;
    const channels = tracks.map((count, track) =>
      Array.from({ length: count }, (_, index) => noise(SAMPLES, 20 * track + index, bitDepth)),
    );
    const mxf = await mxfOf([picture, ...channels.map((track) => wavOf(track, { bitDepth }))]);
    const result = await playedOut(mxf, { kernel });
    const written = result.streams.slice(1).map(s302mChannels);
    const expected = channels.flat();
    for (const index of silent) expected.splice(index, 0, new Int32Array(SAMPLES));
    expect(written.map(({ length }) => length)).toEqual(row.streams);
    expect(written.flat().map(({ samples }) => digest(samples))).toEqual(
      expected.map((samples) => digest(Int32Array.from(samples))),
    );
    expect(written[0][0].status).toEqual(
      Uint8Array.from({ length: SAMPLES }, (_, index) => (index % 192 === 0 ? 8 : 0)),
    );
    expect(ticksOf(result.streams, 1)).toEqual([0, 3003, 6006, 9009, 12012]);
    expect(codes(result).includes('channel-added')).toBe(silent.length > 0);
  });

  test.each([1, 2, 3, 6])('eight channels keep to their buffer at the frame rate of code %i', async (rateCode) => {
    const mxf = await mxfOf([mpeg2([GOP, GOP], { rateCode, closed }), wav(50000, { channels: 8, bitDepth: 24 })]);
    const { streams } = await playedOut(mxf, { muxRate: advisedRate(await refusal(mxf, { muxRate: '1M' })) });
    expect(ticksOf(streams, 1)).toEqual(ascending(ticksOf(streams, 0)));
  });

  test('Dolby E keeps its bits, and its channel status says that it is no sound', async () => {
    const pair = burstPair(1920);
    const channels = s302mChannels((await playedOut(await mxfOf([wavOf(pair)]))).streams[0]);
    expect(channels.map(({ samples }) => [...samples])).toEqual(pair.map((samples) => [...samples]));
    expect([...channels[1].status.subarray(0, 3)]).toEqual([4, 4, 0]);
  });

  test('PCM that ST 302 cannot hold is refused with the options that convert it', async () => {
    const mxf = await mxfOf([wav(4410, { sampleRate: 44100, bitDepth: 32 })]);
    expect(await refusal(mxf)).toEqual({
      code: 'cannot-wrap',
      message: expect.stringContaining('`audioRate: 48000` and `audioBits: 24`'),
      written: 0,
    });
    const { streams } = await playedOut(mxf, { audioRate: 48000, audioBits: 24 });
    expect(s302mChannels(streams[0])[0].samples.length).toBeGreaterThanOrEqual(4800);
  });

  test('compressed sound is decoded to ST 302 on request', async () => {
    const { streams, duration } = await playedOut(await mxfOf([fixture('capture.ts')]), { audio: 'pcm' });
    expect(s302mChannels(streams[1])[0].samples.length).toBe(1920 * duration);
  });
});

describe('a constant rate', () => {
  const sizeOf = (at, type) => (type === 'I' ? 30e3 : 2e3 + 100 * at);
  const inputs = [Buffer.concat(mpeg2Units(Array(8).fill(GOP), { closed, sizeOf })), wav(96 * 1920)];

  test('that is too low is refused before a byte is written, with the lowest that works', async () => {
    const mxf = await mxfOf(inputs);
    const refused = await refusal(mxf, { muxRate: '2M' });
    const needed = advisedRate(refused);
    expect(refused).toMatchObject({ code: 'cannot-wrap', written: 0 });
    for (const share of [1, 1.01, 1.1, 10]) await playedOut(mxf, { muxRate: Math.round(share * needed) });
    expect((await refusal(mxf, { muxRate: Math.round(0.97 * needed) })).code).toBe('cannot-wrap');
    expect(advisedRate(await refusal(mxf, { muxRate: 1 })) / needed).toBeCloseTo(1, 1);
  });

  test('that a pipe outruns ends the job with a rate that works', async () => {
    const mxf = await mxfOf(inputs);
    const refused = await refusal(chunked(mxf, [2 ** 16]), { muxRate: '2M' });
    expect(refused.message).toMatch(/a rate of 2M is too low \d\.\d s into the output/);
    await playedOut(chunked(mxf, [2 ** 16]), { muxRate: advisedRate(refused) });
  });

  test('gives the same bytes on both kernels, however the input comes', async () => {
    const mxf = await mxfOf(inputs);
    const wasm = await playedOut(mxf, { kernel: 'wasm', muxRate: 5e6 });
    const js = await playedOut(chunked(mxf, [5000, 70001]), { kernel: 'js', muxRate: 5e6 });
    expect([wasm.kernel, js.kernel, digest(js.file)]).toEqual(['wasm', 'js', digest(wasm.file)]);
  });
});
