// Thumbnails of MPEG-1 and MPEG-2, against FFmpeg's decode scaled to an eighth.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openMxf } from 'mxfkit/node';
import { FLAT_FORMS, flatFrame } from '../support/dc-streams.js';
import { scratchFolder, wrapped } from '../support/jobs.js';
import { testSamples } from '../support/samples.js';
import { shell } from '../support/tools.js';

/** Two fields to a frame of moving detail in luma, in colours that change slowly and that RGB has. */
const scene = (size) =>
  `-f lavfi -i "testsrc2=s=${size}:r=50,format=yuv444p,noise=alls=20:allf=t,` +
  `lutyuv=y=70+val/2.2:u=108+val/7:v=108+val/7,tinterlace=4"`;
const INTERLACED = '-c:v mpeg2video -flags +ildct+ilme -top 1 -q:v 3';
const D10 =
  '-pix_fmt yuv422p -g 1 -bf 0 -flags +ildct+low_delay -dc 10 -intra_vlc 1 -non_linear_quant 1 -qmax 28 -top 1 -b:v 50M ' +
  '-minrate 50M -maxrate 50M -bufsize 2000000 -rc_init_occupancy 2000000 -c:v mpeg2video -f mxf_d10';

/** What FFmpeg makes of the same frame: the mean of each 8 by 8 pixels from `left` and `top` on, as RGBA. */
function ffmpegThumbnail(path, { width, height }, { frame = 0, left = 0, top = 0, matrix = 'bt601' } = {}) {
  const filters = [
    `select=eq(n\\,${frame})`,
    'scale=flags=neighbor,format=yuv444p',
    `crop=${8 * width}:${8 * height}:${left}:${top}`,
    'pixelize=8:8',
    `scale=${width}:${height}:flags=neighbor+accurate_rnd+full_chroma_int+full_chroma_inp:in_color_matrix=${matrix}`,
  ];
  const output = ['-frames:v', '1', '-fps_mode', 'passthrough', '-pix_fmt', 'rgba', '-f', 'rawvideo', '-'];
  return execFileSync('ffmpeg', ['-v', 'quiet', '-i', path, '-vf', filters.join(), ...output]);
}

/** Of red, green and blue, in decibels. */
function psnr({ data }, expected) {
  expect(expected.length).toBe(data.length);
  const squares = data.reduce((sum, value, at) => sum + (value - expected[at]) ** 2, 0);
  return 10 * Math.log10((255 ** 2 * 0.75 * data.length) / squares);
}

const thumbnailOf = async (file, frame = 0) => (await openMxf(file)).videoTracks[0].thumbnailAt(frame);

test.each(Object.entries(FLAT_FORMS))('flat blocks come out as FFmpeg decodes them, with %s', async (_, form) => {
  const path = join(scratchFolder(), 'flat.m2v');
  writeFileSync(path, flatFrame(form));
  const thumbnail = await thumbnailOf((await wrapped(path)).file);
  expect(psnr(thumbnail, ffmpegThumbnail(path, thumbnail))).toBeGreaterThan(45);
});

// The limits are those of DC coefficients, which give chroma, and the luma of field DCT, only for larger areas.
test.each([
  ['XDCAM HD 422', '1920x1080', `${INTERLACED} -pix_fmt yuv422p -dc 10 -intra_vlc 1`, [240, 135], { matrix: 'bt709' }],
  ['HDV', '1440x1080', `${INTERLACED} -pix_fmt yuv420p -dc 9 -alternate_scan 1`, [180, 135], { matrix: 'bt709' }],
  ['D-10', '720x608', D10, [90, 72], { top: 32 }],
  ['SD in BT.709', '720x576', `${INTERLACED} -pix_fmt yuv422p -dc 11 -colorspace bt709`, [90, 72], { matrix: 'bt709' }],
  ['several slices to a row', '720x576', `${INTERLACED} -pix_fmt yuv420p -ps 300`, [90, 72], {}],
  ['an odd size, finely quantised', '350x202', '-c:v mpeg2video -pix_fmt yuv420p -qmin 1 -q:v 1', [43, 25], {}],
])("%s in FFmpeg's MXF looks as FFmpeg decodes it", async (_, size, coding, [width, height], view) => {
  const folder = scratchFolder();
  shell(folder, `ff ${scene(size)} -frames:v 4 -g 3 -bf 2 ${coding} made.mxf`);
  const path = join(folder, 'made.mxf');
  const thumbnail = await thumbnailOf(readFileSync(path), 3);
  expect(thumbnail).toMatchObject({ frame: 3, width, height, isDamaged: false });
  expect(psnr(thumbnail, ffmpegThumbnail(path, thumbnail, { frame: 3, ...view }))).toBeGreaterThan(33);
});

test('MPEG-1, with its own escape codes, looks as FFmpeg decodes it', async () => {
  const folder = scratchFolder();
  shell(folder, `ff ${scene('352x288')} -frames:v 1 -pix_fmt yuv420p -qmin 1 -q:v 1 made.m1v`);
  const path = join(folder, 'made.m1v');
  const thumbnail = await thumbnailOf((await wrapped(path)).file);
  expect(thumbnail.isDamaged).toBe(false);
  expect(psnr(thumbnail, ffmpegThumbnail(path, thumbnail))).toBeGreaterThan(33);
});

/** Colour bars score low, since their edges fall within blocks of chroma. A camera's pictures score much higher. */
const REAL_FILES = [
  { folder: 'mxf', pattern: /^mxflib-mpeg2/, decibels: 34 },
  { folder: 'streams', pattern: /^(mpeg1-|ts-dvb-mpeg2)/, decibels: 34 },
  { folder: 'mxf', pattern: /-608-|-d10-/, decibels: 18 },
  { folder: 'bmx', pattern: /^(as10|avid_v1)/, decibels: 27 },
  { folder: 'mp4', pattern: /^mov-(xdcam|imx|hdv)/, decibels: 21 },
];

for (const { decibels, ...files } of REAL_FILES) {
  testSamples('the first key picture looks as FFmpeg decodes it:', files, async (path) => {
    const file = path.endsWith('.mxf') ? readFileSync(path) : (await wrapped(path)).file;
    const [track] = (await openMxf(file)).videoTracks;
    const thumbnail = await track.thumbnailAt(0);
    expect(thumbnail.isDamaged).toBe(false);

    const keyPath = join(scratchFolder(), 'key.m2v');
    for await (const { data, type } of track.packets()) {
      if (type !== 'key') continue;
      writeFileSync(keyPath, data);
      break;
    }
    const { left = 0, top = 0 } = track.displayRectangle ?? {};
    const view = { left, top: 8 * Math.ceil(top / 8), matrix: track.height > 700 ? 'bt709' : 'bt601' };
    const expected = ffmpegThumbnail(keyPath, thumbnail, view);
    expect(psnr(thumbnail, expected)).toBeGreaterThan(decibels);
    // Away from edges, the levels are the same.
    const alike = expected.filter((value, at) => at % 4 < 3 && Math.abs(value - thumbnail.data[at]) <= 3);
    expect(alike.length / (0.75 * expected.length)).toBeGreaterThan(0.7);
  });
}
