// Files from real encoders, cameras and broadcasts, in the folders `streams` and `mxf` under MXFKIT_SAMPLES.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openMxf, probe, validate, wrap } from 'mxfkit/node';
import { all, digest, scratchFolder, unwrapped } from '../support/jobs.js';
import { index } from '../support/mxf.js';
import { fixturePath, samplesOfWav } from '../support/streams.js';
import { decoded, expectSound, ffmpegEssence, ffprobe, SAMPLES, shell, picture, TONE } from '../support/tools.js';

const inFolder = (folder, pattern) =>
  (SAMPLES ? readdirSync(join(SAMPLES, folder)) : [])
    .filter((name) => pattern.test(name))
    .map((name) => [name, join(SAMPLES, folder, name)]);
const MULTIPLEXES = /\.(ts|mts|mpg)$/;
const packetTimes = (path, id) =>
  ffprobe(
    path,
    `-select_streams i:${id} -show_entries packet=pts_time,size -show_data_hash MD5 -show_entries packet=data_hash`,
  ).packets;
const md5 = (data) => `MD5:${digest(data).slice(-32)}`;

test.each([['clip.m2v', fixturePath('clip.m2v')], ...inFolder('streams', /\.(h?264|jsv|m[124]v)$/)])(
  'the video %s',
  async (name, path) => {
    const folder = scratchFolder();
    const file = join(folder, 'x.mxf');
    await wrap(path, file, (await probe(path)).editRate ? {} : { rate: 25 });
    await expectSound(file);
    expect(digest((await unwrapped(file))[0])).toBe(digest(readFileSync(path)));

    const packets = await all((await openMxf(file)).packets());
    let end = 0;
    const ends = packets.map(({ data }) => (end += data.length));
    const order = ffprobe(path, '-show_entries frame=pkt_pos').frames.map(({ pkt_pos }) =>
      ends.findIndex((one) => one > Number(pkt_pos) + 1),
    );
    const { entries } = index(readFileSync(file));
    // FFmpeg gives a picture twice where it finds a wrong low-delay flag.
    expect(entries.map(({ temporal }, shown) => shown + temporal)).toEqual(
      order.filter((stored, at) => order.lastIndexOf(stored) === at),
    );
    const pictures = decoded(path);
    for (const [shown, { temporal }] of [...entries.entries()].filter(([at]) => at % 7 === 0)) {
      writeFileSync(join(folder, name), (await unwrapped(file, { start: shown, end: shown + 1 }))[0]);
      const [{ storedFrame }] = await all((await openMxf(file)).packets({ start: shown, end: shown + 1 }));
      expect(shown + temporal + entries[shown + temporal].key).toBe(Math.max(storedFrame, shown + temporal - 128));
      expect(decoded(join(folder, name), { showsAll: true }), `frame ${shown}`).toContain(pictures[shown]);
    }
  },
);

test.each([['tone.mp2', fixturePath('tone.mp2')], ...inFolder('streams', /^(?!.*float).*\.(mp[123]|ac3|wav)$/)])(
  'the sound %s',
  async (name, path) => {
    const file = join(scratchFolder(), 'x.mxf');
    const { diagnostics } = await wrap(path, file);
    await expectSound(file);
    const [[sound], source] = [await unwrapped(file), readFileSync(path)];
    if (name.endsWith('.wav')) {
      const samples = ffmpegEssence(path, 0);
      expect(
        [samplesOfWav(sound), ffmpegEssence(file, 0)].map((bytes) => digest(bytes.subarray(0, samples.length))),
      ).toEqual([digest(samples), digest(samples)]);
    } else {
      const leftOut = diagnostics.reduce((sum, { message }) => sum + Number(/(\d+) bytes?/.exec(message)?.[1] ?? 0), 0);
      expect([source.includes(sound), sound.length + leftOut]).toEqual([true, source.length]);
    }
  },
);

/** Each sound frame is as far from the pictures as ffprobe's time stamps have it in the source. */
async function expectAsInSource(path, folder) {
  const { format, programs } = await probe(path);
  const mapped = programs.filter(({ streams }) => streams.some(({ codec }) => /^(mpeg[24]|avc)$/.test(codec)));
  expect(mapped.length).toBeGreaterThan(0);
  for (const { number, streams } of mapped) {
    const file = join(folder, `${number}.mxf`);
    const result = await wrap(path, file, { program: number });
    await expectSound(file, { allowed: ['picture-damaged', 'picture-undecodable'] });
    const idOf = ({ id }) => (format === 'ps' ? 0x100 + id : id);
    const video = streams.find(({ type }) => type === 'video');
    const opened = await openMxf(file);
    const offsets = async (track, stream) => {
      const times = groupByHash(packetTimes(path, idOf(stream)));
      const matched = (await all(track.packets())).flatMap(({ data, timestamp }) => {
        const same = times.get(md5(data));
        return same?.length === 1 && same[0].pts_time ? 1000 * same[0].pts_time - timestamp / 1000 : [];
      });
      return matched.length > 0 ? [matched[0], matched.at(-1)] : [];
    };
    // FFmpeg makes a packet of each field, so a stream of field pairs goes by its first time.
    const first = 1000 * Math.min(...packetTimes(path, idOf(video)).map(({ pts_time }) => pts_time ?? Infinity));
    const reference = [...(await offsets(opened.videoTracks[0], video)), first, first];
    const sounds = streams.filter(({ type }) => type === 'audio');
    for (const [at, track] of sounds.length === opened.audioTracks.length ? opened.audioTracks.entries() : []) {
      if (
        result.diagnostics.some(
          ({ code, message }) => code === 'stamps-ignored' && message.includes(`stream ${sounds[at].id}:`),
        )
      )
        continue;
      (await offsets(track, sounds[at])).forEach((offset, end) =>
        expect(
          Math.abs(offset - reference[end]),
          `programme ${number}, track ${track.number}, end ${end}`,
        ).toBeLessThan(1),
      );
    }
    writeFileSync(join(folder, 'video'), (await unwrapped(file, { tracks: [1] }))[0]);
    const [theirs, ours] = [decoded(path, { stream: `i:${idOf(video)}` }), decoded(join(folder, 'video'))];
    expect(ours.length).toBeGreaterThanOrEqual(theirs.length);
    expect(result.tracks.length).toBe(streams.filter(({ type }) => type !== 'sections').length);
  }
}

function groupByHash(packets) {
  const groups = new Map();
  for (const packet of packets) groups.set(packet.data_hash, [...(groups.get(packet.data_hash) ?? []), packet]);
  return groups;
}

test.each(inFolder('streams', MULTIPLEXES))('the multiplex %s', (_, path) => expectAsInSource(path, scratchFolder()));

test.each([
  ['late sound', '-itsoffset 0.5', '', (bytes) => bytes],
  ['early sound', '-itsoffset -0.31', '', (bytes) => bytes],
  ['a start in mid-GOP', '', '', (bytes) => bytes.subarray(188 * 700)],
  ['a cut-off end', '', '', (bytes) => bytes.subarray(0, -40_001)],
  [
    'a second cut from the middle',
    '',
    '',
    (bytes) => Buffer.concat([bytes.subarray(0, 188 * 2000), bytes.subarray(188 * 2800)]),
  ],
  ['AVC and AC-3 in M2TS', '', '-c:v libx264 -g 20 -mpegts_m2ts_mode 1 -c:a ac3', (bytes) => bytes],
])('a transport stream with %s', async (_, delay, coding, spoil) => {
  const folder = scratchFolder();
  const noise = TONE.replace('sine=', 'anoisesrc=');
  shell(folder, `ff ${picture()} ${delay} ${noise} -t 6 -c:v mpeg2video -b:v 1M -g 12 -bf 2 -c:a mp2 ${coding} x.ts`);
  writeFileSync(join(folder, 'x.ts'), spoil(readFileSync(join(folder, 'x.ts'))));
  await expectAsInSource(join(folder, 'x.ts'), folder);
});

test.each([
  ['SMPTE 302M', '-c:a s302m -strict -2 -sample_fmt s32 -ac 4 -f mpegts'],
  ['Blu-ray LPCM', '-c:a pcm_bluray -sample_fmt s32 -ac 6 -mpegts_m2ts_mode 1 -f mpegts'],
  ['DVD LPCM of 24 bits', '-c:a pcm_dvd -sample_fmt s32 -ac 2 -f vob'],
  ['DVD LPCM of 16 bits', '-c:a pcm_dvd -sample_fmt s16 -ac 2 -f vob'],
])('%s becomes the PCM that FFmpeg decodes', async (name, coding) => {
  const folder = scratchFolder();
  shell(
    folder,
    `ff ${picture()} ${TONE.replace('sine=', 'anoisesrc=')} -t 2 -c:v mpeg2video ${coding} x.bin; ff -i x.bin -map 0:a -c:a pcm_s${name.includes('16') ? 16 : 24}le a.wav`,
  );
  await wrap(join(folder, 'x.bin'), join(folder, 'x.mxf'));
  await expectSound(join(folder, 'x.mxf'));
  const expected = ffmpegEssence(join(folder, 'a.wav'), 0);
  expect(ffmpegEssence(join(folder, 'x.mxf'), 'a').includes(expected.subarray(0, expected.length >> 1))).toBe(true);
});

test.each([
  ['an MPEG-1 system stream', '-c:v mpeg1video -f mpeg x.bin'],
  ['a VCD', '-target pal-vcd x.bin'],
])('%s keeps every picture and sound frame', async (_, coding) => {
  const folder = scratchFolder();
  shell(folder, `ff ${picture()} ${TONE} -t 2 ${coding}`);
  await wrap(join(folder, 'x.bin'), join(folder, 'x.mxf'));
  const [video, sound] = await unwrapped(join(folder, 'x.mxf'));
  expect(digest(video)).toBe(digest(ffmpegEssence(join(folder, 'x.bin'), 'v')));
  expect(ffmpegEssence(join(folder, 'x.bin'), 'a').indexOf(sound.subarray(0, sound.length - 2000))).toBe(0);
});

test.each([['ffmpeg.mxf', fixturePath('ffmpeg.mxf')], ...inFolder('mxf', /\.mxf$/)])(
  'the MXF file %s',
  async (name, path) => {
    const [file, tracks] = [await openMxf(path), await unwrapped(path)];
    expect(file.tracks.length).toBeGreaterThan(0);
    expect((await validate(path)).valid).toBe(!name.includes('truncated'));
    const streams = ffprobeStreams(path);
    for (const [at, { type, codec }] of file.tracks.entries()) {
      if (streams[at]?.codec_name === undefined) continue;
      expect(streams[at].codec_type.replace('subtitle', 'data')).toBe(type);
      if (file.duration > 0)
        expect(digest(codec === 'pcm' ? samplesOfWav(tracks[at]) : tracks[at])).toBe(digest(ffmpegEssence(path, at)));
    }
  },
);

/** None where FFmpeg cannot open the file. */
function ffprobeStreams(path) {
  try {
    return ffprobe(path, '-show_streams').streams;
  } catch {
    return [];
  }
}
