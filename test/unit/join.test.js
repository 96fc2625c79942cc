import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MemoryTarget, wrap } from 'mxfkit/node';
import { a53, captionedUnits, pairFor, tripletsIn } from '../support/captions.js';
import { workplace } from '../support/cli.js';
import { packagesOf } from '../support/header-metadata.js';
import { codes, digest, expectClean, KERNELS, unwrapped, wrapped } from '../support/jobs.js';
import { elements, partitions } from '../support/mxf.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { splitUp, trackThrough } from '../support/split.js';
import { chunked, fixture, mpeg2, samplesOfWav, wav, XDCAM } from '../support/streams.js';

const NTSC = { rateCode: 4 };
const OPEN_GOPS = ['IPBBPBB', ...Array(5).fill('IBBPBBPBB')];

const joined = (inputs, options) => wrapped(inputs, { ...options, join: true });
const mxfOf = async (inputs, options) => (await wrapped(inputs, options)).file;
const essenceOf = async ({ file }) => (await unwrapped(file)).map(digest);
const messagesOf = ({ diagnostics }, code) =>
  diagnostics.filter((each) => each.code === code).map(({ message }) => message);
const cutAt = (bytes, offsets) => [0, ...offsets].map((from, index) => bytes.subarray(from, offsets[index]));

/** A source that counts what is read of it. */
function counting(bytes) {
  const source = {
    seekable: true,
    size: bytes.length,
    bytesRead: 0,
    read(into, position) {
      const count = bytes.copy(into, 0, position);
      source.bytesRead += count;
      return count;
    },
  };
  return source;
}

describe('the parts of one stream, cut at any byte, give the file of the whole', () => {
  const NAMES = ['capture.ts', 'disc.vob', 'clip.m2v', 'sample.h264', 'tone.mp2', 'tone.aac', 'tone.mp3', 'clip.wav'];
  test.each([...NAMES, 'fragmented.mp4', 'camera.mov', 'ffmpeg.mxf'])('%s', async (name) => {
    const bytes = fixture(name);
    const whole = await wrapped(bytes);
    const at = (share) => Math.floor(bytes.length * share);
    for (const offsets of [[at(0.5)], [3, 4, at(0.31), at(0.31) + 1, at(0.77), bytes.length - 1]]) {
      const result = await joined(cutAt(bytes, offsets));
      expect([digest(result.file), codes(result)]).toEqual([digest(whole.file), codes(whole)]);
    }
  });

  test('from streams too', async () => {
    const bytes = fixture('capture.ts');
    const parts = cutAt(bytes, [5000, 5001, 20_000]).map((part) => chunked(part));
    expect(await essenceOf(await joined(parts))).toEqual(await essenceOf(await wrapped(bytes)));
  });

  test('and as a whole multiplex', async () => {
    const bytes = fixture('capture.ts');
    const { file } = await joined(cutAt(bytes, [9999]), { mapping: 'multiplex' });
    expect(digest((await unwrapped(file))[0])).toBe(digest(bytes));
  });

  test('and damage is reported with the part that has it', async () => {
    const bytes = fixture('capture.ts');
    const [first, second] = cutAt(bytes, [188 * 70]);
    const damaged = Buffer.concat([second.subarray(0, 188 * 20), Buffer.alloc(50), second.subarray(188 * 20)]);
    const { diagnostics } = await joined([first, damaged]);
    const ofSecond = diagnostics.filter(({ file, offset }) => file === 'input 2' && Math.abs(offset - 188 * 20) <= 188);
    expect(ofSecond).not.toEqual([]);
  });

  test('and an empty part is passed over, with a warning', async () => {
    const result = await joined(cutAt(fixture('clip.m2v'), [900, 900]));
    expect(messagesOf(result, 'input-empty')).toEqual([expect.stringMatching(/^input 2: /)]);
  });
});

describe('clips', () => {
  test('a file of a split that has none of its compressed sound still has the track, wherever it comes', async () => {
    const inputs = [mpeg2(Array(12).fill('IPBBPBBPBB')), fixture('tone.mp3')];
    const files = (await splitUp(inputs, '40')).files.map(({ file }) => file);
    expect(await trackThrough([{ file: files.at(-1) }], 2)).toEqual([]);
    expect(await essenceOf(await joined(files))).toEqual(await essenceOf(await wrapped(inputs)));

    const sizesOfSound = (result) =>
      elements(result.file)
        .filter(({ key }) => key.slice(24, 26) === '16')
        .map(({ value }) => value.length);
    const delayed = sizesOfSound(await joined([files.at(-1), files[0]]));
    const alone = sizesOfSound({ file: files[0] });
    expect(delayed.slice(-40).findLastIndex(Boolean)).toBe(alone.findLastIndex(Boolean));
  });

  test("the track of AS-11's parts lasts as long as the join", async () => {
    const options = { timecode: DPP_TIMECODE, metadata: DPP_FIELDS };
    const file = await mxfOf([fixture('clip.m2v'), fixture('clip.wav')], options);
    const result = await joined([file, file]);
    const header = result.file.subarray(0, partitions(result.file)[1].at);
    for (const copy of [header, result.file]) {
      const { Sequence } = packagesOf(copy)[0].Tracks.findLast(({ TrackName }) => TrackName === 'AS_11_Segmentation');
      const length = Sequence.StructuralComponents.reduce((sum, { Duration }) => sum + Duration, 0);
      expect([Sequence.Duration, length]).toEqual([result.duration, result.duration]);
    }
    await expectClean(result.file);
  });

  test.each(KERNELS)('that are neighbouring trims have no seam, on the %s kernel', async (kernel) => {
    const master = await wrapped([mpeg2(OPEN_GOPS, NTSC), wav(83_283)], { timecode: '10:00:00;00', name: 'Master' });
    const cuts = [0, 3, 9, 10, 26, 34];
    const trims = await Promise.all(cuts.map((start, index) => mxfOf(master.file, { start, end: cuts[index + 1] })));
    const result = await joined(trims, { kernel });
    expect(result).toMatchObject({ duration: 52, timecode: '10:00:00;00', preCharge: 0, rollOut: 0, diagnostics: [] });
    expect(await essenceOf(result)).toEqual(await essenceOf(master));
    await expectClean(result.file);
  });

  test("keep the first one's pre-charge and the last one's roll-out hidden", async () => {
    const master = await mxfOf([mpeg2(OPEN_GOPS), wav(99_840)]);
    const expected = await wrapped(master, { start: 11, end: 38 });
    const result = await joined([
      await mxfOf(master, { start: 11, end: 20 }),
      await mxfOf(master, { start: 20, end: 38 }),
    ]);
    const { duration, preCharge, rollOut, timecode } = expected;
    expect([preCharge > 0, rollOut > 0]).toEqual([true, true]);
    expect(result).toMatchObject({ duration, preCharge, rollOut, timecode });
    expect(await essenceOf(result)).toEqual(await essenceOf(expected));
  });

  test('that are not neighbours show the hidden frames that decode, and say how many and where', async () => {
    const master = await mxfOf([mpeg2(OPEN_GOPS), wav(99_840)]);
    const result = await joined([await mxfOf(master, { end: 2 }), await mxfOf(master, { start: 31 })]);
    expect(result.diagnostics.map(({ message }) => message)).toEqual([
      'input 1: at its end: 1 hidden frame is shown, from frame 2 of the join',
      'input 2: track 1: left out 2 pictures at its start that cannot be decoded without the GOP before, at frame 3 of the join',
      'input 2: at its start: 4 hidden frames are shown, from frame 3 of the join',
    ]);
    expect(result.duration).toBe(2 + 1 + 4 + 21);
    await expectClean(result.file);
  });

  test('of sound alone follow on sample by sample', async () => {
    const inputs = [wav(1001), wav(7), wav(300_000), wav(2500)];
    const [sound] = await unwrapped((await joined(inputs, { rate: '30000/1001' })).file);
    const expected = Buffer.concat(inputs.map(samplesOfWav));
    expect(digest(samplesOfWav(sound).subarray(0, expected.length))).toBe(digest(expected));
  });

  test('keep their sound with their picture, whether it is too long or too short', async () => {
    const clipWith = (count) => mxfOf([mpeg2(['IPPPPPPPPP']), wav(count)]);
    const [, sound] = await unwrapped(
      (await joined([await clipWith(1000), await clipWith(40_000), await clipWith(19_200)])).file,
    );
    const bytes = samplesOfWav(wav(19_200));
    const expected = Buffer.concat([bytes.subarray(0, 4000), Buffer.alloc(4 * 18_200), bytes, bytes]);
    expect(digest(samplesOfWav(sound))).toBe(digest(expected));
  });

  test('may be of different containers, or streams, and may take several passes', async () => {
    const capture = fixture('capture.ts');
    const single = await wrapped(capture);
    const fromFiles = await joined([capture, single.file, capture], { wrapping: 'clip' });
    const fromStreams = await joined([chunked(single.file), chunked(single.file)]);
    expect([fromFiles.duration, fromStreams.duration]).toEqual([3 * single.duration, 2 * single.duration]);
    await expectClean(fromFiles.file);
  });

  test('take the profile of the first, or the one that is named', async () => {
    const inputs = [mpeg2(['IPBB'], XDCAM), wav(7680)];
    const [plain, xdcam] = [await mxfOf(inputs), await mxfOf(inputs, { profile: 'rdd9' })];
    await expectClean((await joined([xdcam, xdcam])).file, { profile: 'rdd9' });
    await expectClean((await joined([plain, plain], { profile: 'rdd9' })).file, { profile: 'rdd9' });
  });

  test('keep each caption with its picture, from the picture or from a track', async () => {
    const pairs = (first) => Array.from({ length: 7 }, (_, frame) => [`fc${pairFor(first + frame)}`]);
    const videos = [0, 7].map((first) =>
      Buffer.concat(captionedUnits(['IPBBPBB'], (frame) => [a53(pairs(first)[frame])])),
    );
    const embedded = { captions: 'embedded' };
    const plain = await Promise.all(videos.map((video) => mxfOf(video)));
    const withTracks = await Promise.all(videos.map((video) => mxfOf(video, embedded)));
    expect(await tripletsIn((await joined(plain, embedded)).file)).toEqual([...pairs(0), ...pairs(7)]);
    expect(await tripletsIn((await joined(withTracks)).file)).toEqual([...pairs(0), ...pairs(7)]);
  });

  test('go on after an MXF file that has no random index pack', async () => {
    const video = mpeg2(['IPPP']);
    const file = await mxfOf(video);
    const withoutPack = file.subarray(0, file.length - file.readUInt32BE(file.length - 4));
    expect((await joined([withoutPack, video])).duration).toBe(8);
  });

  test('may be split anew', async () => {
    const clip = await mxfOf([mpeg2(['IPPP', 'IPPP'], { closed: () => true }), wav(15_360)]);
    const { files } = await wrap([clip, clip, clip], () => new MemoryTarget(), { join: true, split: 12 });
    expect(files.map(({ duration }) => duration)).toEqual([12, 12]);
  });

  test('end where `stop` finds them', async () => {
    const clip = await mxfOf(mpeg2(['IPPPPPPPPP']));
    const controller = new AbortController();
    const onProgress = ({ editUnits }) => editUnits > 15 && controller.abort();
    const result = await joined(Array(9).fill(clip), { stop: controller.signal, onProgress });
    expect(result.duration).toBeLessThan(90);
    await expectClean(result.file);
  });
});

describe('an input that does not match is refused before anything is written', () => {
  const GOP = ['IPPP'];
  const clip = (video, sound) => mxfOf([mpeg2(GOP, video), wav(7680, sound)]);
  test.each([
    [/the size of its picture is 64x32, not 32x32/, () => clip({ width: 64 })],
    [/its frame rate is 30000\/1001, not 25/, () => clip(NTSC)],
    [/the sampling of its picture is 8-bit 4:2:2, not 8-bit 4:2:0/, () => clip({ chroma: 2 })],
    [/the aspect ratio of its picture is 16:9, not 4:3.*`aspect`/, () => clip({ aspectCode: 3 })],
    [
      /sample rate of its sound is 44100 Hz, not 48000 Hz; the channel count/,
      () => clip({}, { sampleRate: 44100, channels: 1 }),
    ],
    [/the sample size of its sound is 24 bits, not 16 bits/, () => clip({}, { bitDepth: 24 })],
    [/it has 0 sound tracks, not 1/, () => mpeg2(GOP)],
  ])('%s', async (difference, make) => {
    const target = new MemoryTarget();
    const error = await wrap([await clip(), await clip(), await make()], target, { join: true }).catch(
      (thrown) => thrown,
    );
    expect(error).toMatchObject({ code: 'incompatible-inputs', file: 'input 3' });
    expect(error.message).toMatch(difference);
    expect(target.bytes).toHaveLength(0);
  });

  test('as is a part of another format, and a playlist among the segments', async () => {
    await expect(joined([mpeg2(GOP), mpeg2(GOP, { width: 64 })])).rejects.toMatchObject({
      code: 'incompatible-inputs',
      file: 'input 2',
    });
    const playlist = Buffer.from('#EXTM3U\n#EXTINF:4.0,\ncapture.ts\n');
    await expect(joined([fixture('capture.ts'), playlist])).rejects.toMatchObject({ file: 'input 2' });
  });

  test('but `aspect` and `streams` settle what their remedies say', async () => {
    expect((await joined([await clip(), await clip({ aspectCode: 3 })], { aspect: '16:9' })).duration).toBe(8);
    expect((await joined([await clip(), await mxfOf(mpeg2(GOP))], { streams: [1] })).duration).toBe(8);
  });

  test('and a form that keeps a multiplex joins only its parts', async () => {
    const capture = fixture('capture.ts');
    await expect(joined([capture, capture], { mapping: 'pes' })).rejects.toThrow(/Leave out `mapping: 'pes'`/);
  });
});

describe('a range counts along the whole', () => {
  test.each([
    [{ start: 3, end: 60 }],
    [{ start: 52, duration: 52 }],
    [{ start: '00:00:05:03' }],
    [{ start: 110, end: 120, preCharge: false }],
  ])('%o', async (range) => {
    const clip = await mxfOf([mpeg2(OPEN_GOPS), wav(99_840)]);
    const clips = [clip, clip, clip];
    const expected = await wrapped((await joined(clips)).file, range);
    const result = await joined(clips, range);
    const { duration, preCharge, rollOut, timecode } = expected;
    expect(result).toMatchObject({ duration, preCharge, rollOut, timecode });
    expect(await essenceOf(result)).toEqual(await essenceOf(expected));
  });

  test('and little is read of what lies outside it', async () => {
    const gops = ['IPBBPBBPBB', ...Array(120).fill('IBBPBBPBBPBB')];
    const master = await mxfOf([mpeg2(gops, { sizeOf: (at) => 30_000 + at }), wav(1450 * 1920)]);
    const halves = [await mxfOf(master, { end: 701 }), await mxfOf(master, { start: 701 })];
    const sources = [...halves, master].map(counting);
    const range = { start: 1300, duration: 20 };
    expect(await essenceOf(await joined(sources, range))).toEqual(await essenceOf(await wrapped(master, range)));
    expect(sources.filter(({ bytesRead, size }) => bytesRead > size / 2)).toEqual([]);
    expect(sources[2].bytesRead).toBeLessThan(2 ** 21);
  });

  test('though it starts beyond the end of every clip', async () => {
    const clip = fixture('camera.mov');
    const { duration } = await wrapped(clip);
    expect((await joined([clip, clip, clip], { start: 2 * duration + 1 })).duration).toBe(duration - 1);
  });

  test('and one that starts after the end is refused', async () => {
    const clip = await mxfOf(mpeg2(['IPPP']));
    await expect(joined([clip, clip], { start: 8 })).rejects.toThrow(/has 8 frames/);
  });
});

describe('the command', () => {
  test('joins more files than may be open at once', async () => {
    const { path, shell } = workplace();
    const clip = await mxfOf([mpeg2(['IPP']), wav(5760)]);
    for (let index = 100; index < 200; index++) writeFileSync(path(`${index}.mxf`), clip);
    const { stdout, stderr } = shell('ulimit -n 48; mxfkit wrap *.mxf --join -o all.mxf --json');
    expect(JSON.parse(stdout), stderr).toMatchObject({ duration: 300, diagnostics: [] });
  });

  test('never writes over an input that it has closed, and leaves no file after a refusal', () => {
    const { path, run } = workplace('ffmpeg.mxf', 'ffmpeg-avc.mxf');
    writeFileSync(path('copy.mxf'), fixture('ffmpeg.mxf'));
    expect(run('wrap copy.mxf ffmpeg.mxf --join -f -o copy.mxf').stderr).toMatch(/it is also an input/);
    expect(digest(readFileSync(path('copy.mxf')))).toBe(digest(fixture('ffmpeg.mxf')));
    expect(run('wrap ffmpeg.mxf ffmpeg-avc.mxf --join -o out.mxf').stderr).toMatch(
      /ffmpeg-avc.mxf: it does not match ffmpeg.mxf/,
    );
    expect(existsSync(path('out.mxf'))).toBe(false);
  });

  test('advises --join for stacked inputs', () => {
    const { run } = workplace('clip.m2v');
    expect(run('wrap clip.m2v clip.m2v -o stacked.mxf').stderr).toMatch(/--join puts them one after another/);
    const single = JSON.parse(run('wrap clip.m2v -o one.mxf --json').stdout);
    expect(JSON.parse(run('wrap clip.m2v clip.m2v --join -o two.mxf --json').stdout).duration).toBe(
      2 * single.duration,
    );
  });
});
