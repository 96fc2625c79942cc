// Other tools judge what we write.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { wrap } from 'mxfkit/node';
import { digest, packetsIn, scratchFolder, unwrapped } from '../support/jobs.js';
import { index, klvs, pictures } from '../support/mxf.js';
import { SAMPLES } from '../support/samples.js';
import { fixturePath, samplesOfWav } from '../support/streams.js';
import {
  bmxInfo,
  checkerReport,
  decoded,
  expectValid,
  ffmpegEssence,
  ffprobe,
  gstreamerEssence,
  HAS_BMX,
  mediaInfo,
  picture,
  shell,
  TONE,
  XDCAM_CODING,
} from '../support/tools.js';

/** The bytes of one sample of 24-bit stereo. */
const STEREO_BLOCK_SIZE = 6;
const MPEG2 = '-c:v mpeg2video -g 12 -bf 2';
const X264 = '-c:v libx264 -preset veryfast -g 12';
const STREAMS = [
  ['MPEG-1', 'v.m1v', `${picture()} -c:v mpeg1video -bf 2`, { Format_Version: '1' }],
  [
    '576i at 4:3',
    'v.m2v',
    `${picture('720x576')} ${MPEG2} -aspect 4:3 -flags +ildct+ilme -vf setfield=bff`,
    { DisplayAspectRatio: '1.333', ScanOrder: 'BFF', Height: '576' },
  ],
  [
    '720p59.94',
    'v.m2v',
    `${picture('1280x720', '60000/1001')} ${MPEG2}`,
    { FrameRate: '59.940', ScanType: 'Progressive' },
  ],
  [
    '1080i 4:2:2',
    'v.m2v',
    `${picture('1920x1080')} ${XDCAM_CODING}`,
    { Height: '1080', ChromaSubsampling: '4:2:2', ScanOrder: 'TFF' },
  ],
  [
    'closed GOPs at 15',
    'v.m2v',
    `${picture('350x200', 15)} ${MPEG2} -flags +cgop -sc_threshold 1000000000`,
    { FrameRate: '15.000', Width: '350' },
  ],
  ['intra only', 'v.m2v', `${picture()} -c:v mpeg2video -g 1`, { Format: 'MPEG Video' }],
  [
    'AVC with a pyramid and open GOPs',
    'v.h264',
    `${picture()} ${X264} -bf 3 -x264-params b-pyramid=normal:b-adapt=0:open-gop=1`,
    { Format: 'AVC' },
  ],
  [
    'AVC Baseline in slices',
    'v.h264',
    `${picture('350x200')} ${X264} -profile:v baseline -slices 4 -aud 1`,
    { Width: '350', Height: '200' },
  ],
  [
    'AVC 4:2:2 10-bit MBAFF',
    'v.h264',
    `${picture()} ${X264} -pix_fmt yuv422p10le -flags +ildct -vf setfield=tff`,
    { BitDepth: '10', ScanOrder: 'TFF' },
  ],
  [
    'AVC 4:4:4 in BT.2020',
    'v.h264',
    `${picture()} ${X264} -pix_fmt yuv444p -colorspace bt2020nc -color_primaries bt2020`,
    { colour_primaries: 'BT.2020' },
  ],
  ['MPEG-4 Visual', 'v.m4v', `${picture()} -c:v mpeg4 -g 12 -bf 2 -f m4v`, { Format: 'MPEG-4 Visual' }],
];

/** Makes 30 pictures and more PCM than they need, and wraps them. Returns the three paths. */
async function wrapRecipe(name, recipe) {
  const folder = scratchFolder();
  const source = join(folder, name);
  const audio = join(folder, 'a.wav');
  const file = join(folder, 'x.mxf');
  shell(folder, `ff ${recipe} -frames:v 30 ${name}; ff ${TONE} -t 3 -ac 2 -c:a pcm_s24le a.wav`);
  await wrap([source, audio], file);
  return { source, audio, file };
}

test.each(STREAMS)('%s', async (_, name, recipe, properties) => {
  const { source, audio, file } = await wrapRecipe(name, recipe);
  await expectValid(file);
  const pictures = decoded(source);
  expect(pictures).toHaveLength(30);
  expect(decoded(file)).toEqual(pictures);
  const samples = ffmpegEssence(file, 'a');
  const [frames, seconds] = ffprobe(source, '-show_streams').streams[0].r_frame_rate.split('/');
  expect(samples.length / STEREO_BLOCK_SIZE).toBe(Math.round((30 * 48_000 * seconds) / frames));
  expect(digest(samples)).toBe(digest(samplesOfWav(readFileSync(audio)).subarray(0, samples.length)));
  expect([2, 3].map((id) => digest(gstreamerEssence(file, id)))).toEqual([readFileSync(source), samples].map(digest));
  expect(mediaInfo(file).slice(0, 3)).toMatchObject([
    { Format: 'MXF', Format_Profile: 'OP-1a' },
    { FrameCount: '30', ...properties },
    { Channels: '2', BitDepth: '24' },
  ]);

  // Decoding from each entry's key frame offset gives its picture intact.
  const { entries } = index(readFileSync(file));
  const packets = await packetsIn(file, 1);
  let compared = 0;
  const needed = entries.map(({ temporal }, frame) => frame + temporal + entries[frame + temporal].key);
  for (const key of new Set(needed)) {
    writeFileSync(source, Buffer.concat(packets.slice(key).map(({ data }) => data)));
    const dependent = pictures.filter((_, frame) => needed[frame] === key);
    expect(decoded(source, { showsAll: true })).toEqual(expect.arrayContaining(dependent));
    compared += dependent.length;
  }
  expect(compared).toBe(30);
});

test.skipIf(!HAS_BMX).each(STREAMS)('bmx reads %s', async (_, name, recipe) => {
  const { file } = await wrapRecipe(name, recipe);
  expect(bmxInfo(file)).toMatch(/count='30'/);
});

// The other tests ask the checker too, but run without it. This one shows whether they had it.
test.skipIf(!SAMPLES)('the independent checker passes a whole file, and not one with a wrong index', async () => {
  const file = join(scratchFolder(), 'x.mxf');
  await wrap(fixturePath('clip.m2v'), file);
  expect(checkerReport(file)).toBe(`${file}: ok\n`);
  const bytes = readFileSync(file);
  // Byte 10 of an index entry is the last of its stream offset.
  index(bytes).entries[1].bytes[10] ^= 1;
  writeFileSync(file, bytes);
  expect(checkerReport(file)).toMatch(/edit unit 1 is not indexed, or not at its content package/);
});

test('240 pulled-down pictures run 10.01 s', async () => {
  const folder = scratchFolder();
  shell(
    folder,
    `ff ${picture('352x288', '24000/1001')} -frames:v 240 -pix_fmt yuv420p -f yuv4mpegpipe - | mpeg2enc -v 0 -f 3 -b 3000 -p -o v.m2v`,
  );
  shell(
    folder,
    `ff ${picture('352x288', '24000/1001')} -frames:v 240 ${X264} -x264-params pulldown=32:pic-struct=1 v.h264`,
  );
  for (const name of ['v.m2v', 'v.h264']) {
    await wrap(join(folder, name), join(folder, `${name}.mxf`));
    expect(Number(ffprobe(join(folder, `${name}.mxf`), '-show_format').format.duration)).toBeCloseTo(10.01, 3);
    await expectValid(join(folder, `${name}.mxf`));
  }
});

test.each(['mp2', 'mp3', 'aac', 'ac3'])(
  'FFmpeg gets %s audio back, and GStreamer the picture beside it',
  async (kind) => {
    const file = join(scratchFolder(), 'x.mxf');
    await wrap(['clip.m2v', `tone.${kind}`].map(fixturePath), file);
    await expectValid(file);
    const [video, audio] = await unwrapped(file);
    expect(digest(video)).toBe(digest(readFileSync(fixturePath('clip.m2v'))));
    expect(audio.length).toBeGreaterThan(0);
    expect([ffmpegEssence(file, 'a'), gstreamerEssence(file, 2)].map(digest)).toEqual([audio, video].map(digest));
  },
);

test.each([
  ...['clip', 'stripe', 'pes', 'fixed-audio', 'splice', 'closed-gop', 'slave', 'unconstrained'].map((wrapping) => [
    { wrapping },
  ]),
  ...[
    { mapping: 'pes' },
    { kag: 512 },
    { constantSize: true },
    { systemItem: true, kag: 4096 },
    { prediction: 'strict' },
    { externalAudio: true },
    { start: 14, end: 20 },
  ].map((form) => [form]),
])('%o passes the checker', async (options) => {
  const folder = scratchFolder();
  shell(folder, `ff ${picture()} -frames:v 30 ${MPEG2} -flags +cgop -sc_threshold 1000000000 v.m2v`);
  const inputs = [join(folder, 'v.m2v'), fixturePath('clip.wav'), fixturePath('tone.mp2')];
  await wrap(inputs, join(folder, 'x.mxf'), options);
  await expectValid(join(folder, 'x.mxf'), {
    isLegacy: options.mapping || ['clip', 'pes'].includes(options.wrapping),
    allowed: options.constantSize ? ['index-constant-size'] : [],
  });
  expect(digest((await unwrapped(join(folder, 'x.mxf')))[0])).toBe(
    digest(
      options.start
        ? Buffer.concat(pictures(readFileSync(join(folder, 'x.mxf'))).map(({ value }) => value))
        : readFileSync(inputs[0]),
    ),
  );
});

test.each([[{ mapping: 'multiplex' }], [{ mapping: 'pes' }], [{ interleave: 'source' }]])(
  'a multiplex with %o passes the checker',
  async (options) => {
    for (const name of ['capture.ts', 'disc.vob']) {
      const file = join(scratchFolder(), 'x.mxf');
      await wrap(fixturePath(name), file, options);
      await expectValid(file, { isLegacy: options.mapping });
    }
  },
);

test.each(['clip.m2v', 'pyramid.h264'])('every trim of %s decodes to the frames of the source', async (name) => {
  const folder = scratchFolder();
  const source = decoded(fixturePath(name));
  expect(source).toHaveLength(36);
  const seen = new Map();
  let compared = 0;
  for (let start = 0; start < 36; start++) {
    for (let end = start + 1; end <= 36; end++) {
      await wrap(fixturePath(name), join(folder, 'x.mxf'), { start, end, force: true });
      const [stream] = await unwrapped(join(folder, 'x.mxf'));
      writeFileSync(join(folder, name), stream);
      if (!seen.has(digest(stream))) seen.set(digest(stream), decoded(join(folder, name), { showsAll: true }));
      expect(seen.get(digest(stream)).join()).toContain(source.slice(start, end).join());
      compared++;
    }
  }
  expect(compared).toBe((36 * 37) / 2);
});

test.each([
  ['moving pictures', `${picture()} -q:v 4`],
  ['interlaced 4:2:2', `${picture()} -pix_fmt yuv422p -flags +ildct+ilme -intra_vlc 1 -q:v 2`],
  ['a still', '-f lavfi -i color=s=352x288:r=25'],
  ['cuts at every frame', `-f lavfi -i "color=s=176x144:r=25,geq=lum='mod(N*N*97,256)':cb=128:cr=128"`],
])("strict flags agree with FFmpeg's macroblock types for %s", async (_, recipe) => {
  const folder = scratchFolder();
  shell(folder, `ff ${recipe} -frames:v 25 ${MPEG2} -sc_threshold 1000000000 v.m2v`);
  await wrap(join(folder, 'v.m2v'), join(folder, 'x.mxf'), { prediction: 'strict' });
  const { stderr } = spawnSync(
    'ffmpeg',
    ['-v', 'repeat+debug', '-threads', '1', '-debug', 'mb_type', '-i', join(folder, 'v.m2v'), '-f', 'null', '-'],
    { encoding: 'utf8' },
  );
  const frames = stderr.slice(stderr.indexOf('Stream mapping')).split('New frame, type: ').slice(1);
  const { entries } = index(readFileSync(join(folder, 'x.mxf')));
  // FFmpeg logs no macroblocks for the last picture, which it presents only as it flushes.
  expect(frames).toHaveLength(24);
  frames.forEach((text, frame) => {
    const kinds = (text.match(/^\[mpeg2video @ \w+\] (?:[iS<>X][ +|-][ =])+$/gm) ?? [])
      .map((row) => row.split('] ')[1])
      .join('');
    // A skipped macroblock of a P picture is predicted forward, and one of a B picture as the one before it.
    const expected =
      (/[>X]/.test(kinds) || (text[0] === 'P' && kinds.includes('S')) ? 0x20 : 0) | (/[<X]/.test(kinds) ? 0x10 : 0);
    expect(kinds.length).toBeGreaterThan(0);
    expect(entries[frame + entries[frame].temporal].flags & 0x30, `frame ${frame}`).toBe(expected);
  });
});

describe('XDCAM HD', () => {
  const make = (seconds) => {
    const folder = scratchFolder();
    shell(
      folder,
      `ff ${picture('1920x1080')} ${XDCAM_CODING} -t 3 3.m2v; for i in $(seq ${seconds / 3}); do cat 3.m2v; done > v.m2v; ff ${TONE} -t ${seconds} -ac 4 -c:a pcm_s24le a.wav`,
    );
    return [folder, [join(folder, 'v.m2v'), join(folder, 'a.wav')], join(folder, 'x.mxf')];
  };

  test('MediaInfo calls an RDD 9 file XDCAM HD422', async () => {
    const [, inputs, file] = make(3);
    await wrap(inputs, file, { profile: 'rdd9' });
    expect(mediaInfo(file)[0].Format_Commercial_IfAny).toBe('XDCAM HD422');
    await expectValid(file);
  });

  describe.skipIf(!HAS_BMX)('with bmx', () => {
    test("its layout and index are those of bmx's", async () => {
      const [folder, inputs, file] = make(12);
      await wrap(inputs, file, { profile: 'rdd9' });
      shell(folder, 'raw2bmx -t rdd9 -o bmx.mxf --mpeg2lg_422p_hl_1080i v.m2v --wave a.wav');
      bmxInfo(file);
      const [ours, theirs] = [file, join(folder, 'bmx.mxf')].map((path) => readFileSync(path));
      const layout = (bytes) =>
        klvs(bytes)
          .filter(({ key }) => /^0d0(10301|10201010[234]|1020101(10|11))/.test(key.slice(16)))
          .map(({ key, at, value }) => [key.slice(16), at % 512, key.includes('0d010301') && value.length].join());
      expect(index(theirs).entries).toHaveLength(12 * 25);
      expect(layout(theirs).length).toBeGreaterThan(12 * 25);
      expect(layout(ours)).toEqual(layout(theirs));
      const entries = (bytes) => index(bytes).entries.map((entry) => entry.bytes.toString('hex'));
      expect(entries(ours)).toEqual(entries(theirs));
      expect(index(ours).deltas).toEqual(index(theirs).deltas);
    });

    test('bmx reads the same pre-charge and roll-out', async () => {
      const [, inputs, file] = make(3);
      for (const [start, end] of [
        [22, 30],
        [23, 35],
        [24, 26],
        [25, 47],
        [0, 2],
      ]) {
        const { preCharge, rollOut } = await wrap(inputs, file, { start, end, force: true });
        const info = bmxInfo(file);
        expect(
          ['precharge', 'rollout'].map((name) => Math.abs(new RegExp(`${name}\\s*: (-?\\d+)`).exec(info)?.[1] ?? 0)),
        ).toEqual([preCharge, rollOut]);
      }
    });
  });
});
