// npm run bench -- [--rounds 5] [--scale 1] [--keep FOLDER] [CASE...]
import { existsSync, mkdirSync, mkdtempSync, rmSync, statfsSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { measureBrowser } from './browser.js';
import { casesOf } from './cases.js';
import { inputMaker } from './inputs.js';
import { measureKernels } from './kernels.js';
import { isInstalled, measure, printTable } from './measure.js';

const RAM_DISK = '/dev/shm';
const options = {
  rounds: { type: 'string', default: '5' },
  scale: { type: 'string', default: '1' },
  keep: { type: 'string' },
};
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const isChosen = (name) => positionals.length === 0 || positionals.includes(name);
if (!isInstalled('ffmpeg'))
  throw new Error('The benchmark makes its inputs with FFmpeg: install it, as with "apt-get install ffmpeg".');

// The stream of small pictures and its output take most: 5 GB each, at full scale.
const room = (path) => statfsSync(path).bavail * statfsSync(path).bsize;
const base = existsSync(RAM_DISK) && room(RAM_DISK) > 11e9 * values.scale ? RAM_DISK : tmpdir();
const folder = values.keep ?? mkdtempSync(join(base, 'mxfkit-bench-'));
mkdirSync(folder, { recursive: true });
process.chdir(folder);
if (!values.keep)
  process.on('exit', () => rmSync(folder, { recursive: true, force: true })).on('SIGINT', () => process.exit(1));

const inputs = inputMaker(Number(values.scale));
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}, files in ${folder}, medians of ${values.rounds}`,
);
const cases = casesOf(inputs).filter(({ name }) => isChosen(name));
// The largest case runs last, alone on the disk.
for (const one of cases.filter(({ name }) => name !== 'small')) runCase(one);
if (isChosen('kernels'))
  printTable('Kernel routines, for one call', ['Routine', 'wasm', 'js', 'Ratio'], await measureKernels(inputs.make));
if (isChosen('browser'))
  printTable(
    'Wrap MPEG-2 with stereo in Chromium',
    ['Kernel', 'Time', 'Ratio', 'Output'],
    await measureBrowser(inputs),
  );
if (!values.keep) for (const name of ['hd.m2v', 'hd.h264', 'hd.ts', 'hd.mxf']) rmSync(name, { force: true });
for (const one of cases.filter(({ name }) => name === 'small')) runCase(one);

function runCase(one) {
  const bytes = one.inputs.reduce((sum, name) => sum + statSync(inputs.make(name)).size, 0);
  const title = bytes > 0 ? `${one.title} (${(bytes / 1e9).toFixed(2)} GB)` : one.title;
  printTable(title, ['Command', 'Time', 'Ratio', 'Peak memory'], measure(one, Number(values.rounds)));
}
