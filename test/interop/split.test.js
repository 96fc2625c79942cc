// FFmpeg, bmx and the checker judge each file of a split by itself.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wrap } from 'mxfkit/node';
import { digest, scratchFolder } from '../support/jobs.js';
import {
  bmxInfo,
  decoded,
  expectValid,
  ffmpegEssence,
  ffprobe,
  HAS_BMX,
  NOISE,
  picture,
  shell,
} from '../support/tools.js';

const MPEG2 = '-c:v mpeg2video -g 12 -bf 2';
const CLOSED_MPEG2 = `${MPEG2} -flags +cgop -sc_threshold 1000000000`;
const avc = (params) => `-c:v libx264 -preset veryfast -x264-params keyint=12:scenecut=0:${params}`;

async function split(coding, options, rate = 25) {
  const folder = scratchFolder();
  shell(folder, `ff ${picture('128x96', rate)} ${NOISE} -t 2.2 ${coding} in.ts`);
  const input = join(folder, 'in.ts');
  const whole = join(folder, 'whole.mxf');
  await wrap(input, whole, { audio: options.audio });
  const { files } = await wrap(input, join(folder, 'x.mxf'), { split: 12, ...options });
  expect(files.length).toBeGreaterThan(3);
  for (const { path } of files) await expectValid(path);
  return { input, whole, files };
}

const soundThrough = (files) => digest(Buffer.concat(files.map(({ path }) => ffmpegEssence(path, 'a:0'))));

test.each([
  ['MPEG-2 with AC-3', `${CLOSED_MPEG2} -c:a ac3`, {}, 25],
  ['AVC with AAC', `${avc('open-gop=0')} -c:a aac`, {}, 50],
  ['MPEG-2 with decoded sound at 30000/1001', `${CLOSED_MPEG2} -c:a mp2`, { audio: 'pcm' }, '30000/1001'],
])('the files of closed GOPs of %s play, one after another, as one wrap does', async (_, coding, options, rate) => {
  const { input, whole, files } = await split(coding, options, rate);
  expect(files.flatMap(({ path }) => decoded(path))).toEqual(decoded(input));
  expect(soundThrough(files)).toBe(soundThrough([{ path: whole }]));
  for (const { path, timecode } of files) expect(ffprobe(path, '-show_format').format.tags.timecode).toBe(timecode);
});

test.each([
  ['MPEG-2', MPEG2],
  ['AVC', avc('open-gop=1:b-adapt=0:bframes=2')],
])('each file of open GOPs of %s decodes alone', async (_, coding) => {
  const { input, files } = await split(`${coding} -c:a mp2`, {});
  // FFmpeg leaves out the leading pictures, which it cannot decode, and shows the roll-out.
  expect(files.flatMap(({ path, duration }) => decoded(path).slice(0, duration))).toEqual(decoded(input));
});

test('with no pre-charge, FFmpeg shows all of each file of open GOPs, and only the key pictures twice', async () => {
  const { input, files } = await split(`${MPEG2} -c:a mp2`, { preCharge: false });
  const shown = files.map(({ path }) => decoded(path));
  expect(shown.map(({ length }) => length)).toEqual(files.map(({ duration }) => duration));
  expect(shown.flatMap((pictures, index) => pictures.slice(index === 0 ? 0 : 1))).toEqual(decoded(input));
});

test('a stream with only gradual refresh is split with the refresh as pre-charge', async () => {
  // FFmpeg cannot start at a recovery point whose frame_num is 0, as every 16th picture's is. None here falls on one.
  const { input, files } = await split(`${avc('intra-refresh=1:bframes=0:keyint=10')} -c:a mp2`, { split: 6 });
  const shown = files.flatMap(({ path, preCharge }) => decoded(path, { showsAll: true }).slice(preCharge));
  expect(shown).toEqual(decoded(input));
});

test.skipIf(!HAS_BMX)('bmx reads each file, where the cadence of its PCM runs on', async () => {
  const { files } = await split(`${MPEG2} -c:a mp2`, { audio: 'pcm' }, '30000/1001');
  for (const { path, timecode } of files) expect(bmxInfo(path)).toContain(timecode);
});

test('captures that follow each other each get a file, which FFmpeg decodes as it does the capture', async () => {
  const folder = scratchFolder();
  const captures = [
    `${picture('128x96')} ${NOISE} -t 1 ${MPEG2} -c:a mp2`,
    `${picture('128x96')} ${NOISE} -t 1 ${MPEG2} -aspect 16:9 -c:a mp2`,
    `${picture('160x96', 50)} ${NOISE} -t 1 ${avc('open-gop=0')} -ar 44100 -c:a aac`,
    `${picture('160x96', 50)} ${NOISE} -t 1 ${avc('open-gop=0')} -ac 6 -c:a ac3`,
    `${picture('128x96', '30000/1001')} ${NOISE} -t 1 ${MPEG2} -ac 2 -c:a ac3`,
  ];
  shell(folder, `${captures.map((options, index) => `ff ${options} ${index}.ts`).join('; ')}; cat ?.ts > all.ts`);
  const { files } = await wrap(join(folder, 'all.ts'), join(folder, 'x.mxf'), { split: 'change', audioMap: '1,s' });
  expect(files).toHaveLength(captures.length);
  for (const [index, { path, tracks }] of files.entries()) {
    await expectValid(path);
    expect(decoded(path)).toEqual(decoded(join(folder, `${index}.ts`)));
    expect(tracks).toMatchObject([{}, { channels: 1 }, { channels: 1 }]);
  }
});
