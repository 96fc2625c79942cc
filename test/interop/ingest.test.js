// Streams that real encoders and broadcasts get slightly wrong, or make in unusual ways, with FFmpeg as the judge.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { probe, validate, wrap } from 'mxfkit/node';
import { codes, digest, packetsIn, scratchFolder, unwrapped, wrapped } from '../support/jobs.js';
import { testSamples } from '../support/samples.js';
import { nalUnits } from '../support/streams.js';
import { decoded, expectValid, ffprobe, picture, shell, TONE } from '../support/tools.js';

/** Makes `name` with FFmpeg, and returns its path and that of an MXF file beside it. */
function made(name, options) {
  const folder = scratchFolder();
  shell(folder, `ff ${options} ${name}`);
  return { folder, source: join(folder, name), file: join(folder, 'out.mxf') };
}

/** A scene cut at frame 20 gives an I picture that is no IDR picture, and every picture has parameter sets. */
const SCENE_CUT =
  `${picture()},"negate=enable='eq(n\\,20)'" -t 2 -c:v libx264 -bf 0 -refs 4 ` +
  '-x264-params min-keyint=50:keyint=100:scenecut=100 -flags +global_header -bsf:v dump_extra=freq=all';

test('a trim after a plain I picture starts from the IDR picture, and is exact', async () => {
  const { folder, source, file } = made('scene-cut.h264', SCENE_CUT);
  const whole = join(folder, 'whole.mxf');
  expect(codes(await wrap(source, whole))).toEqual([]);
  expect((await packetsIn(whole, 1)).slice(1, 25).map(({ pictureType }) => pictureType)).toContain('I');

  for (const input of [source, whole]) {
    await wrap(input, file, { start: 25, force: true });
    expect(decoded(file)).toEqual(decoded(source));
    await expectValid(file);
  }
});

test('a stream with no IDR picture or recovery point starts at a plain I picture, with a warning', async () => {
  const { source } = made('scene-cut.h264', SCENE_CUT);
  const packets = await packetsIn((await wrapped(source)).file, 1);
  const plainIntra = packets.findIndex(({ pictureType }, at) => at > 0 && pictureType === 'I');
  const result = await wrapped(Buffer.concat(packets.slice(5).map(({ data }) => data)));
  expect(result.duration).toBe(packets.length - plainIntra);
  expect(codes(result)).toEqual(['bytes-skipped', 'key-frame-assumed']);
});

test.each([
  ['P pictures', '-tune zerolatency'],
  ['B pictures', '-bf 2'],
])('a trim of intra refresh with %s has at most two periods of pre-charge, and is exact', async (_, coding) => {
  const period = 25;
  const { folder, source, file } = made(
    'refresh.ts',
    `${picture()} -t 8 -c:v libx264 -preset veryfast -g ${period} ${coding} -x264-params intra-refresh=1`,
  );
  const whole = join(folder, 'whole.mxf');
  await wrap(source, whole);
  await expectValid(whole);
  const pictures = decoded(source);
  expect(pictures).toHaveLength(200);

  for (const start of [150, 168, 171, 174, 180]) {
    for (const input of [source, whole]) {
      const { preCharge } = await wrap(input, file, { start, force: true });
      expect(preCharge).toBeLessThanOrEqual(2 * period + 2);
      expect(decoded(file).slice(start - pictures.length)).toEqual(pictures.slice(start));
      await expectValid(file);
    }
    const packets = await packetsIn(whole, 1, { start, end: start + 1 });
    const range = join(folder, 'range.h264');
    writeFileSync(range, Buffer.concat(packets.map(({ data }) => data)));
    expect(packets[0].type).toBe('key');
    expect(decoded(range)).toContain(pictures[start]);
  }
});

test('the placeholder VOPs of packed Xvid take no time, and every picture decodes', async () => {
  const { folder, file } = made('packed.avi', '-f lavfi -i testsrc=s=640x480:r=25 -t 2 -c:v libxvid -bf 2 -q:v 4');
  shell(folder, 'ff -i packed.avi -c copy -f m4v packed.m4v');
  const source = join(folder, 'packed.m4v');
  const pictures = decoded(source);
  expect(pictures.length).toBeGreaterThanOrEqual(48);

  for (const wrapping of ['clip', 'frame']) {
    const result = await wrap(source, file, { wrapping, force: true });
    expect([result.duration, codes(result)]).toEqual([pictures.length, ['placeholder-skipped']]);
    expect(await packetsIn(file, 1)).toHaveLength(pictures.length);
    await expectValid(file);
  }
  expect(decoded(file)).toEqual(pictures);
});

test.each([
  ['opus', '-c:a libopus'],
  ['dts', '-c:a dca -strict experimental'],
  ['truehd', '-c:a truehd -strict experimental'],
  ['unknown', '-c:a pcm_s16le'],
])('%s sound from FFmpeg is carried as data, with a warning', async (codec, coding) => {
  const { source, file } = made('in.ts', `${picture()} ${TONE} -t 1 ${coding}`);
  const result = await wrap(source, file);
  expect(result.tracks[1]).toMatchObject({ type: 'data', codec });
  expect(codes(result)).toContain('carried-as-data');
});

test('LATM gets a warning, and both of its remedies give sound that FFmpeg decodes', async () => {
  const { folder, source, file } = made('in.ts', `${picture()} ${TONE} -t 1 -c:a aac -mpegts_flags latm`);
  expect(codes(await wrap(source, file))).toContain('sound-unplayable');
  writeFileSync(join(folder, 'sound.latm'), (await unwrapped(file))[1]);
  shell(folder, 'ff -f loas -i sound.latm sound.wav');
  await wrap([file, join(folder, 'sound.wav')], join(folder, 'pcm.mxf'), { streams: [1] });
  expect(decoded(join(folder, 'pcm.mxf'), { stream: 'a:0' })).toHaveLength(25);
});

test('FLAC behind an ID3 tag is refused as FLAC, with advice that works', async () => {
  const { folder, source, file } = made('IN', `${TONE} -t 1 -f flac`);
  const tag = Buffer.concat([Buffer.from('ID3\x04\0\0\0\0\0\x14', 'latin1'), Buffer.alloc(20)]);
  writeFileSync(source, Buffer.concat([tag, readFileSync(source)]));
  const error = await wrap(source, file).catch((refusal) => refusal);
  expect(error.reason).toBe('it is a FLAC file');
  shell(folder, /ffmpeg .*OUT\.wav/.exec(error.remedy)[0]);
  expect((await wrap(join(folder, 'OUT.wav'), file)).duration).toBe(25);
});

/** Compares all that both tools say of a multiplex of one clock. */
async function expectProbedAsFfprobe(path) {
  const info = await probe(path);
  const { format, streams, programs } = ffprobe(path, '-show_format -show_streams -show_programs');
  expect(info.seconds).toBeCloseTo(Number(format.duration), 1);
  expect(info.bitRate / Number(format.bit_rate)).toBeCloseTo(1, 1);
  if (info.format === 'ts') {
    const names = programs
      .filter(({ nb_streams }) => nb_streams > 0)
      .map(({ tags }) => [tags?.service_name, tags?.service_provider]);
    expect(info.programs.map(({ name, provider }) => [name, provider])).toEqual(names);
  }
  const ofType = (type) => streams.filter(({ codec_type }) => codec_type === type);
  const pictures = info.tracks.filter(({ type }) => type === 'video');
  expect(pictures).not.toHaveLength(0);
  expect(
    pictures.map(({ width, height, editRate }) => [width, height, `${editRate.numerator}/${editRate.denominator}`]),
  ).toEqual(ofType('video').map(({ width, height, avg_frame_rate }) => [width, height, avg_frame_rate]));
  expect(
    info.tracks.filter(({ type }) => type === 'audio').map(({ sampleRate, channels }) => [sampleRate, channels]),
  ).toEqual(ofType('audio').map(({ sample_rate, channels }) => [Number(sample_rate), channels]));
}

test('a transport stream is described as ffprobe describes it', async () => {
  const names = '-metadata service_name="Télé 1" -metadata service_provider=Réseau';
  await expectProbedAsFfprobe(made('in.ts', `${picture()} ${TONE} -t 3 -c:v libx264 -preset veryfast ${names}`).source);
});

testSamples(
  'probe agrees with ffprobe on',
  { folder: 'streams', pattern: /^(ps-|m2ts-|ts-dvb-(h264|mpeg2))/ },
  expectProbedAsFfprobe,
);

testSamples('the missing map is the cause given for', { folder: 'captions', pattern: /no-pmt/ }, async (path) => {
  await expect(wrapped(path)).rejects.toThrow(/no program map table \(PMT\).* PID 489 /);
});

const trouble = (pattern) => ({ folder: 'trouble', pattern });

testSamples('stray bytes cost nothing in', trouble(/junk-between/), async (path) => {
  const { file, tracks } = await wrapped(path);
  expect(tracks.map(({ codec }) => codec)).toEqual(['mpeg2', 'mp2']);
  expect([(await packetsIn(file, 1)).length, (await packetsIn(file, 2)).length]).toEqual([3, 4]);
});

testSamples('every picture is kept of', trouble(/pes-length-wrapped/), async (path) => {
  const result = await wrapped(path);
  expect([result.duration, codes(result)]).toEqual([300, []]);
});

testSamples('the sound is named in', trouble(/dts/), async (path) => {
  const result = await wrapped(path);
  expect([result.tracks[1].codec, codes(result)]).toEqual(['dts', ['carried-as-data']]);
});

testSamples('each element is one access unit of', trouble(/^avc-(mvc|svc)/), async (path, name) => {
  const { file } = await wrapped(path);
  const sliceTypes = (await packetsIn(file, 1)).map(({ data }) =>
    nalUnits(data)
      .map((unit) => unit[0] & 0x1f)
      .filter((type) => [1, 5, 14, 20].includes(type))
      .map((type) => (type === 5 ? 1 : type)),
  );
  expect(sliceTypes).toEqual(Array(50).fill(name.includes('mvc') ? [1, 20] : [14, 1]));
  expect(digest((await unwrapped(file))[0])).toBe(digest(readFileSync(path)));
});

testSamples('the broken link is reported in', trouble(/broken-link/), async (path) => {
  const result = await wrapped(path);
  expect(codes(result)).toEqual(['broken-link']);
  expect((await validate(result.file)).diagnostics).toMatchObject([{ rule: 'picture-undecodable' }]);
});
