// Joins of what FFmpeg makes, with FFmpeg as the judge of every picture and sample.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { wrap } from 'mxfkit/node';
import { codes, digest, scratchFolder, wrapped } from '../support/jobs.js';
import { testSamples } from '../support/samples.js';
import { floatsOf } from '../support/sound-judge.js';
import { decoded, expectValid, ffmpegEssence, NOISE, picture, shell } from '../support/tools.js';

const NTSC = '30000/1001';
const SAMPLES_IN_NTSC_FRAME = 1601.6;
const small = (rate = NTSC) => picture('64x48', rate);
const OPEN_MPEG2 = '-c:v mpeg2video -g 12 -bf 2 -sc_threshold 1000000000';
const CLOSED_AVC = '-c:v libx264 -preset veryfast -g 12 -bf 2 -sc_threshold 0';
const OPEN_AVC = `${CLOSED_AVC} -x264-params open-gop=1`;
const OPEN_HEVC = '-c:v libx265 -x265-params keyint=12:min-keyint=12:bframes=3:scenecut=0:log-level=error';

/** A scratch folder in which a shell command has been run. */
function workshop(command) {
  const folder = scratchFolder();
  shell(folder, command);
  const path = (name) => join(folder, name);
  return {
    path,
    matching: (pattern) =>
      readdirSync(folder)
        .filter((name) => pattern.test(name))
        .sort()
        .map(path),
    async wrap(inputs, name, options) {
      return { ...(await wrap(inputs, path(name), options)), path: path(name) };
    },
  };
}

const samplesOf = (file) =>
  execFileSync('ffmpeg', ['-v', 'quiet', '-i', file, '-map', '0:a:0', '-f', 's32le', '-'], { maxBuffer: 2 ** 30 });
const warningsOf = ({ diagnostics }) => diagnostics.filter(({ severity }) => severity !== 'info');

async function expectSameAs(joined, whole) {
  expect([joined.duration, joined.timecode]).toEqual([whole.duration, whole.timecode]);
  const pictures = decoded(whole.path);
  expect(pictures.length).toBeGreaterThanOrEqual(whole.duration);
  expect(decoded(joined.path)).toEqual(pictures);
  expect(digest(ffmpegEssence(joined.path, 'v'))).toBe(digest(ffmpegEssence(whole.path, 'v')));
  expect(digest(samplesOf(joined.path))).toBe(digest(samplesOf(whole.path)));
  await expectValid(joined.path);
}

describe('neighbouring trims of one master join into the master', () => {
  test.each([
    ['open MPEG-2 and PCM', `${OPEN_MPEG2} -c:a pcm_s24le a.mov`, {}],
    ['open MPEG-2 and MP2, decoded at the join', `${OPEN_MPEG2} -c:a mp2 a.ts`, { audio: 'pcm' }],
    ['open AVC and AAC', `${OPEN_AVC} -c:a aac a.ts`, {}],
    ['open HEVC and AC-3', `${OPEN_HEVC} -c:a ac3 a.ts`, {}],
  ])('%s', async (title, coding, options) => {
    const shop = workshop(`ff ${small()} ${NOISE} -t 3 ${coding}`);
    const master = await shop.wrap(shop.matching(/^a\./), 'master.mxf', { timecode: '10:00:00;00' });
    const cuts = [0, 7, 8, 22, 24, 35, 61, undefined];
    for (const [index, start] of cuts.slice(0, -1).entries()) {
      await shop.wrap(master.path, `part-${index}.mxf`, { start, end: cuts[index + 1] });
    }
    const joined = await shop.wrap(shop.matching(/^part/), 'joined.mxf', { ...options, join: true });
    const whole = await shop.wrap(master.path, 'whole.mxf', options);
    expect(codes({ diagnostics: warningsOf(joined) })).toEqual(codes({ diagnostics: warningsOf(whole) }));
    // FFmpeg has no decoder for the label of HEVC in MXF.
    if (!title.includes('HEVC')) return expectSameAs(joined, whole);
    expect(decoded(joined.path, { codec: 'hevc' })).toEqual(decoded(shop.path('a.ts')));
    expect(digest(samplesOf(joined.path))).toBe(digest(samplesOf(whole.path)));
    await expectValid(joined.path);
  });
});

describe('split and then joined, a capture gives the pictures and samples of one wrap', () => {
  test.each([
    ['open MPEG-2 and MP2', `${OPEN_MPEG2} -c:a mp2`, {}],
    ['open MPEG-2 and PCM', `${OPEN_MPEG2} -c:a s302m -strict -2 -ac 2`, {}],
    ['open MPEG-2 and decoded AC-3', `${OPEN_MPEG2} -c:a ac3`, { audio: 'pcm' }],
    ['open AVC and AAC', `${OPEN_AVC} -c:a aac`, {}],
    ['closed AVC and AC-3', `${CLOSED_AVC} -c:a ac3`, {}],
    ['open MPEG-2 and MP2, with nothing hidden', `${OPEN_MPEG2} -c:a mp2`, { preCharge: false }],
    ['open MPEG-2 and PCM, with nothing hidden', `${OPEN_MPEG2} -c:a s302m -strict -2 -ac 2`, { preCharge: false }],
  ])('%s', async (_, coding, options) => {
    const shop = workshop(`ff ${small()} ${NOISE} -t 3 ${coding} a.ts`);
    const whole = await shop.wrap(shop.path('a.ts'), 'whole.mxf', options);
    const { files } = await shop.wrap(shop.path('a.ts'), 'part.mxf', { ...options, split: 11 });
    expect(files.length).toBeGreaterThan(6);
    const joined = await shop.wrap(shop.matching(/^part/), 'joined.mxf', { join: true });
    expect(warningsOf(joined)).toEqual([]);
    await expectSameAs(joined, whole);
  });
});

describe('the segments of one stream join into the stream', () => {
  const SEGMENTS = '-c copy -f segment -segment_time 0.7';
  test.each([
    [
      'HLS',
      `${CLOSED_AVC} -c:a aac a.ts`,
      '-c copy -hls_time 0.7 -hls_list_size 0 -hls_segment_filename s%02d.ts x.m3u8',
    ],
    ['transport streams whose counters start again', `${OPEN_MPEG2} -c:a mp2 a.ts`, `${SEGMENTS} s%02d.ts`],
    ['MP4 files', `${CLOSED_AVC} -c:a aac a.mp4`, `${SEGMENTS} -reset_timestamps 1 s%02d.mp4`],
    [
      'MOV files of open GOPs and PCM',
      `${OPEN_MPEG2} -c:a pcm_s16le a.mov`,
      `${SEGMENTS} -reset_timestamps 1 -segment_format_options movie_timescale=240000 s%02d.mov`,
    ],
    [
      'fragmented MP4 after its initialisation segment',
      `${CLOSED_AVC} -c:a aac a.mp4`,
      '-c copy -hls_time 0.7 -hls_list_size 0 -hls_segment_type fmp4 -hls_fmp4_init_filename s.mp4 -hls_segment_filename s%02d.m4s x.m3u8',
    ],
  ])('%s', async (_, coding, segmenting) => {
    const shop = workshop(`ff ${small()} ${NOISE} -t 4 ${coding}; ff -i a.* ${segmenting}`);
    const segments = shop.matching(/^s/);
    expect(segments.length).toBeGreaterThan(3);
    const joined = await shop.wrap(segments, 'joined.mxf', { join: true });
    const whole = await shop.wrap(shop.matching(/^a\./), 'whole.mxf');
    expect(warningsOf(joined).filter(({ code }) => !code.startsWith('sound-'))).toEqual([]);
    expect(decoded(joined.path)).toEqual(decoded(whole.path));
    // FFmpeg's segments no longer hide the encoder's priming.
    const sound = ffmpegEssence(whole.path, 'a');
    const joinedSound = ffmpegEssence(joined.path, 'a');
    expect(digest(joinedSound.subarray(-sound.length))).toBe(digest(sound));
    expect(joinedSound.length - sound.length).toBeLessThan(sound.length / 100);
    await expectValid(joined.path);
  });
});

describe('picture and sound stay in sync over 200 joints at 30000/1001', () => {
  const CLIP_COUNT = 201;
  const FRAMES = 7;
  /** Each clip is silent but for a burst that starts at this sample. */
  const BURST = 4800;

  test.each([
    ['PCM in MXF', '-c:v mpeg2video -c:a pcm_s16le a.mxf', {}, 3],
    ['MP2 in transport streams', '-c:v mpeg2video -bf 2 -c:a mp2 a.ts', {}, 1152 / 2],
    ['AC-3 in transport streams', '-c:v mpeg2video -c:a ac3 a.ts', {}, 1536 / 2],
    ['AAC in MP4', `${CLOSED_AVC} -c:a aac a.mp4`, {}, 1024 / 2],
    ['MP2 that is decoded', '-c:v mpeg2video -c:a mp2 a.ts', { audio: 'pcm' }, 1],
    ['AAC that is decoded', `${CLOSED_AVC} -c:a aac a.mp4`, { audio: 'pcm' }, 1],
  ])('%s', async (_, coding, options, maxError) => {
    const burst = `-f lavfi -i 'aevalsrc=between(n\\,${BURST}\\,${BURST + 480})*0.8*cos((n-${BURST})/8):s=48000'`;
    const shop = workshop(`ff ${small()} ${burst} -t ${(FRAMES * 1001) / 30000 - 1e-5} ${coding}`);
    const [clip] = shop.matching(/^a\./);
    const joined = await shop.wrap(Array(CLIP_COUNT).fill(clip), 'joined.mxf', { ...options, join: true });
    expect(joined.duration).toBe(CLIP_COUNT * FRAMES);
    expect(decoded(joined.path)).toEqual(Array(CLIP_COUNT).fill(decoded(clip)).flat());

    // FFmpeg counts samples, so whatever a joint adds or drops moves all that follows.
    const [samples] = floatsOf(joined.path, 1);
    const onsets = [];
    for (let at = 0; at < samples.length; at++) {
      if (Math.abs(samples[at]) > 0.5 && at > (onsets.at(-1) ?? -Infinity) + 2000) onsets.push(at);
    }
    const errors = onsets.map((onset, index) => onset - onsets[0] - index * FRAMES * SAMPLES_IN_NTSC_FRAME);
    expect(errors).toHaveLength(CLIP_COUNT);
    expect(Math.max(...errors.map(Math.abs))).toBeLessThanOrEqual(maxError + 1);
    await expectValid(joined.path);
  });
});

describe('hidden frames of clips that are not neighbours', () => {
  test.each([
    ['MPEG-2', OPEN_MPEG2, undefined, 0],
    ['closed AVC', CLOSED_AVC, undefined, 0],
    // FFmpeg discards the two pictures that wait to be shown at each end of sequence.
    ['HEVC', OPEN_HEVC, 'hevc', 4],
  ])('in %s are shown where they decode, and the rest are left out', async (_, coding, codec, discarded) => {
    const shop = workshop(`ff ${small(25)} ${NOISE} -t 4 ${coding} -c:a pcm_s16le a.mov`);
    const all = decoded(shop.path('a.mov'));
    const first = await shop.wrap(shop.path('a.mov'), '1.mxf', { start: 0, end: 65 });
    const second = await shop.wrap(shop.path('a.mov'), '2.mxf', { start: 28, end: 40 });
    const third = await shop.wrap(shop.path('a.mov'), '3.mxf', { start: 75 });
    const joined = await shop.wrap([first.path, second.path, third.path], 'joined.mxf', { join: true });

    const shown = decoded(joined.path, { codec }).map((hash) => all.indexOf(hash));
    expect(shown.length).toBeGreaterThanOrEqual(joined.duration - discarded);
    expect(codes(joined).includes('joint-open')).toBe(discarded > 0);
    expect(shown).not.toContain(-1);
    const steps = shown.slice(1).map((frame, index) => frame - shown[index]);
    expect(steps.filter((step) => step < 0)).toHaveLength(1);
    const counts = joined.diagnostics
      .filter(({ code }) => code === 'hidden-frames-shown')
      .flatMap(({ message }) => message.match(/\d+(?= hidden frame)/g));
    const presented = first.duration + second.duration + third.duration;
    expect(presented + counts.reduce((sum, count) => sum + Number(count), 0)).toBe(joined.duration);
    await expectValid(joined.path);
  });

  test('in open AVC, which no bytes can restart, come with a warning and keep their order', async () => {
    const shop = workshop(`ff ${small(25)} -t 4 ${OPEN_AVC} a.mov`);
    await shop.wrap(shop.path('a.mov'), '1.mxf', { end: 65 });
    await shop.wrap(shop.path('a.mov'), '2.mxf', { start: 52 });
    const joined = await shop.wrap(shop.matching(/^\d/), 'joined.mxf', { join: true });
    expect(codes(joined)).toContain('joint-open');
    await expectValid(joined.path);
  });
});

testSamples(
  'a part whose data looks like a header joins:',
  { folder: 'streams', pattern: /fl16\.mp2$/ },
  async (path) => {
    const bytes = readFileSync(path);
    const cut = 16129;
    const { file } = await wrapped([bytes.subarray(0, cut), bytes.subarray(cut)], { join: true });
    expect(digest(file)).toBe(digest((await wrapped(bytes)).file));
  },
);
