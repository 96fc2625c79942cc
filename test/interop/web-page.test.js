// The example page, used as a person would in each browser. FFmpeg judges what it saves.
/* global document, OffscreenCanvas, window */
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { probe, wrap } from 'mxfkit/node';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { BROWSERS } from '../support/browsers.js';
import { scc } from '../support/captions.js';
import { wrapped } from '../support/jobs.js';
import { decibelsBelow, soundOf } from '../support/pcm.js';
import { fixture, fixturePath, mpeg2 } from '../support/streams.js';
import { decoded, ffmpegEssence, ffprobe, picture, shell, TONE, XDCAM_CODING } from '../support/tools.js';
import { WebPage } from '../support/web-page.js';

const folder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
const at = (name) => join(folder, name);
const eventually = (read) => expect.poll(read, { timeout: 60_000 });
const streamsOf = (path) => ffprobe(path, '-show_streams').streams;
const codecsOf = (path) => streamsOf(path).map((stream) => stream.codec_name ?? stream.codec_type);

/** The left half of a picture gives its frame's number in 32s, and the right half the rest, in steps of this size. */
const LUMA_STEP = 6;
const NUMBERED = `color=s=128x72:r=30000/1001:d=30,geq=cb=128:cr=128:lum='16+${LUMA_STEP}*if(lt(X,64),floor(N/32),mod(N,32))'`;
/** A tone whose level is its time in the clip, over this. */
const RAMP_SECONDS = 32;
const RAMP = `aevalsrc='t/${RAMP_SECONDS}*sin(2*PI*250*t)':s=48000:d=30`;
const MARKUP = '<img src=x onerror="document.title=1"><b>`rate`</b>';

beforeAll(async () => {
  const small = `${picture('64x48')} ${TONE} -t 1`;
  shell(
    folder,
    `ff -f lavfi -i "${NUMBERED}" -f lavfi -i "${RAMP}" -c:v libx264 -preset veryfast -qp 8 -g 30 -c:a pcm_s16le numbered.mov
     ff -i numbered.mov -t 3 -an -c:v libx264 -qp 8 -x264-params open-gop=1:keyint=24:scenecut=0:b-adapt=0 open.h264
     ff -i numbered.mov -t 8 -c:v copy -c:a ac3 numbered.ts
     ff ${small} -map 0 -map 1 -map 0 -map 1 -map 1 -c:v mpeg2video -c:a mp2 -c:a:2 ac3 \
       -program program_num=1:title=One:st=0:st=1 -program program_num=2:title=Two:st=2:st=3:st=4 two.ts
     ff ${picture('1920x1080')} -frames:v 6 ${XDCAM_CODING} -flags +ildct+ilme+cgop -sc_threshold 1000000000 hd.m2v
     ff -f lavfi -i sine=r=44100:d=0.24 -ac 2 cd.aiff
     ff ${small} -c:v mpeg2video -c:a pcm_s16le plain.mxf
     head -c 40000 plain.mxf > cut-off.mxf
     tail -c +40001 plain.mxf > rest.bin`,
  );
  await wrap(at('numbered.mov'), at('numbered.mxf'), { timecode: '00:00:50;00' });
  await wrap(at('open.h264'), at('open.mxf'), { start: 22 });
  await wrap(fixturePath('clip.m2v'), at('<i>named.mxf'), { name: MARKUP });
  writeFileSync(at('titles.json'), '\ufeff{ "MainTitle": "Evening news" }', 'utf16le');
  writeFileSync(at('words.scc'), scc('00:00:00:02\t9420 9420 c8e9 942f 942f'));
  shell(folder, 'ff -t 1 -i numbered.mov -i words.scc -map 0 -map 1 -c copy captioned.mov');
  for (const name of ['notes.txt', '<i>`start`.txt']) writeFileSync(at(name), 'some notes\n'.repeat(20));
  writeFileSync(at('long.m2v'), Buffer.concat(Array(200_000).fill(mpeg2(['IPPPPPPPPP'], { sizeOf: () => 0 }))));
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** Runs in the page. It gives the number that the picture on show has drawn in it. */
function frameOnShow(step) {
  const context = new OffscreenCanvas(128, 72).getContext('2d');
  context.drawImage(document.querySelector('#video:not([hidden]), #still'), 0, 0, 128, 72);
  const digitAt = (x) => Math.round((context.getImageData(x, 36, 1, 1).data[1] * 219) / 255 / step);
  return 32 * digitAt(32) + digitAt(96);
}

/** Runs in the page. */
function positionAndLevel() {
  return { frame: document.querySelector('#position').valueAsNumber, decibels: document.querySelector('meter').value };
}

/** Runs in the page. It makes folders in the private file system, and keeps a file open in the last. */
async function makeFolders(names) {
  const root = await navigator.storage.getDirectory();
  const folders = await Promise.all(names.map((name) => root.getDirectoryHandle(name, { create: true })));
  const handle = await folders.at(-1).getFileHandle('held', { create: true });
  window.heldFile = await handle.createWritable();
}

/** Runs in the page. */
async function storedNames() {
  const root = await navigator.storage.getDirectory();
  return Array.fromAsync(root.keys());
}

describe.each(BROWSERS)('the page in %s', (browserName) => {
  let page;
  beforeAll(async () => {
    page = await WebPage.start(browserName);
  });
  afterEach(async () => expect(await page.uncaughtError()).toBeNull());
  afterAll(() => page?.close());

  const expectFrame = (frame) => eventually(() => page.driver.evaluate(frameOnShow, LUMA_STEP)).toBe(frame);

  /** Plays until sound has been heard ten times, and gives how far it mostly was from the position, in seconds. */
  async function playAndHear() {
    const errors = [];
    await page.click('#play');
    await eventually(async () => {
      const { frame, decibels } = await page.driver.evaluate(positionAndLevel);
      if (decibels > -60) errors.push(Math.abs(RAMP_SECONDS * 10 ** (decibels / 20) - frame / 29.97));
      return errors.length >= 10 || (await page.text('#play')) === 'Play';
    }).toBe(true);
    await page.press('ArrowRight');
    return errors.sort((a, b) => a - b)[Math.floor(errors.length / 2)];
  }

  test('wraps the sample by keyboard, and saves it', async () => {
    await page.load();
    await page.driver.evaluate(() => document.querySelector('#choose').focus());
    await page.press('Tab', 'Enter');
    await page.click('[name=name]');
    await page.press(...'News', 'Enter');
    const saved = await page.save();
    expect(decoded(saved)).toEqual(decoded(fixturePath('sample.h264')));
    expect(ffprobe(saved, '-show_format').format.tags.material_package_name).toBe('News');
    await eventually(() => page.text('#result-report')).toMatch(/^Valid/);
    await page.click('#open-result');
    await eventually(() => page.text('#workspace')).toMatch(/News[^]*36 frames at 25[^]*AVC, 384×216[^]*3 partitions/);
  });

  test('seeks to the frame, plays PCM in step, reads only a little ahead, and trims between the marks', async () => {
    await page.open(at('numbered.mxf'));
    await page.set('#position', 700);
    await expectFrame(700);
    await page.set('#position', 299);
    await expectFrame(299);
    await page.click('#mark-in');
    await page.press('ArrowRight');
    await expectFrame(300);
    expect(await page.text('#timecode')).toBe('00:01:00;02');
    expect(await playAndHear()).toBeLessThan(0.25);
    const last = await page.property('#position', 'valueAsNumber');
    await expectFrame(last);
    const ahead = await page.driver.evaluate(() => {
      const { buffered, currentTime } = document.querySelector('#video');
      return buffered.end(buffered.length - 1) - currentTime;
    });
    expect(ahead).toBeLessThan(10);
    await page.press('o');
    await page.write({ format: 'mov' });
    expect(decoded(await page.save())).toEqual(decoded(at('numbered.mov')).slice(299, last + 1));
  });

  test('shows the right frames of open GOPs, after a pre-charge', async () => {
    await page.open(at('open.mxf'));
    for (const frame of [0, 2, 25, 26, 27, 51]) {
      await page.set('#position', frame);
      await expectFrame(22 + frame);
    }
  });

  test('plays a transport stream with AC-3, and stops at its end', async () => {
    await page.open(at('numbered.ts'));
    await eventually(() => page.text('#frame-number')).toMatch(/of 24\d/);
    await page.set('#position', 45);
    await expectFrame(45);
    expect(await playAndHear()).toBeLessThan(0.4);
    const last = Number(await page.property('#position', 'max'));
    await page.set('#position', last - 3);
    await page.click('#play');
    await eventually(() => page.text('#play')).toBe('Play');
    expect(await page.property('#position', 'valueAsNumber')).toBe(last);
    expect(await page.text('#viewer-notes')).toBe('');
  });

  test('takes the chosen programme and tracks, converts their sound, and gives checksums', async () => {
    await page.open(at('two.ts'));
    await page.waitFor('#pictures canvas');
    await page.set('#program', 2);
    await page.click('#track-259');
    await page.write();
    expect(codecsOf(await page.save())).toEqual(['mpeg2video', 'ac3']);
    await page.click('#output-form summary');
    await page.write({ audioMap: '1+s,1', audioRate: 44100, audioBits: 16, checksum: 'md5' });
    const saved = await page.save();
    const pcm = { codec_name: 'pcm_s16le', sample_rate: '44100' };
    expect(streamsOf(saved).slice(1)).toMatchObject([
      { ...pcm, channels: 2 },
      { ...pcm, channels: 1 },
    ]);
    expect(await page.text('#result')).toContain(createHash('md5').update(ffmpegEssence(saved, 0)).digest('hex'));
  });

  test.each(['tone.mp2', 'tone.eac3', 'tone.aac', 'tone.latm'])(
    'decodes %s to the PCM that Node gives',
    async (name) => {
      await page.open(fixturePath(name));
      await page.write({ audio: 'pcm' });
      const [[ours]] = await soundOf(readFileSync(await page.save()));
      const [[nodes]] = await soundOf((await wrapped(fixture(name), { audio: 'pcm' })).file);
      expect(ours).toHaveLength(nodes.length);
      expect(decibelsBelow(nodes, ours)).toBeGreaterThan(65);
    },
  );

  test('delivers AS-10 with its metadata, shows its pictures, keeps the profile in a trim, and saves the report', async () => {
    await page.open(at('hd.m2v'), at('cd.aiff'), at('titles.json'));
    await page.write({ profile: 'as10' });
    expect(await page.isShown('[name=wrapping]')).toBe(false);
    await page.click('#open-result');
    await eventually(() => page.text('#input-report')).toMatch(/^Valid as AS-10/);
    await page.waitFor('#pictures canvas');
    await page.write({ profile: '', start: 1, end: 4 });
    const saved = await page.save();
    expect(codecsOf(saved)).toEqual(['mpeg2video', ...Array(8).fill('pcm_s24le')]);
    expect(await probe(saved)).toMatchObject({ profile: 'as10', duration: 3, metadata: { MainTitle: 'Evening news' } });
    expect(readFileSync(await page.save('#result-report a'), 'utf8')).toMatch(/^hd-trim.mxf\nValid as AS-10/);
    const report = JSON.parse(readFileSync(await page.save('#result-report a + a'), 'utf8'));
    expect(report).toMatchObject({ file: 'hd-trim.mxf', valid: true });
    await page.click('#metadata-template');
    expect(JSON.parse(await page.property('#metadata', 'value')).MainTitle).toBe('Evening news');
    await page.write({ metadata: '{ "Colour": "red" }' });
    expect(await page.text('#write-error')).toMatch(/Colour[^]*Metadata/);
  });

  test('writes each other format, with only the options that it takes', async () => {
    const pictures = decoded(at('plain.mxf'));
    await page.open(at('plain.mxf'));
    await page.write({ format: 'ts', muxRate: '10k' });
    await page.click('#write-error .advice');
    await page.write();
    const stream = await page.save();
    expect([codecsOf(stream), decoded(stream)]).toEqual([['mpeg2video', 's302m'], pictures]);
    await page.click('#track-2');
    await page.write({ format: 'mp4', fragmented: true });
    expect([await page.isShown('[name=muxRate]'), await page.isShown('[name=audio]')]).toEqual([false, false]);
    expect(decoded(await page.save())).toEqual(pictures);
    await page.click('#track-2');
    await page.write({ format: 'wav' });
    expect(ffmpegEssence(await page.save(), 0).equals(ffmpegEssence(at('plain.mxf'), 1))).toBe(true);
    await page.write({ format: 'tracks' });
    expect(decoded(await page.save())).toEqual(pictures);
    expect(codecsOf(await page.save('#downloads a + a'))).toEqual(['pcm_s16le']);
  });

  test('joins clips, to MXF and to another format', async () => {
    const pictures = decoded(fixturePath('camera.mov'));
    await page.open(fixturePath('camera.mov'));
    await page.driver.setFiles('#more-files', [fixturePath('camera.mov')]);
    await page.click('#join');
    for (const format of ['mxf', 'mov']) {
      await page.write({ format });
      expect(decoded(await page.save())).toEqual([...pictures, ...pictures]);
    }
  });

  test('joins the parts of a file that was cut at any byte', async () => {
    await page.open(at('cut-off.mxf'), at('rest.bin'));
    await page.click('#join');
    await page.write();
    expect(decoded(await page.save())).toEqual(decoded(at('plain.mxf')));
  });

  test('adds a caption file, and takes the captions out as SCC and MCC', async () => {
    await page.open(at('numbered.ts'), at('words.scc'));
    await page.write();
    await page.click('#open-result');
    await eventually(() => page.text('#input')).toContain('captions CC1');
    for (const format of ['scc', 'mcc']) {
      await page.write({ format });
      const saved = await page.save();
      expect(ffmpegEssence(saved, 0).toString('hex')).toContain('fcc8e9');
    }
  });

  test('takes the caption tracks of joined movies out as SCC', async () => {
    await page.open(at('captioned.mov'), at('captioned.mov'));
    await page.click('#join');
    await page.write({ format: 'scc' });
    expect(readFileSync(await page.save(), 'latin1').match(/c8e9/g)).toHaveLength(2);
  });

  test("clears away its own old outputs, but not another page's files, and writes on if one is in use", async () => {
    const [foreign, old, oldInUse] = ['2024 projects', '1700000000000', '1700000000001'];
    await page.open(fixturePath('clip.m2v'));
    await page.driver.evaluate(makeFolders, [foreign, old, oldInUse]);
    const before = await page.driver.evaluate(storedNames);
    await page.write();
    const after = await page.driver.evaluate(storedNames);
    expect(before.filter((name) => !after.includes(name))).toEqual([old]);
    expect(after.filter((name) => !before.includes(name))).toHaveLength(1);
  });

  test('reports the faults of a file that was cut off, and repairs it', async () => {
    await page.open(at('cut-off.mxf'));
    await eventually(() => page.text('#input-report')).toMatch(/^Not valid/);
    await page.write({ format: 'repair' });
    const pictures = decoded(await page.save());
    expect(pictures.length).toBeGreaterThan(0);
    expect(pictures).toEqual(decoded(at('plain.mxf')).slice(0, pictures.length));
  });

  test('says what is wrong with an input or an option, in the words of its controls', async () => {
    await page.open(at('notes.txt'));
    expect(await page.text('#input')).toMatch(/notes\.txt.*not recognised/);
    expect(await page.isShown('#write')).toBe(false);
    await page.open(fixturePath('clip.m2v'));
    await page.write({ timecode: 'noon' });
    expect(await page.text('#write-error')).toMatch(/"noon" is not a timecode/);
    await page.write({ timecode: '', profile: 'rdd9' });
    expect(await page.text('#write-error ul')).toContain('the picture is 176x144');
    expect(await page.text('#write-error')).toContain('Leave out Profile: RDD 9 (XDCAM HD)');
    expect(await page.text('#write-error pre')).toMatch(/^ffmpeg .*-i IN .* OUT\.\w+$/);
  });

  test('cancels a job', async () => {
    await page.open(at('long.m2v'));
    await page.click('#write');
    await page.click('#write-job button');
    await eventually(() => page.isShown('#write-job')).toBe(false);
    expect([await page.isShown('#result'), await page.isShown('#write-error')]).toEqual([false, false]);
  });

  test('shows markup and backticks in names as text', async () => {
    await page.open(at('<i>named.mxf'), at('<i>`start`.txt'));
    expect(await page.text('#input')).toContain(MARKUP);
    expect(await page.text('#input .failure')).toContain('<i>`start`.txt');
    expect(await page.isShown('#input :is(img, i), #input dd b')).toBe(false);
  });
});
