// One small job for each form of file that mxfkit writes. The inputs are the tests' fixtures, or are generated.
import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { MemoryTarget, edit, remux, repair, wrap } from 'mxfkit/node';
import { a53, AFD_PACKET, captionedUnits, popOn, scc, st2038Packet, st2038Stream } from '../test/support/captions.js';
import { FORMS } from '../test/support/forms.js';
import { DPP, imx } from '../test/support/intra.js';
import { NTSC_GOPS, NTSC_VIDEO } from '../test/support/kept.js';
import { burstPair, wavOf } from '../test/support/pcm.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../test/support/programme.js';
import { fixture, mpeg2, wav, XDCAM } from '../test/support/streams.js';

const SAMPLES_PER_FRAME = 1920;
const FIRST_RELEASE_FILE = new URL('../test/kept/0.1.0/strict.mxf', import.meta.url);

function encoded(options) {
  return execFileSync('sh', ['-c', `ffmpeg -v error ${options} -`], { maxBuffer: 1 << 24 });
}

/** A flat picture leaves the frame nearly all padding, which compresses well. */
function avcIntra(source, frames) {
  const coding = '-pix_fmt yuv422p10le -c:v libx264 -avcintra-class 100';
  return encoded(`-f lavfi -i color=c=teal:${source} -frames:v ${frames} ${coding} -f h264`);
}

function flatImx(lines, megabits) {
  return encoded(`${imx(lines, megabits).replace(/testsrc2?=/, 'color=c=teal:')} -frames:v 2 -f mpeg2video`);
}

/** A short pattern that repeats, so that it compresses well. Each channel has its own. */
function sound(frames, channelCount = 2) {
  const channelOf = (channel) =>
    Array.from({ length: frames * SAMPLES_PER_FRAME }, (_, at) => (at % 48) * 256 * channel);
  return wavOf(Array.from({ length: channelCount }, (_, index) => channelOf(index + 1)));
}

async function wrapped(inputs, options) {
  const target = new MemoryTarget();
  await wrap(inputs, target, { ...options, reproducible: true });
  return target.bytes;
}

const wrapOf = (inputs, options) => (path) => wrap(inputs, path, { ...options, reproducible: true });
const remuxOf = (input, options) => (path) => remux(input, path, options);

const video = mpeg2(['IPBB', 'IBBPBB', 'IBBPBB']);
const lowRateSound = wav(640, { sampleRate: 1000, channels: 1 });
const xdcam = [mpeg2(['IP'], { ...XDCAM, closed: () => true }), sound(2)];
const avcIntra1080 = avcIntra('s=1920x1080:r=25 -vf setfield=tff -flags +ildct', 2);
const pairs = popOn('Kept');
const captionDataOf = (frame) => [a53([`fc${pairs[frame] ?? '8080'}`, 'fd8080'])];
const captionedVideo = Buffer.concat(captionedUnits(NTSC_GOPS, captionDataOf, { closed: () => true }));

const plainMxf = await wrapped([video, lowRateSound], { timecode: '10:00:00:00', name: 'Kept' });
const avcMxf = await wrapped([fixture('pyramid.h264'), fixture('tone.aac')], { timecode: '10:00:00:00' });
const pcmMxf = await wrapped([mpeg2(['IP']), sound(2)], { timecode: '10:00:00:00' });
const captionedMxf = await wrapped(captionedVideo, { captions: 'embedded' });
const reels = [await wrapped(plainMxf, { end: 7 }), await wrapped(plainMxf, { start: 7 })];

const CODECS_AND_INPUTS = {
  'hevc.mxf': wrapOf(fixture('radl.h265')),
  'hevc-trim.mxf': wrapOf(fixture('open.h265'), { start: 10, end: 14 }),
  'field-edit-units.mxf': wrapOf(mpeg2(['IPBB', 'IBBP'], { fields: () => true }), { editUnit: 'field' }),
  'from-mp4.mxf': wrapOf(fixture('faststart.mp4')),
  'from-fragmented-mp4.mxf': wrapOf(fixture('fragmented.mp4')),
  'from-mov.mxf': wrapOf(fixture('camera.mov')),
};

const PROFILES = {
  'as10.mxf': wrapOf(xdcam, { profile: 'as10', metadata: { MainTitle: 'Kept', SpanningNumber: 1 } }),
  'hdf01.mxf': wrapOf(xdcam, { profile: 'ard-zdf-hdf' }),
  'hdf02.mxf': wrapOf([avcIntra1080, sound(2)], { profile: 'ard-zdf-hdf' }),
  'hdf03.mxf': wrapOf([avcIntra('s=1280x720:r=50', 2), sound(1)], { profile: 'ard-zdf-hdf' }),
  'as11-dpp.mxf': wrapOf([avcIntra1080, sound(2, 4)], DPP),
  'd10-625.mxf': wrapOf([flatImx(625, 50), sound(2, 4)], { profile: 'd10' }),
  'd10-525.mxf': wrapOf([flatImx(525, 30), sound(2, 4)], { profile: 'd10' }),
};

const CAPTIONS = {
  'captions-embedded.mxf': wrapOf(captionedVideo, { captions: 'embedded' }),
  'captions-from-scc.mxf': wrapOf(NTSC_VIDEO, { captions: scc(`00:00:00:01\t${pairs.join(' ')}`) }),
  'ancillary-from-st2038.mxf': wrapOf(st2038Stream(3, () => [st2038Packet(11, AFD_PACKET)])),
};

const SOUND = {
  'sound-decoded.mxf': wrapOf(fixture('capture.ts'), { audio: 'pcm', audioBits: 16, end: 2 }),
  'sound-mapped.mxf': wrapOf(fixture('tone.ac3'), { audioMap: '1,s,1+1', language: 'deu,-,fra', end: 1 }),
  'sound-resampled.mxf': wrapOf(fixture('tone.mp2'), { audioRate: 8000 }),
  'sound-dolby-e.mxf': wrapOf([mpeg2(['IP']), wavOf(burstPair(2 * SAMPLES_PER_FRAME))]),
};

const METADATA = {
  'labels.mxf': wrapOf([mpeg2(['IP']), sound(2)], { aspect: '16:9', afd: 10, language: 'deu', audioMap: 'mono' }),
  'descriptive-metadata.mxf': wrapOf(video, { timecode: DPP_TIMECODE, metadata: DPP_FIELDS }),
  'rewrap.mxf': wrapOf(fixture('ffmpeg-avc.mxf'), { end: 2 }),
};

const JOBS = {
  'no-pre-charge.mxf': wrapOf(plainMxf, { start: 7, end: 12, preCharge: false }),
  'join.mxf': wrapOf(reels, { join: true }),
  'join-unrelated.mxf': wrapOf([plainMxf, plainMxf], { join: true }),
  'split.mxf': wrapOf([video, lowRateSound], { split: 6, timecode: '10:00:00:00' }),
  'repaired.mxf': (path) => repair(plainMxf.subarray(0, plainMxf.length / 2), path, { reproducible: true }),
  'edited.mxf': async (path) => {
    await wrap([video, lowRateSound], path, { systemItem: true, reproducible: true });
    await edit(path, { timecode: '12:00:00:00', name: 'Edited', afd: 9, language: 'ita' });
  },
  'edited-0.1.0.mxf': async (path) => {
    copyFileSync(FIRST_RELEASE_FILE, path);
    await edit(path, { name: 'A name so long that the footer of the file has to grow', afd: 9 });
  },
};

const OTHER_FORMATS = {
  'remux.mov': remuxOf(pcmMxf),
  'remux-trim.mov': remuxOf(plainMxf, { start: 7, end: 12 }),
  'remux.mp4': remuxOf(avcMxf),
  'remux-fragmented.mp4': remuxOf(avcMxf, { fragmented: true }),
  'remux.ts': remuxOf(avcMxf),
  'remux-st302.ts': remuxOf(pcmMxf),
  'remux-st2038.ts': remuxOf(captionedMxf),
  'remux-constant-rate.ts': remuxOf(plainMxf, { tracks: [1], muxRate: '500k' }),
  'remux.wav': remuxOf(pcmMxf),
  'remux.scc': remuxOf(captionedMxf),
  'remux.mcc': remuxOf(captionedMxf),
};

const wrappings = Object.entries(FORMS).map(([name, [inputs, options]]) => [`${name}.mxf`, wrapOf(inputs, options)]);

/** For each file name, a function that writes the file to a path. A split writes several beside that path. */
export const KEPT_FORMS = {
  ...Object.fromEntries(wrappings),
  ...CODECS_AND_INPUTS,
  ...PROFILES,
  ...CAPTIONS,
  ...SOUND,
  ...METADATA,
  ...JOBS,
  ...OTHER_FORMATS,
};
