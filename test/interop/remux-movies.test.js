// What `remux` writes as MOV and MP4, judged by FFmpeg 9, GStreamer, MediaInfo and Chromium.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { remux, wrap } from 'mxfkit/node';
import { startBrowser } from '../support/browsers.js';
import { withBackPair } from '../support/eac3.js';
import { codes, scratchFolder } from '../support/jobs.js';
import { FFMPEG_9, FFPROBE_9, hasJudges, MEDIAINFO_26 } from '../support/judges.js';
import { decibelsBelow } from '../support/pcm.js';
import { testSamples } from '../support/samples.js';
import { chunked, fixture, fixturePath } from '../support/streams.js';
import { picture, shell, TONE, XDCAM_CODING } from '../support/tools.js';
import { FRAMES, makeSource } from '../support/trim-sources.js';

const run = (program, ...options) =>
  execFileSync(program, options.flat(), { timeout: 60_000, maxBuffer: 2 ** 28, stdio: ['ignore', 'pipe', 'pipe'] });
const words = (text) => text.split(' ').filter(Boolean);
const floatsIn = (bytes) => new Float32Array(new Uint8Array(bytes).buffer);
const checksumsIn = (output) => output.toString().match(/\b[\da-f]{32}$/gm) ?? [];

const ffmpeg = (file, options, before = '') => run(FFMPEG_9, words(`-v quiet ${before} -i`), file, words(options), '-');
const ffmpegPictures = (file) =>
  checksumsIn(ffmpeg(file, '-map 0:v:0 -fps_mode passthrough -f framemd5', '-apply_cropping codec'));
const streamsOf = (file) => JSON.parse(run(FFPROBE_9, words('-v quiet -of json -show_streams'), file)).streams;
const mediaInfo = (file) => JSON.parse(run(MEDIAINFO_26, '--Output=JSON', file)).media.track;

/** FFmpeg's sound, from time 0 of the movie. */
function ffmpegSound(file, decoding) {
  const fromZero = '-af aresample=async=1:min_hard_comp=0:first_pts=0';
  return floatsIn(ffmpeg(file, `-map 0:a:0 ${fromZero} -f f32le`, `-copyts ${decoding}`));
}

function gstreamer(file, pad, sink) {
  const source = ['-q', 'filesrc', `location=${file}`];
  return run('gst-launch-1.0', source, words(`! qtdemux name=d d.${pad} ! queue ! decodebin ! ${sink}`));
}
const gstreamerPictures = (file) => checksumsIn(gstreamer(file, 'video_0', 'checksumsink hash=md5'));
const gstreamerSound = (file) =>
  floatsIn(gstreamer(file, 'audio_0', 'audioconvert ! audio/x-raw,format=F32LE,layout=interleaved ! fdsink'));

/** How far the error in the first channel of some samples lies below the source's sound from `start` on, in decibels. */
function likeness(samples, { samples: truth, channels }, start, count) {
  const firstChannel = (all, from) => Float32Array.from({ length: count }, (_, at) => all[(from + at) * channels]);
  return decibelsBelow(firstChannel(truth, start), firstChannel(samples, 0));
}

const RANGES = [
  // In open GOPs of 12, these start at a picture that leads a key frame, and at one that follows it.
  { start: 23, end: 41 },
  { start: 37, end: 59 },
];

describe.skipIf(!hasJudges)('a trim shows exactly the frames and samples asked for', () => {
  test.each([
    ['MPEG-2 in open GOPs', 'PCM', 'mov'],
    ['MPEG-1', 'MP2', 'mov'],
    ['MPEG-1', 'MP2', 'mp4'],
    ['MPEG-2 in closed GOPs', 'MP2', 'mov'],
    ['MPEG-2 at 29.97', 'AC-3', 'mp4'],
    ['intra-only MPEG-2', 'MP3 at 44.1 kHz', 'mov'],
    ['MPEG-4 Visual', 'MP3', 'mp4'],
    ['AVC in closed GOPs', 'AAC', 'mp4'],
    ['AVC in open GOPs', 'AAC in LATM', 'mov'],
    ['HEVC in open GOPs', 'E-AC-3', 'mp4'],
    ['HEVC with RADL pictures', 'AAC with a PCE', 'mov'],
  ])('of %s with %s in %s', async (videoName, soundName, format) => {
    const folder = scratchFolder();
    const { inputs, sound } = makeSource(folder, videoName, soundName);
    const pictures = ffmpegPictures(inputs[0]);
    const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, `clip.${format}`)];
    await wrap(inputs, mxf);
    expect(pictures).toHaveLength(FRAMES);

    for (const range of RANGES) {
      const { start, end } = range;
      const result = await remux(mxf, movie, { ...range, force: true });
      expect(result.duration).toBe(end - start);
      expect(ffmpegPictures(movie), `FFmpeg from ${start}`).toEqual(pictures.slice(start, end));
      expect(gstreamerPictures(movie), `GStreamer from ${start}`).toEqual(pictures.slice(start, end));

      const firstSample = Math.round(start * sound.samplesPerFrame);
      const count = Math.round(end * sound.samplesPerFrame) - firstSample;
      // The sound is noise, so one sample out of place would be as loud as the sound itself.
      const byFfmpeg = ffmpegSound(movie, sound.decoding);
      expect(byFfmpeg.length / sound.channels, `FFmpeg's length from ${start}`).toBe(count);
      expect(likeness(byFfmpeg, sound, firstSample, count), `FFmpeg's sound from ${start}`).toBeGreaterThan(60);
      // GStreamer counts in nanoseconds, dithers AC-3 in its own way, and may stop early by as much as the pre-roll.
      const byGstreamer = gstreamerSound(movie);
      const starts = [firstSample - 1, firstSample, firstSample + 1];
      const best = Math.max(...starts.map((from) => likeness(byGstreamer, sound, from, Math.floor(count / 2))));
      expect(best, `GStreamer's sound from ${start}`).toBeGreaterThan(6);
    }
  });
});

test.skipIf(!hasJudges)('a trim that starts at an empty element starts with the picture still on show', async () => {
  const folder = scratchFolder();
  const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, 'clip.mov')];
  // From a pipe, pulldown keeps the display rate. Frames 3, 8 and 13 are then empty.
  await wrap(chunked(fixture('pulldown.m2v')), mxf);
  await remux(mxf, movie, { start: 8, end: 13 });
  expect(ffmpegPictures(movie)).toEqual(ffmpegPictures(fixturePath('pulldown.m2v')).slice(6, 11));
});

describe.skipIf(!hasJudges)('a flash and a beep stay within 1 ms', () => {
  const FLASH = 30;
  const SIDE = 64;
  /** The milliseconds from the flash to the beep, in pictures and mono sound that start together. */
  const offsetOf = (greys, samples, rate) => {
    const flash = greys.findIndex((level) => level > 128) / (SIDE * SIDE);
    return samples.findIndex((sample) => Math.abs(sample) > 0.15) / 48 - (1000 * flash) / rate;
  };

  test.each([
    ['mov', 30000 / 1001, '-c:v mpeg2video -g 15 -bf 2 -sc_threshold 1000000000 -c:a pcm_s24le'],
    ['mp4', 25, '-c:v libx264 -g 12 -bf 3 -x264-params scenecut=0:open-gop=1 -c:a aac'],
  ])('in %s at %d, whole, trimmed and in fragments', async (format, rate, coding) => {
    const folder = scratchFolder();
    const flash = `color=black:s=${SIDE}x${SIDE}:r=${rate},drawbox=c=white:t=fill:enable='eq(n,${FLASH})'`;
    const beep = `aevalsrc='0.5*sin(2000*PI*(t-${FLASH / rate}))*gte(t,${FLASH / rate})':s=48000`;
    shell(folder, `ff -f lavfi -i "${flash}" -f lavfi -i "${beep}" -t 2 ${coding} source.mov`);
    const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, `clip.${format}`)];
    await wrap(join(folder, 'source.mov'), mxf);

    for (const options of [{}, { start: 22, end: 44 }, { fragmented: true }]) {
      await remux(mxf, movie, { ...options, force: true });
      const ffmpegGreys = ffmpeg(movie, '-map 0:v -fps_mode passthrough -pix_fmt gray -f rawvideo');
      const gstreamerGreys = gstreamer(movie, 'video_0', 'videoconvert ! video/x-raw,format=GRAY8 ! fdsink');
      const form = JSON.stringify(options);
      expect(Math.abs(offsetOf(ffmpegGreys, ffmpegSound(movie, ''), rate)), `FFmpeg ${form}`).toBeLessThan(1);
      expect(Math.abs(offsetOf(gstreamerGreys, gstreamerSound(movie), rate)), `GStreamer ${form}`).toBeLessThan(1);
    }
  });
});

describe.skipIf(!hasJudges)('what the tracks say of themselves', () => {
  test('MediaInfo names XDCAM, its field order and its drop-frame timecode', async () => {
    const folder = scratchFolder();
    shell(
      folder,
      `ff ${picture('1920x1080', '30000/1001')} ${TONE} -t 0.2 ${XDCAM_CODING} -c:a pcm_s24le -timecode '09:59:59;28' clip.mxf`,
    );
    await remux(join(folder, 'clip.mxf'), join(folder, 'clip.mov'), { start: 2 });
    expect(mediaInfo(join(folder, 'clip.mov'))).toMatchObject([
      { Format_Profile: 'QuickTime', Format_Commercial_IfAny: 'XDCAM HD422', IsStreamable: 'Yes' },
      { CodecID: 'xd5b', ScanOrder: 'TFF', DisplayAspectRatio: '1.778', FrameRate_Mode: 'CFR', FrameRate: '29.970' },
      { CodecID: 'in24', BitDepth: '24', Format_Settings_Endianness: 'Little' },
      { Format: 'QuickTime TC', TimeCode_FirstFrame: '10:00:00;00' },
    ]);
  });

  test.each(['mov', 'mp4'])(
    'FFmpeg finds the aspect ratio, colour, loudspeakers and language in %s',
    async (format) => {
      const folder = scratchFolder();
      const colour = '-vf setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc';
      shell(
        folder,
        `ff ${picture('720x576')} -t 0.2 ${colour} clip.h264; ff ${TONE} -t 0.2 -af 'pan=5.1(side)|FC=c0' clip.wav`,
      );
      const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, `clip.${format}`)];
      await wrap([join(folder, 'clip.h264'), join(folder, 'clip.wav')], mxf, { aspect: '16:9', language: 'fr' });
      await remux(mxf, movie);
      expect(streamsOf(movie)).toMatchObject([
        {
          codec_tag_string: 'avc1',
          display_aspect_ratio: '16:9',
          color_primaries: 'bt2020',
          color_transfer: 'smpte2084',
        },
        { channel_layout: expect.stringMatching(/^5\.1/), tags: { language: 'fra' } },
        { codec_tag_string: 'tmcd' },
      ]);
    },
  );

  test.each(['-display_rotation 90', '-display_rotation 180', '-display_hflip'])(
    'a picture keeps %s',
    async (option) => {
      const folder = scratchFolder();
      const [turned, movie] = [join(folder, 'turned.mp4'), join(folder, 'out.mov')];
      run(FFMPEG_9, words(`-v quiet ${option} -i`), fixturePath('faststart.mp4'), words('-c copy'), turned);
      expect(codes(await remux(turned, movie))).not.toContain('rotation-not-carried');
      expect(ffmpegPictures(turned)).not.toEqual(ffmpegPictures(fixturePath('faststart.mp4')));
      expect(ffmpegPictures(movie)).toEqual(ffmpegPictures(turned));
    },
  );

  testSamples(
    'an editor finds its own code, and FFmpeg and GStreamer the same pictures, after MXF in',
    { folder: 'mp4', pattern: /^mov-(xdcam|hdv|imx)/ },
    async (path) => {
      const folder = scratchFolder();
      const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, 'clip.mov')];
      await wrap(path, mxf);
      await remux(mxf, movie, { duration: 6 });
      expect(streamsOf(movie)[0].codec_tag_string).toBe(streamsOf(path)[0].codec_tag_string);
      const pictures = ffmpegPictures(path).slice(0, 6);
      expect([ffmpegPictures(movie), gstreamerPictures(movie).length]).toEqual([pictures, 6]);
    },
  );

  test('the boxes of AC-3 and of E-AC-3 with a dependent substream give the channels', async () => {
    const folder = scratchFolder();
    shell(
      folder,
      `ff ${TONE} -t 0.2 -ac 6 -b:a 448k a.ac3 -t 0.2 -ac 6 -b:a 448k a.eac3; ff -i a.ac3 -c copy theirs.mp4`,
    );
    const bodyOf = (name, type) => {
      const file = readFileSync(join(folder, name));
      const at = file.indexOf(type);
      return file.toString('hex', at + 4, at - 4 + file.readUInt32BE(at - 4));
    };
    await remux(join(folder, 'a.ac3'), join(folder, 'ours.mp4'));
    expect(bodyOf('ours.mp4', 'dac3')).toBe(bodyOf('theirs.mp4', 'dac3'));
    await remux(withBackPair(readFileSync(join(folder, 'a.eac3'))), join(folder, 'wide.mp4'));
    // After the data rate: 48 kHz, bsid 16, 3/2 with LFE, and one dependent substream with the rear pair.
    expect(bodyOf('wide.mp4', 'dec3').slice(4)).toBe('200f0202');
    expect(streamsOf(join(folder, 'wide.mp4'))[0].channels).toBe(8);
  });

  test('frames of E-AC-3 that have fewer than six blocks share a sample', async () => {
    const folder = scratchFolder();
    shell(folder, `ff ${TONE} -t 0.32 -ac 2 -b:a 3000k a.eac3`);
    const movie = join(folder, 'a.mp4');
    await remux(join(folder, 'a.eac3'), movie);
    expect(streamsOf(movie)[0].nb_frames).toBe('10');
    expect(ffmpegSound(movie, '')).toEqual(floatsIn(ffmpeg(join(folder, 'a.eac3'), '-f f32le')));
  });

  testSamples('HE-AAC is trimmed at its full rate in', { folder: 'captions', pattern: /bunny\.ts$/ }, async (path) => {
    const folder = scratchFolder();
    const [movie, wav] = [join(folder, 'clip.mp4'), join(folder, 'clip.wav')];
    expect((await remux(path, movie, { start: 50, duration: 24 })).mimeType).toContain('mp4a.40.5');
    await remux(path, wav, { start: 50, duration: 24 });
    expect(decibelsBelow(ffmpegSound(wav, ''), ffmpegSound(movie, ''))).toBeGreaterThan(20);
  });

  testSamples('the loss of descriptive metadata is reported for', { folder: 'bmx', pattern: /^as10/ }, async (path) => {
    expect(codes(await remux(path, join(scratchFolder(), 'clip.mov')))).toEqual(['metadata-not-carried']);
  });

  testSamples('AVC-Intra has its class in', { folder: 'bmx', pattern: /^avc-intra-100\.mxf/ }, async (path) => {
    const movie = join(scratchFolder(), 'clip.mov');
    await remux(path, movie);
    expect([streamsOf(movie)[0].codec_tag_string, ffmpegPictures(movie)]).toEqual(['ai15', ffmpegPictures(path)]);
  });

  testSamples('each format gives parameter sets to', { folder: 'bmx', pattern: /no-headers/ }, async (path) => {
    const folder = scratchFolder();
    const pictures = ffmpegPictures(path);
    expect(pictures).toHaveLength(2);
    for (const name of ['clip.mov', 'clip.mp4', 'clip.ts']) {
      expect(codes(await remux(path, join(folder, name))), name).toEqual(['headers-repeated']);
      expect(ffmpegPictures(join(folder, name)), name).toEqual(pictures);
    }
    expect(streamsOf(join(folder, 'clip.mov'))[0].codec_tag_string).toBe('ai15');
  });

  testSamples('a trim loses no sound of', { folder: 'trouble', pattern: /^field-edit-rate/ }, async (path) => {
    const movie = join(scratchFolder(), 'clip.mov');
    const { diagnostics, tracks } = await remux(path, movie, { start: 10, duration: 20 });
    const frameLength = 1920 * tracks[1].channels;
    const sound = floatsIn(ffmpeg(path, '-map 0:a -f f32le')).slice(10 * frameLength, 30 * frameLength);
    expect([diagnostics, ffmpegSound(movie, '')]).toEqual([[], sound]);
  });

  testSamples('a WAV file is refused for lack of sound in', { folder: 'mxf', pattern: /data-only/ }, async (path) => {
    await expect(remux(path, join(scratchFolder(), 'clip.wav'))).rejects.toThrow('no track is sound');
  });
});

test.skipIf(!hasJudges).each([
  ['mp4', 'AVC in closed GOPs', 'AAC'],
  ['mov', 'MPEG-2 in open GOPs', 'PCM'],
])('fragments of %s have the pictures of %s, and %s in step with them', async (format, videoName, soundName) => {
  const folder = scratchFolder();
  const { inputs, sound } = makeSource(folder, videoName, soundName);
  const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, `clip.${format}`)];
  await wrap(inputs, mxf);
  await remux(mxf, movie, { fragmented: true });
  const pictures = ffmpegPictures(inputs[0]);
  expect([ffmpegPictures(movie), gstreamerPictures(movie)]).toEqual([pictures, pictures]);
  expect(
    streamsOf(movie)
      .slice(0, 2)
      .map(({ start_time }) => Number(start_time)),
  ).toEqual([0, 0]);
  for (const samples of [ffmpegSound(movie, ''), gstreamerSound(movie)]) {
    expect(likeness(samples, sound, 0, FRAMES * sound.samplesPerFrame)).toBeGreaterThan(60);
  }
});

test.skipIf(!hasJudges)('fragments have all the sound of a range whose end is widened', async () => {
  const folder = scratchFolder();
  const { inputs, sound } = makeSource(folder, 'MPEG-2 in open GOPs', 'PCM');
  const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, 'clip.mov')];
  await wrap(inputs, mxf);
  for (const end of [26, 27]) {
    const { duration } = await remux(mxf, movie, { end, fragmented: true, force: true });
    expect(duration).toBe(28);
    expect(floatsIn(ffmpeg(movie, '-map 0:a -f f32le'))).toEqual(sound.samples.slice(0, 28 * sound.samplesPerFrame));
  }
});

describe('Chromium', () => {
  let browser;
  beforeAll(async () => void (browser = await startBrowser('Chromium')));
  afterAll(() => browser?.close());

  /** Each frame is four steps of luma lighter than the one before. */
  const GREYS = '-f lavfi -i color=s=64x64:r=25,geq=lum=16+4*N:cb=128:cr=128';
  const frameOfGrey = (grey) => Math.round((grey * 219) / 255 / 4);

  test.each([
    { form: 'whole', start: 14, end: 27, shown: [14, 26] },
    { form: 'whole', isOpen: true, start: 14, end: 21, shown: [14, 20] },
    { form: 'whole', isOpen: true, start: 23, end: 31, shown: [23, 30] },
    { form: 'in fragments', start: 14, end: 36, shown: [12, 35] },
    { form: 'through Media Source Extensions', start: 0, end: 48, shown: [0, 47] },
    { form: 'through Media Source Extensions', start: 14, end: 36, shown: [12, 35] },
  ])('plays frames $start to $end of an MP4 $form', async ({ form, isOpen = false, start, end, shown }) => {
    const folder = scratchFolder();
    const coding = `-c:v libx264 -qp 5 -g 12 -bf 3 -x264-params b-adapt=0:scenecut=0:open-gop=${Number(isOpen)}`;
    shell(folder, `ff ${GREYS} ${TONE} -t 2 ${coding} -c:a aac clip.ts`);
    const [mxf, movie] = [join(folder, 'clip.mxf'), join(folder, 'clip.mp4')];
    await wrap(join(folder, 'clip.ts'), mxf);
    const { mimeType, duration } = await remux(mxf, movie, { start, end, fragmented: form !== 'whole' });
    const played = await browser.run('playMovie', {
      base64: readFileSync(movie, 'base64'),
      mimeType: form.includes('Media Source') ? mimeType : undefined,
      times: [0.02, (duration - 0.5) / 25],
    });
    expect([played.greys.map(frameOfGrey), played.hasSound]).toEqual([shown, true]);
    // Chromium counts the last frame of sound, and any roll-out, into the duration, though it plays neither.
    expect(Math.abs(played.duration - duration / 25)).toBeLessThan(0.13);
  });
});
