// Writes one small file of each form into test/kept/VERSION. Run it once for each release that changes what is written.
// It needs a build, and FFmpeg with libx264 to encode AVC-Intra and IMX.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { probe, VERSION } from 'mxfkit/node';
import { asMxf, essenceDigests } from '../test/support/kept.js';
import { KEPT_FORMS } from './kept-forms.js';

/** A larger file is mostly padding, and is stored compressed. */
const MAX_PLAIN_SIZE = 96 * 1024;
const FILE_FIELDS = ['duration', 'timecode', 'profile', 'name', 'metadata'];
const TRACK_FIELDS = [
  ...'codec wrapping editRate preCharge rollOut language width height aspectRatio afd'.split(' '),
  ...'sampleRate channels bitDepth channelLabels burstData captionServices packetTypes'.split(' '),
];

const pick = (object, fields) => Object.fromEntries(fields.map((field) => [field, object[field]]));

async function contentsOf(path) {
  const mxf = await asMxf(path);
  const info = await probe(mxf);
  const details = info.tracks.map((track) => pick(track, TRACK_FIELDS));
  return { ...pick(info, FILE_FIELDS), tracks: await essenceDigests(mxf), details };
}

function compressIfLarge(path) {
  const bytes = readFileSync(path);
  if (bytes.length <= MAX_PLAIN_SIZE) return;
  writeFileSync(`${path}.gz`, gzipSync(bytes, { level: 9 }));
  rmSync(path);
}

const folder = `test/kept/${VERSION}`;
if (existsSync(folder))
  throw new Error(`${folder} exists, and the files of a release never change. Raise the version.`);
mkdirSync(folder);
for (const [name, write] of Object.entries(KEPT_FORMS)) await write(join(folder, name));

const names = readdirSync(folder).sort();
const lines = [];
for (const name of names) lines.push(`  "${name}": ${JSON.stringify(await contentsOf(join(folder, name)))}`);
writeFileSync(join(folder, 'contents.json'), `{\n${lines.join(',\n')}\n}\n`);
for (const name of names) compressIfLarge(join(folder, name));
