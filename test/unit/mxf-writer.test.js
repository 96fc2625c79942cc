import { expect, test } from 'vitest';
import { MemoryTarget, MxfWriter } from 'mxfkit/node';
import { bytesOf, digest, expectClean, KERNELS, packetsIn, unwrapped } from '../support/jobs.js';
import { ffprobed, fixture, nalUnits, samples, samplesOfWav, unitsOf } from '../support/streams.js';

const isParameterSet = (nal) => [7, 8].includes(nal[0] & 0x1f);
const sized = (bytes, size) =>
  Buffer.concat([Buffer.from(bytes.length.toString(16).padStart(2 * size, '0'), 'hex'), bytes]);
/** As WebCodecs gives it. */
const chunk = (data, timestamp, type = 'key') => ({
  type,
  timestamp,
  byteLength: data.length,
  copyTo: (into) => into.set(data),
});

const UNITS = unitsOf('pyramid.h264');
const timeOf = (at) => 40_000 * ffprobed['pyramid.h264'].storedAt.indexOf(at);

test.each(KERNELS)('length-prefixed AVC and raw AAC become streams on the %s kernel', async (kernel) => {
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { editRate: 25, kernel });
  const [video, sound] = [
    writer.addVideoTrack({ codec: 'avc1.64000a' }),
    writer.addAudioTrack({ codec: 'mp4a.40.2', language: 'fr' }),
  ];
  const [sps, pps] = nalUnits(UNITS[0]).filter(isParameterSet);
  const description = Buffer.concat([
    Buffer.from([1, ...sps.subarray(1, 4), 0xff, 0xe1]),
    sized(sps, 2),
    Buffer.of(1),
    sized(pps, 2),
  ]);
  for (const [at, unit] of UNITS.entries()) {
    const nals = nalUnits(unit);
    const data = Buffer.concat(nals.filter((nal) => !isParameterSet(nal)).map((nal) => sized(nal, 4)));
    await video.add(
      chunk(data, timeOf(at), nals.some(isParameterSet) ? 'key' : 'delta'),
      at === 0 ? { decoderConfig: { description } } : {},
    );
  }
  for (const [at, frame] of unitsOf('tone.aac').entries()) {
    await sound.add(chunk(frame.subarray(7), Math.round((at * 1024e6) / 44100)), {
      decoderConfig: { description: Uint8Array.of(0x12, 0x08) },
    });
  }
  expect(await writer.finalize()).toMatchObject({
    kernel,
    duration: 36,
    tracks: [{ codec: 'avc' }, { codec: 'aac', language: 'fr' }],
  });
  const file = bytesOf(target);
  const pictures = await packetsIn(file, 1);
  expect(pictures.map(({ data }) => nalUnits(Buffer.from(data)))).toEqual(UNITS.map(nalUnits));
  expect(pictures.map(({ timestamp }) => timestamp)).toEqual(UNITS.map((_, at) => timeOf(at)));
  expect(digest((await unwrapped(file))[1])).toBe(digest(fixture('tone.aac')));
  await expectClean(file);
});

test('packets need no times, calls need not be awaited, and PCM is cut to the frames', async () => {
  const target = new MemoryTarget();
  const writer = new MxfWriter(target);
  const [video, sound] = [
    writer.addVideoTrack({ codec: 'mpeg2' }),
    writer.addAudioTrack({ codec: 'pcm', sampleRate: 48000, channels: 2, bitDepth: 16 }),
  ];
  for (const unit of unitsOf('clip.m2v')) video.add(unit);
  const pcm = samples(36 * 7680);
  for (let at = 0; at < pcm.length; at += 4000) sound.add({ data: pcm.subarray(at, at + 4000) });
  await writer.finalize();
  const [picture, wav] = await unwrapped(bytesOf(target));
  expect([picture, samplesOfWav(wav)].map(digest)).toEqual([fixture('clip.m2v'), pcm].map(digest));
});

test('a dropped frame becomes an empty element, and the file grows before it is finished', async () => {
  const target = new MemoryTarget();
  const writer = new MxfWriter(target, { editRate: 25 });
  const video = writer.addVideoTrack({ codec: 'mpeg2' });
  for (let at = 0; at < 30; at++)
    await video.add({ data: unitsOf('clip.m2v')[0], timestamp: 40_000 * (at < 10 ? at : at + 2) });
  expect(target.bytes.length).toBeGreaterThan(20 * unitsOf('clip.m2v')[0].length);
  expect(await writer.finalize()).toMatchObject({ duration: 32, diagnostics: [{ code: 'pictures-missing' }] });
});

test('wrong use and wrong packets are refused, and abort the output', async () => {
  const reasons = [];
  const writer = new MxfWriter({ write() {}, abort: (reason) => void reasons.push(reason) });
  expect(() => writer.addVideoTrack({ codec: 'vp09.00.10.08' })).toThrow(/vp09/);
  expect(() => writer.addAudioTrack({ codec: 'pcm' })).toThrow(TypeError);
  const video = writer.addVideoTrack({ codec: 'avc' });
  await expect(video.add(Buffer.from([0, 0, 0, 2, 9, 16]))).rejects.toMatchObject({
    code: 'damaged-input',
    remedy: expect.stringMatching(/description/),
  });
  expect(() => writer.addVideoTrack({ codec: 'avc' })).toThrow(/before the first packet/);
  await expect(writer.finalize()).rejects.toMatchObject({ code: 'damaged-input' });
  expect(reasons).toHaveLength(1);
});

test('a signal cancels it', async () => {
  const controller = new AbortController();
  const writer = new MxfWriter(new MemoryTarget(), { signal: controller.signal });
  await writer.addVideoTrack({ codec: 'avc' }).add(UNITS[0]);
  controller.abort(new Error('enough'));
  await expect(writer.finalize()).rejects.toThrow('enough');
});
