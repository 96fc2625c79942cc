// Makes the benchmark's inputs with FFmpeg: a few seconds are encoded, and repeated to the full size.
import { execSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';

const ffmpeg = (options) => execSync(`ffmpeg -v error -y ${options}`, { stdio: 'inherit' });
const picture = (size) => `-f lavfi -i testsrc2=s=${size}:r=25,noise=alls=12:allf=t`;
const SEED_FRAMES = 50;
const constantRate = (rate, buffer) => `-b:v ${rate} -minrate ${rate} -maxrate ${rate} -bufsize ${buffer}`;

function repeated(name, options, frames) {
  ffmpeg(`${options} -frames:v ${SEED_FRAMES} ${name}`);
  const seed = readFileSync(name);
  for (let made = SEED_FRAMES; made < frames; made += SEED_FRAMES) appendFileSync(name, seed);
}

const sound = (name, channels, frames) =>
  ffmpeg(`-f lavfi -i sine=r=48000 -t ${frames / 25} -ac ${channels} -c:a pcm_s24le ${name}`);

/** `scale` 1 makes about 1 GB of each kind. */
export function inputMaker(scale) {
  const [frames, smallFrames] = [4000, 500_000].map((count) => SEED_FRAMES * Math.ceil((count * scale) / SEED_FRAMES));
  const hd = `${picture('1920x1080')} -pix_fmt yuv422p -c:v mpeg2video ${constantRate('50M', 17825792)} -g 12 -bf 2 -flags +ildct+ilme -top 1`;
  const recipes = {
    'hd.m2v': () => repeated('hd.m2v', hd, frames),
    'stereo.wav': () => sound('stereo.wav', 2, frames),
    'eight.wav': () => sound('eight.wav', 8, frames),
    'hd.h264': () =>
      repeated(
        'hd.h264',
        `${picture('1920x1080')} -c:v libx264 -preset veryfast ${constantRate('50M', '10M')} -g 25 -bf 2`,
        frames,
      ),
    'small.m2v': () =>
      repeated(
        'small.m2v',
        `${picture('352x288')} -c:v mpeg2video ${constantRate('2M', '400k')} -g 12 -bf 2`,
        smallFrames,
      ),
    'hd.ts': () =>
      ffmpeg(`-fflags +genpts -r 25 -i ${make('hd.m2v')} -i ${make('stereo.wav')} -c:v copy -c:a mp2 -b:a 384k hd.ts`),
    'hd.mxf': () => ffmpeg(`-i ${make('hd.m2v')} -i ${make('stereo.wav')} -c copy hd.mxf`),
  };
  function make(name) {
    if (!existsSync(name)) recipes[name]();
    return name;
  }
  return { make, frames, smallFrames };
}
