// A few frames of IMX and AVC-Intra, and sound to go with them, as FFmpeg makes them.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll } from 'vitest';
import { wrapped } from './jobs.js';
import { klvs } from './mxf.js';
import { DPP_FIELDS } from './programme.js';
import { picture, shell } from './tools.js';

const AVC_INTRA = '-pix_fmt yuv422p10le -c:v libx264 -avcintra-class 100';

/** The bytes of a picture, by line standard and megabits a second. */
export const IMX_SIZES = {
  625: { 50: 250_000, 40: 200_000, 30: 150_000 },
  525: { 50: 208_541, 40: 166_833, 30: 125_125 },
};

/** Without `isFilled`, the encoder leaves its pictures short. */
export function imx(lines, megabits, { isFilled = true, rate } = {}) {
  const bits = 8 * IMX_SIZES[lines][megabits];
  const source = lines === 625 ? picture('720x608', 25) : picture('720x512', '30000/1001');
  const bitRate = rate ?? (lines === 625 ? 25 * bits : Math.floor((bits * 30000) / 1001));
  const floor = isFilled ? `-minrate ${bitRate}` : '';
  const control = `-b:v ${bitRate} -maxrate ${bitRate} ${floor} -bufsize ${bits} -rc_init_occupancy ${bits}`;
  const coding = '-c:v mpeg2video -pix_fmt yuv422p -g 1 -flags +ildct+low_delay';
  return `${source} -frames:v 6 -vf setfield=tff,setdar=16/9 ${coding} ${control}`;
}

/** Each channel has a tone of its own. The WAV file names no loudspeakers. */
function tones(channels, bits, seconds = 0.24) {
  const waves = Array.from({ length: channels }, (_, channel) => `sin(${2000 + 700 * channel}*t)/2`).join('|');
  return `-f lavfi -i 'aevalsrc=${waves}:s=48000:d=${seconds}' -f s${bits}le - | ff -guess_layout_max 0 -f s${bits}le -ar 48000 -ac ${channels} -i - -c copy`;
}

/** The least metadata of UK DPP HD, for a clip of two frames. */
export const DPP = {
  profile: 'as11-dpp',
  timecode: '09:59:59:24',
  metadata: {
    ...DPP_FIELDS,
    LineUpStart: '09:59:59:24',
    IdentClockStart: '09:59:59:24',
    Parts: [{ start: '10:00:00:00', duration: 1 }],
  },
};

/** An element of ST 436 with one packet of so many bytes. */
export function ancElement(did, sdid, size) {
  const element = Buffer.alloc(16 + size);
  element.write('000100090104', 'hex');
  element.writeUInt16BE(size, 6);
  element.writeUInt32BE(size, 8);
  element.writeUInt32BE(1, 12);
  element.set([did, sdid, size - 3], 16);
  return element;
}

const RECIPES = {
  'imx.m2v': imx(625, 50),
  '1080i.264': `${picture('1920x1080')} -frames:v 2 -vf setfield=tff ${AVC_INTRA} -flags +ildct`,
  '720p.264': `${picture('1280x720', 50)} -frames:v 4 ${AVC_INTRA}`,
  '2.wav': tones(2, 16),
  '4.wav': tones(4, 24),
  '8.wav': tones(8, 24),
};

/** A folder for one test file, in which each input is made when it is first asked for. */
export function intraFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const made = new Set();
  const sh = (command) => shell(folder, command);
  const path = (name, recipe = RECIPES[name]) => {
    if (recipe && !made.has(name)) sh(`ff ${recipe} ${name}`);
    made.add(name);
    return resolve(folder, name);
  };
  /** Wraps inputs of the folder, and keeps the file there. */
  const wrapAs = async (name, inputs, options) => {
    const result = await wrapped(
      inputs.map((input) => path(input)),
      options,
    );
    writeFileSync(path(name), result.file);
    return { ...result, path: path(name) };
  };
  return { sh, path, wrapAs, read: (name) => readFileSync(path(name)) };
}

export const d10Pictures = (file) => klvs(file).filter(({ key }) => key.endsWith('0d01030105010100'));
export const d10Sounds = (file) => klvs(file).filter(({ key }) => key.endsWith('0d01030106011000'));
