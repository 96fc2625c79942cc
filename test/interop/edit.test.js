// Other programs judge files that were edited in place, and those whose edit was stopped.
import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { edit, probe, validate } from 'mxfkit/node';
import { edited, interruptedStates } from '../support/edits.js';
import { contentsOf } from '../support/header-metadata.js';
import { codes, digest, scratchFolder, wrapped } from '../support/jobs.js';
import { items, klvs } from '../support/mxf.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { testSamples } from '../support/samples.js';
import { fixture, fixturePath } from '../support/streams.js';
import { bmxInfo, expectValid, ffprobe, gstreamerEssence, HAS_BMX, mediaInfo, shell } from '../support/tools.js';

const TIMECODE = '11:22:33:04';
const NAME = 'A name that is longer than before';

/** The samples that take neither change, or only the timecode. */
const REFUSED = { 'dnxhd-opatom-truncated.mxf': /unfinished/, 'metarex-data-only.mxf': /0 are free/ };
const WITHOUT_ROOM_FOR_NAME = ['ffmpeg57-mpeg2-422-608-op1a.mxf'];

const AVID_DIRECTORY = '9613b38a87348746f10296f056e04d2a';
const AVID_ROOT = '8053080036210804b3b398a51c9011d4';

const own = async (options) => (await wrapped([fixture('clip.m2v'), fixture('clip.wav')], options)).file;
const kept = (name) => readFileSync(new URL(`../kept/0.1.0/${name}.mxf`, import.meta.url));

/** The exit status, the complaints and the checksums of a program that reads all the essence. */
function verdictOf(program, options) {
  const { status, stdout, stderr } = spawnSync(program, options, { encoding: 'utf8' });
  return [status, stderr.replace(/ @ 0x\w+/g, ''), stdout.match(/SHA256=\w+|checksum.*|(Warning|ERROR).*/gi)];
}
const byFfmpeg = (path) =>
  verdictOf('ffmpeg', ['-v', 'error', '-i', path, ...'-map 0 -c copy -f streamhash -'.split(' ')]);
const byBmx = (path) => verdictOf('mxf2raw', ['--check-end', '--check-complete', '--track-chksum', 'md5', path]);

function written(bytes) {
  const path = join(scratchFolder(), 'x.mxf');
  writeFileSync(path, bytes);
  return path;
}

/** Each set is where Avid's directory says, and the directory where the root says. */
function expectTrueDirectory(file) {
  const packets = klvs(file);
  const directory = packets.find(({ key }) => key === AVID_DIRECTORY);
  if (!directory) return;
  const root = packets.find(({ key }) => key === AVID_ROOT);
  expect(items(root).get(3).readUInt32BE(20)).toBe(directory.at);
  const entries = directory.value.toString('hex', 9).match(/.{50}/g);
  const sets = packets.filter(
    ({ key, at }) => at < directory.at && (key === AVID_ROOT || key.startsWith('060e2b340253')),
  );
  const wanted = sets.map((set) => `${items(set).get(0x3c0a).toString('hex')}${set.at.toString(16).padStart(16, '0')}`);
  expect(entries.map((entry) => entry.slice(0, 48)).sort()).toEqual(wanted.sort());
}

async function checkSample(sample, name) {
  const original = readFileSync(sample);
  const path = written(original);
  const options = { timecode: TIMECODE, name: WITHOUT_ROOM_FOR_NAME.includes(name) ? undefined : NAME };
  if (REFUSED[name]) {
    await expect(edit(path, options)).rejects.toMatchObject({
      code: 'cannot-edit',
      reason: expect.stringMatching(REFUSED[name]),
    });
    expect(digest(readFileSync(path))).toBe(digest(original));
    return;
  }
  const verdicts = () => [byFfmpeg(path), HAS_BMX && byBmx(path)];
  const before = verdicts();
  await edit(path, options);
  expect(verdicts()).toEqual(before);
  const [[ffmpegStatus]] = before;
  if (ffmpegStatus === 0) {
    const { tags } = ffprobe(path, '-show_format').format;
    // FFmpeg gives the frames one digit where there are fewer than ten to a second.
    expect(tags.timecode).toMatch(/^11:22:33:0?4$/);
    expect(options.name && tags.material_package_name).toBe(options.name);
  }
  expect((await probe(path)).timecode).toBe(TIMECODE);
  const faults = codes(await validate(original));
  expect(codes(await validate(path)).filter((code) => !faults.includes(code))).toEqual([]);

  // Only the preface, the packages and their timecode components may differ, in up to two copies.
  const file = readFileSync(path);
  const now = new Set(contentsOf(file));
  const changed = contentsOf(original).filter((set) => !now.has(set));
  expect(changed.filter((set) => !/^.{28}(2f|36|37|14)00 /.test(set))).toEqual([]);
  expectTrueDirectory(file);
}

for (const folder of ['mxf', 'bmx'])
  testSamples('a new timecode and name in', { folder, pattern: /\.mxf$/ }, checkSample);

test('FFmpeg, MediaInfo and GStreamer read every change', async () => {
  const path = written(await own({ systemItem: true }));
  const picture = gstreamerEssence(path, 2);
  await edit(path, {
    timecode: DPP_TIMECODE,
    name: NAME,
    aspect: '16:9',
    afd: 10,
    language: 'de',
    metadata: DPP_FIELDS,
  });
  const { format, streams } = ffprobe(path, '-show_format -show_streams');
  expect(format.tags).toMatchObject({ timecode: DPP_TIMECODE, material_package_name: NAME });
  expect(streams).toMatchObject([{ display_aspect_ratio: '16:9' }, { tags: { language: 'ger' } }]);
  const described = mediaInfo(path);
  const timecodes = described.filter(({ Type }) => Type === 'Time code').map((each) => each.TimeCode_FirstFrame);
  expect(timecodes).toEqual(Array(3).fill(DPP_TIMECODE));
  expect(JSON.stringify(described)).toContain(DPP_FIELDS.ProgrammeTitle);
  expect(digest(gstreamerEssence(path, 2))).toBe(digest(picture));
  await expectValid(path, { allowed: ['descriptor-display'] });
});

test.runIf(HAS_BMX)('bmx reads every change', async () => {
  const path = written(await own({ systemItem: true }));
  await edit(path, { timecode: TIMECODE, name: NAME, afd: 9 });
  const info = bmxInfo(path);
  for (const line of [`material +: ${TIMECODE}`, `file_source +: ${TIMECODE}`, `name +: ${NAME}`, 'afd +: 9']) {
    expect(info).toMatch(new RegExp(line));
  }
});

test("GStreamer's file, which has no fill, takes a timecode and a shorter name", async () => {
  const folder = scratchFolder();
  copyFileSync(fixturePath('clip.m2v'), join(folder, 'clip.m2v'));
  shell(folder, 'gst-launch-1.0 -q filesrc location=clip.m2v ! mpegvideoparse ! mxfmux ! filesink location=x.mxf');
  const path = join(folder, 'x.mxf');
  const picture = gstreamerEssence(path, 2);
  await edit(path, { timecode: TIMECODE, name: 'Short' });
  expect(ffprobe(path, '-show_format').format.tags).toMatchObject({
    timecode: TIMECODE,
    material_package_name: 'Short',
  });
  expect(digest(gstreamerEssence(path, 2))).toBe(digest(picture));
});

test("FFmpeg's file, which has little fill, takes a language", async () => {
  const path = written(fixture('ffmpeg.mxf'));
  const [verdict, faults] = [byFfmpeg(path), codes(await validate(path))];
  await edit(path, { language: 'de' });
  expect(ffprobe(path, '-show_streams').streams[1].tags.language).toBe('ger');
  expect([byFfmpeg(path), codes(await validate(path))]).toEqual([verdict, faults]);
});

const STOPPED = [
  ['a new file', () => own({ end: 4 }), { name: NAME, language: 'de' }],
  ['a file of 0.1.0, whose footer grows', () => kept('strict'), { name: NAME, afd: 9 }],
  ["FFmpeg's file, whose sets move one by one", () => fixture('ffmpeg.mxf'), { name: NAME.repeat(2), afd: 9 }],
];

async function expectWholeWhenStopped(judge, make, options) {
  const file = await make();
  const path = written(file);
  const verdict = judge(path);
  expect(verdict).toEqual([0, '', expect.arrayContaining([expect.stringMatching(/[\da-f]{32}/)])]);
  let count = 0;
  for (const [moment, state] of interruptedStates(file, (await edited(file, options)).writes)) {
    writeFileSync(path, state);
    expect(judge(path), moment).toEqual(verdict);
    count++;
  }
  expect(count).toBeGreaterThan(5);
}

test.each(STOPPED)('wherever an edit stops, FFmpeg reads all of %s', (_, make, options) =>
  expectWholeWhenStopped(byFfmpeg, make, options),
);

test.runIf(HAS_BMX).each(STOPPED)('wherever an edit stops, bmx reads all of %s', (_, make, options) =>
  expectWholeWhenStopped(byBmx, make, options),
);
