// Each command or option that a message advises is taken from the message, run as it is printed, and judged by FFmpeg.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { folderWith } from '../support/advice.js';
import { digest } from '../support/jobs.js';
import { elements, index, pictures } from '../support/mxf.js';
import { testSamples } from '../support/samples.js';
import { decoded, ffmpegEssence, picture, TONE, XDCAM_CODING } from '../support/tools.js';

const FRAMES = 10;
const SECONDS = 0.4;
const SOURCES = `${picture()} ${TONE} -t ${SECONDS}`;
const HD_SOURCES = `-f lavfi -i smptehdbars=s=1920x1080:r=25 ${TONE} -t ${SECONDS}`;

const codecsOf = ({ tracks }) => tracks.map(({ codec }) => codec);
const isAudible = (level) => level > -40;

describe('the command for a container that is not read', () => {
  test.each([
    ['a.mkv', '-c:v libx264 -c:a flac', ['avc', 'pcm']],
    ['a.mkv', '-c:v mpeg2video -c:a mp2', ['mpeg2', 'mp2']],
    ['a.avi', '-c:v mpeg4 -vtag XVID -ac 2 -c:a pcm_s16le', ['mpeg4', 'pcm']],
    ['a.avi', '-c:v mpeg4 -bf 2 -c:a ac3', ['mpeg4', 'ac3']],
    ['a.flv', '-c:v libx264 -c:a aac', ['avc', 'aac']],
    ['a.m3u8', '-c:v libx264 -c:a aac', ['avc', 'aac']],
  ])('copies every picture of %s with %s, and keeps its sound', (name, coding, codecs) => {
    const { followAdvice, path, levels, pcm } = folderWith(`${SOURCES} ${coding} ${name}`);
    expect(codecsOf(followAdvice(name))).toEqual(codecs);
    const expected = decoded(path(name));
    expect(expected).toHaveLength(FRAMES);
    expect(decoded(path('x.mxf'))).toEqual(expected);
    if (codecs[1] === 'pcm') expect(pcm('x.mxf')).toBe(pcm(name));
    else expect(levels('x.mxf', 0).map(isAudible)).toEqual([true]);
  });

  test.each([
    ['a.mov', '-c:v prores -c:a pcm_s16le'],
    ['a.webm', '-c:v libvpx -c:a libopus'],
    ['a.ogv', '-c:v libvpx -c:a libvorbis'],
    ['a.wmv', ''],
  ])('encodes every picture of %s with %s, and keeps its sound', (name, coding) => {
    const { followAdvice, levels } = folderWith(`${SOURCES} ${coding} ${name}`);
    const { tracks, duration } = followAdvice(name);
    expect(tracks).toMatchObject([{ codec: 'avc', width: 352, height: 288 }, { type: 'audio' }]);
    expect(duration).toBeGreaterThanOrEqual(FRAMES);
    expect(levels('x.mxf', 0).map(isAudible)).toEqual([true]);
  });

  test.each([
    ['a.flac', ''],
    ['a.caf', '-c:a pcm_s24be'],
    ['a.m4a', '-c:a alac'],
    ['a.wav', '-c:a pcm_s64le'],
  ])('keeps every sample of %s', (name, coding) => {
    const { followAdvice, pcm } = folderWith(`${TONE} -t ${SECONDS} ${coding} ${name}`);
    expect(followAdvice(name)).toMatchObject({ duration: FRAMES, tracks: [{ codec: 'pcm' }] });
    expect(pcm('x.mxf')).toBe(pcm(name));
  });
});

describe("the command of a profile's refusal", () => {
  const expectRdd9 = ({ run }) => expect(run('validate x.mxf --profile rdd9')).toMatchObject({ status: 0 });

  test('fits 4:3 interlaced SD between black bars, and adds a silent channel to mono', () => {
    const folder = folderWith(
      `${picture('720x576')} ${TONE} -t ${SECONDS} -vf setfield=bff -aspect 4:3 -c:v mpeg2video -flags +ildct+ilme a.ts`,
    );
    const { tracks, duration } = folder.followAdvice('a.ts', '--profile rdd9');
    expectRdd9(folder);
    expect([duration, tracks[0].scan]).toEqual([FRAMES, 'top-field-first']);
    expect(folder.sh('ffmpeg -nostdin -i x.mxf -vf cropdetect=round=2 -f null - 2>&1')).toContain(
      'crop=1440:1080:240:0',
    );
    expect([0, 1].map((track) => isAudible(folder.levels('x.mxf', track)[0]))).toEqual([true, false]);
  });

  test('keeps 50 frames a second, and the sound of a second input', () => {
    const folder = folderWith(`${picture('640x360', 50)} -t 0.2 a.h264`, `${TONE} -t 0.2 -ac 2 -ar 44100 a.wav`);
    expect(folder.followAdvice('a.h264 a.wav', '--profile rdd9')).toMatchObject({
      duration: FRAMES,
      editRate: { numerator: 50 },
      tracks: [{ width: 1280, scan: 'progressive' }, { sampleRate: 48000 }, { sampleRate: 48000 }],
    });
    expectRdd9(folder);
  });

  test('is not needed for a picture that fits, which is copied while the sound is decoded', () => {
    const folder = folderWith(
      `${HD_SOURCES} -map 0 ${XDCAM_CODING} -t ${SECONDS} a.m2v -map 1 -t ${SECONDS} -ac 6 a.ac3`,
    );
    const { stdout } = folder.run('wrap a.ac3 a.m2v --profile rdd9 -o x.mxf --json');
    expect(JSON.parse(stdout).tracks).toHaveLength(9);
    expectRdd9(folder);
    expect(digest(ffmpegEssence(folder.path('x.mxf'), 'v'))).toBe(digest(readFileSync(folder.path('a.m2v'))));
  });

  test.each(['ts', 'mp4'])('copies the compressed sound of a %s file, which is then decoded', (container) => {
    const folder = folderWith(`${SOURCES} -c:v libx264 -ac 6 -c:a ac3 a.${container}`);
    const { command, tracks, diagnostics } = folder.followAdvice(`a.${container}`, '--profile rdd9');
    expect(command).toContain('-c:a copy');
    expect([tracks.length, diagnostics.map(({ code }) => code)]).toEqual([
      9,
      expect.arrayContaining(['sound-decoded']),
    ]);
    expectRdd9(folder);
  });

  test('is not given for PCM that only a copy keeps from fitting', () => {
    const folder = folderWith(`${HD_SOURCES} -map 0 ${XDCAM_CODING} a.m2v -map 1 -t ${SECONDS} -ar 44100 a.wav`);
    expect(folder.refusal('wrap a.m2v a.wav --profile rdd9 --audio copy -o x.mxf')).toContain('leave out --audio copy');
    folder.succeed('wrap a.m2v a.wav --profile rdd9 -o x.mxf');
    expectRdd9(folder);
  });

  test('shortens a GOP that is too long', () => {
    const folder = folderWith(`-f lavfi -i smptehdbars=s=1280x720:r=25 -frames:v 20 -pix_fmt yuv422p -g 30 a.m2v`);
    expect(folder.followAdvice('a.m2v', '--profile rdd9')).toMatchObject({ duration: 20, tracks: [{ width: 1280 }] });
    expectRdd9(folder);
  });

  test('takes only the programme that was chosen', () => {
    const folder = folderWith(
      `${SOURCES} -map 0 -map 1 -map 0 -map 1 -ac 2 -program program_num=1:st=0:st=1 -program program_num=2:st=2:st=3 a.ts`,
    );
    const { command, tracks } = folder.followAdvice('a.ts', '--profile rdd9 --program 2');
    expect(command).toContain('-map 0:i:258 -map 0:i:259');
    expect(tracks).toHaveLength(3);
  });

  test('encodes a picture that is not parsed, and keeps its timecode', () => {
    const folder = folderWith(
      `${SOURCES} -ac 2 -c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p -timecode 10:00:00:00 a.mxf`,
    );
    expect(folder.followAdvice('a.mxf', '--profile rdd9')).toMatchObject({ duration: FRAMES, timecode: '10:00:00:00' });
    expectRdd9(folder);
  });
});

describe('advice that names a command or flag of mxfkit', () => {
  const TS = `${SOURCES} -c:v mpeg2video -c:a mp2 a.ts`;

  test.each([
    ['a.ts', '-c:v mpeg2video', 'a transport stream'],
    ['a.vob', '-c:v mpeg2video', 'a program stream'],
    ['a.h264', '', 'a video stream'],
    ['a.ac3', '', 'a sound stream'],
    ['a.wav', '', 'a WAV file'],
  ])('unwrap of %s advises wrap, after which it gives the stream', (name, coding, what) => {
    const { refusal, succeed, path } = folderWith(`${SOURCES} ${coding} ${name}`);
    const message = refusal(`unwrap ${name} -o tracks`);
    expect(message).toContain(`but ${what}. Make an MXF file of it first, with mxfkit wrap.`);
    succeed(`wrap ${name} -o x.mxf`);
    const [{ fileName }] = succeed('unwrap x.mxf -o tracks').tracks;
    expect(digest(ffmpegEssence(path(`tracks/${fileName}`), 0))).toBe(digest(ffmpegEssence(path(name), 0)));
  });

  test.each([
    ['unwrap', 'has lost its start', (file) => file.subarray(pictures(file)[0].at - 1000), '--rate 25'],
    ['unwrap', 'has damaged metadata', (file) => file.subarray(0, pictures(file).at(-1).end).fill(0xff, 300, 2000), ''],
    ['info --klv', 'is cut off', (file) => file.subarray(0, file.length - 100), ''],
  ])('%s of a file that %s advises repair, which keeps every picture', (command, _, damage, flags) => {
    const { refusal, succeed, path } = folderWith(`${picture()} -frames:v ${FRAMES} a.m2v`);
    succeed('wrap a.m2v -o whole.mxf');
    const whole = readFileSync(path('whole.mxf'));
    writeFileSync(path('a.mxf'), damage(whole));
    expect(refusal(command === 'unwrap' ? 'unwrap a.mxf -o tracks' : `${command} a.mxf`)).toContain('mxfkit repair');
    succeed(`repair a.mxf -o x.mxf ${flags}`.trim());
    expect(digest(ffmpegEssence(path('x.mxf'), 'v'))).toBe(digest(readFileSync(path('a.m2v'))));
  });

  testSamples('the flag that is printed gives a rate to', { folder: 'streams', pattern: /no-timing/ }, (file) => {
    const { refusal, succeed, path } = folderWith();
    copyFileSync(file, path('a.h264'));
    const [flag] = /--rate \d+/.exec(refusal('wrap a.h264 -o x.mxf'));
    succeed(`wrap a.h264 -o x.mxf ${flag}`);
    expect(digest(ffmpegEssence(path('x.mxf'), 'v'))).toBe(digest(readFileSync(file)));
  });

  testSamples('unwrap takes out the clip that wrap refuses in', { folder: 'trouble', pattern: /mga/ }, (file) => {
    const { refusal, succeed, path } = folderWith();
    copyFileSync(file, path('a.mxf'));
    expect(refusal('wrap a.mxf -o x.mxf')).toContain(
      'its mga is not frame wrapped. Take the tracks out with mxfkit unwrap',
    );
    const [{ fileName }] = succeed('unwrap a.mxf -o tracks').tracks;
    const [clip] = elements(readFileSync(file));
    expect(digest(readFileSync(path(`tracks/${fileName}`)))).toBe(digest(clip.value));
  });

  test('a multiplex of two programmes is wrapped by the flag and a number that are printed', () => {
    const programs = '-map 0 -map 1 -map 0 -program program_num=7:st=0:st=1 -program program_num=8:st=2';
    const { refusal, succeed } = folderWith(`${SOURCES} ${programs} a.ts`);
    const [, number, flag] = /programmes: (\d+) .* (--program)/.exec(refusal('wrap a.ts -o x.mxf'));
    expect(codecsOf(succeed(`wrap a.ts -o x.mxf ${flag} ${number}`))).toEqual(['mpeg2', 'mp2']);
  });

  test('a multiplex of two programmes is not kept whole, and one of them is wrapped', () => {
    const programs = '-map 0 -map 1 -map 0 -program program_num=7:st=0:st=1 -program program_num=8:st=2';
    const { refusal, succeed } = folderWith(`${SOURCES} ${programs} a.ts`);
    const message = refusal('wrap a.ts -o x.mxf --mapping multiplex');
    expect(message).toContain('Leave out --mapping multiplex, and choose one with --program');
    expect(succeed('wrap a.ts -o x.mxf --program 8')).toMatchObject({ duration: FRAMES, tracks: { length: 1 } });
  });

  test('a trim of AAC that has lost its configuration decodes with the mapping that is printed', () => {
    const quad = '-af "pan=quad|c0=c0|c1=c0|c2=c0|c3=c0" -c:a aac -pes_payload_size 0';
    const { run, succeed, levels } = folderWith(`${picture()} ${TONE} -t 2 -g 1 ${quad} a.ts`);
    const [flag] = /--mapping \w+/.exec(run('wrap a.ts -o pes.mxf --mapping pes --start 30').stderr);
    succeed(`wrap a.ts -o x.mxf --start 30 ${flag}`);
    expect(levels('x.mxf', 0).map(isAudible)).toEqual(Array(4).fill(true));
  });

  test('a picture that can only be frame wrapped is left out of a clip with the flag that is printed', () => {
    const { refusal, succeed } = folderWith(`${SOURCES} -ac 2 -c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p a.mxf`);
    expect(refusal('wrap a.mxf -o x.mxf --wrapping clip')).toContain('leave that track out with --streams');
    expect(codecsOf(succeed('wrap a.mxf -o x.mxf --wrapping clip --streams 2'))).toEqual(['pcm']);
  });

  test('a clip of a picture that is not parsed is taken out by unwrap', () => {
    const coding = '-c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p -f mxf_opatom';
    const { refusal, succeed, path } = folderWith(`${picture()} -frames:v ${FRAMES} ${coding} a.mxf`);
    expect(refusal('wrap a.mxf -o x.mxf')).toContain('Take it out with mxfkit unwrap');
    const [{ fileName }] = succeed('unwrap a.mxf -o tracks').tracks;
    expect(digest(readFileSync(path(`tracks/${fileName}`)))).toBe(digest(ffmpegEssence(path('a.mxf'), 'v')));
  });

  test('PCM with no header left is repaired by flags that are printed', () => {
    const { refusal, succeed, path, pcm } = folderWith(`${SOURCES} -ac 2 -c:a pcm_s24le a.mxf`);
    const whole = readFileSync(path('a.mxf'));
    writeFileSync(path('cut.mxf'), whole.subarray(pictures(whole)[0].at));
    const [flags] = /--channels 2 --bit-depth 24/.exec(refusal('repair cut.mxf -o x.mxf'));
    succeed(`repair cut.mxf -o x.mxf ${flags}`);
    expect(pcm('x.mxf')).toBe(pcm('a.mxf'));
  });

  test('a clip with a wrong index is given a new one by repair', () => {
    const { refusal, succeed, path } = folderWith(`${picture()} -frames:v ${FRAMES} a.m2v`);
    succeed('wrap a.m2v --wrapping clip -o a.mxf');
    const file = readFileSync(path('a.mxf'));
    const streamOffset = index(file).entries[5].bytes.subarray(3, 11);
    streamOffset.fill(0);
    writeFileSync(path('a.mxf'), file);
    expect(refusal('wrap a.mxf -o x.mxf')).toContain('mxfkit repair makes a new index');
    succeed('repair a.mxf -o x.mxf');
    expect(digest(ffmpegEssence(path('x.mxf'), 'v'))).toBe(digest(readFileSync(path('a.m2v'))));
  });

  test('data that a profile bars is left out with the flag that is printed', () => {
    const coding = `-map 0 -map 1 -map 1 -ac 2 ${XDCAM_CODING} -c:a:0 s302m -c:a:1 pcm_s16le -strict -2`;
    const { refusal, succeed } = folderWith(`${HD_SOURCES} ${coding} a.ts`);
    expect(refusal('wrap a.ts -o x.mxf --profile rdd9')).toContain('choose the other tracks with --streams');
    expect(codecsOf(succeed('wrap a.ts -o x.mxf --profile rdd9 --streams 256,257'))).toEqual(['mpeg2', 'pcm', 'pcm']);

    succeed('wrap a.ts -o a.mxf');
    expect(refusal('repair a.mxf -o y.mxf --profile rdd9')).toContain('choose the other tracks with --streams');
    expect(codecsOf(succeed('repair a.mxf -o y.mxf --profile rdd9 --streams 1,2'))).toEqual(['mpeg2', 'pcm', 'pcm']);
  });

  test('video with no mapping in a multiplex is kept whole by the flag that is printed', () => {
    const { refusal, succeed, path } = folderWith(`${SOURCES} -c:v vc2 -strict -1 a.ts`);
    const [flag] = /--mapping \w+/.exec(refusal('wrap a.ts -o x.mxf'));
    succeed(`wrap a.ts -o x.mxf ${flag}`);
    const [{ fileName }] = succeed('unwrap x.mxf -o tracks').tracks;
    expect(digest(readFileSync(path(`tracks/${fileName}`)))).toBe(digest(readFileSync(path('a.ts'))));
  });

  test.each([
    ['a.h264', '--prediction strict'],
    ['a.h264', '--interleave source'],
    ['a.h264', '--external-audio'],
    ['a.h264', '--mapping multiplex'],
    ['a.ts', '--profile rdd9'],
    ['a.ts', '--rate 30'],
  ])('%s is wrapped without %s, as its refusal says', (name, flag) => {
    const { refusal, succeed } = folderWith(name === 'a.ts' ? TS : `${SOURCES} ${name}`);
    expect(refusal(`wrap ${name} -o x.mxf ${flag}`)).toContain(`Leave out ${flag.split(' ')[0]}`);
    expect(succeed(`wrap ${name} -o x.mxf`).duration).toBe(FRAMES);
  });

  test('an output that is named for another format is unwrapped or remuxed, as its warning says', () => {
    const { run, succeed, path } = folderWith(TS);
    expect(run('wrap a.ts -o x.wav').stderr).toContain('mxfkit remux writes the format');
    expect(succeed('remux a.ts -o y.wav').format).toBe('wav');
    expect(run('wrap a.ts -o x.m2v').stderr).toContain('mxfkit unwrap takes its tracks out');
    succeed('unwrap x.m2v -o tracks');
    expect(decoded(path('tracks/track-1.m2v'))).toEqual(decoded(path('a.ts')));
  });
});
