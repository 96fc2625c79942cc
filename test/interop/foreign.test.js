// We read and judge what other tools write.
import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openMxf, validate, wrap } from 'mxfkit/node';
import { all, digest, scratchFolder, unwrapped } from '../support/jobs.js';
import { samplesOfWav } from '../support/streams.js';
import { expectValid, ffmpegEssence, ffprobe, HAS_BMX, picture, shell, TONE, XDCAM_CODING } from '../support/tools.js';

const BASE = `${picture()} ${TONE} -t 3 -c:v mpeg2video -g 12 -bf 2 -c:a pcm_s24le`;
const D10 = `${picture('720x608')} ${TONE} -t 0.4 -ac 4 -c:v mpeg2video -pix_fmt yuv422p -g 1 -flags +ildct+low_delay -b:v 30M -minrate 30M -maxrate 30M -bufsize 1200000 -rc_init_occupancy 1200000`;
const GSTREAMER = `ff ${picture()} -t 3 -c:v mpeg2video -g 12 -bf 2 v.m2v; ff ${TONE} -t 3 a.mp2; gst-launch-1.0 -q filesrc location=v.m2v ! mpegvideoparse ! mxfmux name=m ! filesink location=x.mxf filesrc location=a.mp2 ! mpegaudioparse ! m.`;
const bmx = (command) =>
  `ff ${picture('1920x1080')} ${XDCAM_CODING} -t 1.6 v.m2v; ff ${TONE} -t 1.6 -ac 2 -c:a pcm_s24le a.wav; ${command.replace('IN', '--mpeg2lg_422p_hl_1080i v.m2v --wave a.wav')}`;

const FILES = [
  ['FFmpeg OP1a', `ff ${BASE} x.mxf`, 75, []],
  ['FFmpeg to a pipe', `ff ${BASE} -f mxf - > x.mxf`, 75, []],
  ['FFmpeg D-10', `ff ${D10} -c:a pcm_s24le -f mxf_d10 x.mxf`, 10, []],
  ['FFmpeg OP-Atom', `ff ${picture()} -t 2 -c:v mpeg2video -bf 2 -f mxf_opatom x.mxf`, 50, []],
  ['FFmpeg ProRes', `ff ${picture('1280x720')} ${TONE} -t 0.2 -c:v prores x.mxf`, 5, []],
  [
    'FFmpeg -g 200',
    `ff ${picture()} -t 8 -c:v mpeg2video -g 200 -sc_threshold 1000000000 x.mxf`,
    200,
    ['index-key-frame-offset'],
  ],
  ['FFmpeg AVC with B pictures', `ff ${picture()} -t 2 -c:v libx264 -bf 3 -g 20 x.mxf`, 50, ['index-temporal-offset']],
  // GStreamer also marks open GOPs for random access, and gives two descriptors a SampleRate of 0/0.
  [
    'GStreamer',
    GSTREAMER,
    75,
    ['index-temporal-offset', 'index-key-frame-offset', 'index-flags', 'edit-rate', 'edit-rate'],
    // Its rewrap keeps the vague coding label, and the only sound descriptor that GStreamer reads.
    ['descriptor-codec', 'audio-descriptor-kind'],
  ],
];
const BMX_FILES = [
  ['bmx OP1a', bmx('raw2bmx -t op1a --part 12 --repeat-index -o x.mxf IN'), 40, []],
  ['bmx RDD 9', bmx('raw2bmx -t rdd9 -o x.mxf IN'), 40, []],
  ['bmx Avid', bmx('raw2bmx -t avid -o x IN; mv x_v1.mxf x.mxf'), 40, []],
  [
    'bmx with pre-charge',
    bmx('raw2bmx -t op1a -o y.mxf IN; bmxtranswrap -t op1a --start 23 --dur 9 -o x.mxf y.mxf'),
    9,
    [],
  ],
];

async function checkFile(_, command, duration, errors, kept = []) {
  const folder = scratchFolder();
  const path = join(folder, 'x.mxf');
  shell(folder, command);
  const file = await openMxf(path);
  expect(file).toMatchObject({ duration, isComplete: true });
  const tracks = await unwrapped(path);
  expect(tracks).toHaveLength(ffprobe(path, '-show_streams').streams.filter(({ codec_name }) => codec_name).length);
  const essence = tracks.map((bytes, at) => digest(file.tracks[at].codec === 'pcm' ? samplesOfWav(bytes) : bytes));
  expect(essence).toEqual(tracks.map((_, at) => digest(ffmpegEssence(path, at))));
  expect((await unwrapped(createReadStream(path))).map(digest)).toEqual(tracks.map(digest));

  const [video] = file.videoTracks;
  const presented = (await all(video.packets())).filter(({ extra }) => !extra);
  expect(presented).toHaveLength(duration);
  for (const { frame, data } of presented) {
    const alone = (await all(video.packets({ start: frame, end: frame + 1 }))).filter(({ extra }) => !extra);
    expect(alone.map((packet) => digest(packet.data))).toEqual([digest(data)]);
  }
  await file.close();
  const found = (await validate(path)).diagnostics.filter(({ severity }) => severity === 'error');
  expect(found.map(({ rule }) => rule)).toEqual(errors);

  expect((await wrap(path, join(folder, 'again.mxf'))).duration).toBe(duration);
  // A rewrap keeps a flag that writers define differently, such as bmx's ConstantBPictures, and with it the warning.
  const inherited = (await validate(path)).diagnostics.filter(({ rule }) => rule === 'descriptor-structure');
  await expectValid(join(folder, 'again.mxf'), { allowed: [...kept, ...inherited.map(({ rule }) => rule)] });
  expect(digest((await unwrapped(readFileSync(join(folder, 'again.mxf'))))[0])).toBe(digest(tracks[0]));
}

test.each(FILES)('%s', checkFile);

describe.skipIf(!HAS_BMX)('with bmx', () => {
  test.each(BMX_FILES)('%s', checkFile);

  test('ST 436 packets carry over into a trim for RDD 9', async () => {
    const folder = scratchFolder();
    const packet = '\\000\\001\\000\\011\\001\\004\\000\\004\\000\\000\\000\\004\\000\\000\\000\\001\\142\\001\\001';
    shell(
      folder,
      bmx(
        `for i in $(seq 40); do printf '${packet}\\'$(printf %03o $i); done > anc.bin; raw2bmx -t op1a -o x.mxf IN --anc-const 20 --anc anc.bin`,
      ),
    );
    await wrap(join(folder, 'x.mxf'), join(folder, 'cut.mxf'), { start: 15, end: 18, profile: 'rdd9' });
    const [captions] = (await openMxf(join(folder, 'cut.mxf'))).dataTracks;
    expect(captions.codec).toBe('st436-anc');
    expect((await all(captions.packets({ start: 0 }))).map(({ data }) => data.at(-1))).toEqual([16, 17, 18]);
    await expectValid(join(folder, 'cut.mxf'));
  });
});
