// Makes the benchmark's inputs with FFmpeg: a few seconds are encoded, and repeated to the full size.
import { execFileSync, execSync } from 'node:child_process';
import {
  appendFileSync,
  closeSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { CLIP_COUNT, JOINED_PARTS } from './cases.js';
import { CLI } from './programs.js';
import { SERVICE_JOBS } from './service.js';

const ffmpeg = (options) => execSync(`ffmpeg -v error -y ${options}`, { stdio: 'inherit' });
const mxfkit = (options) => execFileSync(process.execPath, [CLI, ...options.split(' '), '-q'], { stdio: 'inherit' });
const picture = (size) => `-f lavfi -i testsrc2=s=${size}:r=25,noise=alls=12:allf=t`;
const SEED_FRAMES = 50;
const BT_709 = '-color_primaries bt709 -color_trc bt709 -colorspace bt709';
const constantRate = (rate, buffer) => `-b:v ${rate} -minrate ${rate} -maxrate ${rate} -bufsize ${buffer}`;

function repeated(name, options, frames, alter = (seed) => seed) {
  ffmpeg(`${options} -frames:v ${SEED_FRAMES} ${name}`);
  const seed = alter(readFileSync(name));
  writeFileSync(name, '');
  for (let made = 0; made < frames; made += SEED_FRAMES) appendFileSync(name, seed);
}

const FIRST_SLICE = '\x00\x00\x01\x01';
/** A/53 user data of 24 triplets: two letters in the first field of CEA-608, nothing in the second, and padding. */
const CAPTION_DATA = Buffer.from(`000001b2474139340358fffcc1c2fd8080${'fa0000'.repeat(22)}ff`, 'hex').toString(
  'latin1',
);

function withCaptions(mpeg2) {
  return Buffer.from(mpeg2.toString('latin1').replaceAll(FIRST_SLICE, CAPTION_DATA + FIRST_SLICE), 'latin1');
}

/** A pop-on caption every two seconds, at 25 frames a second. */
function writeScc(name, frames) {
  const words = `9420 9420 9470 9470 ${'c1c2 '.repeat(14)}942f 942f`;
  const lines = Array.from({ length: frames / SEED_FRAMES }, (_, index) => {
    const time = new Date(2000 * index).toISOString().slice(11, 19);
    return `${time}:00\t${words}`;
  });
  writeFileSync(name, `${['Scenarist_SCC V1.0', ...lines].join('\n\n')}\n`);
}

/** Two seconds each of standard definition at 6 Mb/s, with stereo PCM. */
function writeClips(folder) {
  mkdirSync(folder);
  const coding = `-c:v mpeg2video ${constantRate('6M', '1835k')} -g 12 -bf 2 -ac 2 -c:a pcm_s16le`;
  ffmpeg(`${picture('720x576')} -f lavfi -i sine=r=48000 -t ${SEED_FRAMES / 25} ${coding} ${folder}/1.mov`);
  for (let number = 2; number <= CLIP_COUNT; number++) copyFileSync(`${folder}/1.mov`, `${folder}/${number}.mov`);
}

/** As `repeated`, for a container with time stamps, and with sound. */
function looped(name, pictureOptions, soundOptions, frames) {
  const seed = `seed-${name}`;
  ffmpeg(`${pictureOptions} -frames:v ${SEED_FRAMES} ${seed}`);
  const tone = `-f lavfi -i sine=r=48000:d=${frames / 25}`;
  ffmpeg(`-stream_loop ${frames / SEED_FRAMES - 1} -i ${seed} ${tone} -c:v copy ${soundOptions} ${name}`);
  rmSync(seed);
}

const sound = (name, channels, frames) =>
  ffmpeg(`-f lavfi -i sine=r=48000 -t ${frames / 25} -ac ${channels} -c:a pcm_s24le ${name}`);

/** Where FFmpeg's header partition pack, whose length takes four bytes, has FooterPartition (ST 377-1 7.1). */
const FOOTER_PARTITION_OFFSET = 44;

function removeFooter(name) {
  const field = Buffer.alloc(8);
  const fd = openSync(name);
  readSync(fd, field, 0, field.length, FOOTER_PARTITION_OFFSET);
  closeSync(fd);
  truncateSync(name, Number(field.readBigUInt64BE()));
}

/** `scale` 1 makes about 1 GB of each kind, and 5 GB of small pictures. */
export function inputMaker(scale) {
  const [frames, smallFrames] = [4000, 500_000].map((count) => SEED_FRAMES * Math.ceil((count * scale) / SEED_FRAMES));
  const partFrames = SEED_FRAMES * Math.ceil(frames / SERVICE_JOBS / SEED_FRAMES);
  const hd = `${picture('1920x1080')},setfield=tff -pix_fmt yuv422p -c:v mpeg2video ${constantRate('50M', 17825792)} -g 12 -bf 2 -flags +ildct+ilme`;
  const avc = `${picture('1920x1080')} -c:v libx264 -preset veryfast ${constantRate('50M', '10M')} -g 25 -bf 2`;
  const hevc = `${picture('1920x1080')} -c:v libx265 -preset ultrafast ${constantRate('50M', '10M')} -x265-params keyint=25:bframes=2:strict-cbr=1:log-level=error`;
  const recipes = {
    'hd.m2v': () => repeated('hd.m2v', hd, frames),
    'stereo.wav': () => sound('stereo.wav', 2, frames),
    'eight.wav': () => sound('eight.wav', 8, frames),
    'part.m2v': () => repeated('part.m2v', hd, partFrames),
    'part.wav': () => sound('part.wav', 2, partFrames),
    'hd.h264': () => repeated('hd.h264', avc, frames),
    'hd.hevc': () => repeated('hd.hevc', hevc, frames),
    'xdcam.mov': () => looped('xdcam.mov', `${hd} -vtag xd5c`, '-ac 2 -c:a pcm_s24le', frames),
    'avc.mp4': () => looped('avc.mp4', avc, '-ac 2 -c:a aac', frames),
    'small.m2v': () =>
      repeated(
        'small.m2v',
        `${picture('352x288')} -c:v mpeg2video ${constantRate('2M', '400k')} -g 12 -bf 2`,
        smallFrames,
      ),
    'hd.ts': () =>
      ffmpeg(`-fflags +genpts -r 25 -i ${make('hd.m2v')} -i ${make('stereo.wav')} -c:v copy -c:a mp2 -b:a 384k hd.ts`),
    'as10.m2v': () =>
      repeated('as10.m2v', `${hd}+cgop -sc_threshold 1000000000 -g 10 -vf setfield=tff ${BT_709}`, frames),
    'captioned.m2v': () => repeated('captioned.m2v', hd, frames, withCaptions),
    'captions.scc': () => writeScc('captions.scc', frames),
    clips: () => writeClips('clips'),
    'own.mxf': () => mxfkit(`wrap ${make('hd.m2v')} ${make('stereo.wav')} -o own.mxf`),
    parts: () => {
      mkdirSync('parts');
      mxfkit(`wrap ${make('own.mxf')} --split ${frames / JOINED_PARTS} -o parts/part.mxf`);
    },
    'hd.mxf': () => wrapByFfmpeg('hd.mxf'),
    'unfinished.mxf': () => {
      wrapByFfmpeg('unfinished.mxf');
      removeFooter('unfinished.mxf');
    },
  };
  function wrapByFfmpeg(name) {
    ffmpeg(`-i ${make('hd.m2v')} -i ${make('stereo.wav')} -c copy ${name}`);
  }
  function removeAllBut(names) {
    for (const name of Object.keys(recipes)) if (!names.includes(name)) rmSync(name, { force: true, recursive: true });
  }
  function make(name) {
    if (!existsSync(name)) recipes[name]();
    return name;
  }
  return { make, removeAllBut, frames, smallFrames, partFrames };
}
