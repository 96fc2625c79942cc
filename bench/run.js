// npm run bench -- [--rounds 5] [--scale 1] [--keep FOLDER] [--baseline FOLDER] [CASE...]
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statfsSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { measureBrowser } from './browser.js';
import { casesOf, withBaseline } from './cases.js';
import { inputMaker } from './inputs.js';
import { measureKernels } from './kernels.js';
import { isInstalled, measure } from './measure.js';
import { commandIn, peerVersions } from './programs.js';
import { measureService } from './service.js';
import { printCase, printRaces } from './tables.js';

const RAM_DISK = '/dev/shm';
/** A case's inputs, the files that they are made from, and its output, at scale 1. */
const USUAL_CASE_BYTES = 3.5e9;
const SMALL_PICTURES_CASE_BYTES = 11e9;
const options = {
  rounds: { type: 'string', default: '5' },
  scale: { type: 'string', default: '1' },
  keep: { type: 'string' },
  baseline: { type: 'string' },
};
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const isChosen = (name) => positionals.length === 0 || positionals.includes(name);
if (!isInstalled('ffmpeg'))
  throw new Error('The benchmark makes its inputs with FFmpeg: install it, as with "apt-get install ffmpeg".');

const baselineCli = values.baseline && commandIn(values.baseline);
const scale = Number(values.scale);
const rounds = Number(values.rounds);
const inputs = inputMaker(scale);
const allCases = casesOf(inputs);
const names = [...allCases.map(({ name }) => name), 'service', 'kernels', 'browser'];
const unknown = positionals.find((name) => !names.includes(name));
if (unknown) throw new Error(`There is no case "${unknown}". The cases are ${names.join(', ')}.`);

const freeBytes = (path) => statfsSync(path).bavail * statfsSync(path).bsize;
const neededBytes = scale * (isChosen('small') ? SMALL_PICTURES_CASE_BYTES : USUAL_CASE_BYTES);
const base = existsSync(RAM_DISK) && freeBytes(RAM_DISK) > neededBytes ? RAM_DISK : tmpdir();
const folder = values.keep ?? mkdtempSync(join(base, 'mxfkit-bench-'));
mkdirSync(folder, { recursive: true });
process.chdir(folder);
if (!values.keep)
  process.on('exit', () => rmSync(folder, { recursive: true, force: true })).on('SIGINT', () => process.exit(1));

console.log(
  `${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}, files in ${folder}, medians of ${rounds}`,
);
console.log(peerVersions().join(', '));
if (baselineCli) console.log(`The baseline is ${baselineCli}`);

const resultsByCase = new Map();
for (const benchCase of allCases.filter(({ name }) => isChosen(name))) {
  resultsByCase.set(benchCase.name, runCase(baselineCli ? withBaseline(benchCase, baselineCli) : benchCase));
}
printRaces(resultsByCase);
freeDisk([]);
if (isChosen('service')) measureService(inputs, rounds);
if (isChosen('kernels')) measureKernels(inputs);
if (isChosen('browser')) await measureBrowser(inputs, rounds);

/** Only one case's inputs are kept at a time, so that a large scale still fits the RAM disk. */
function freeDisk(neededInputs) {
  if (!values.keep) inputs.removeAllBut(neededInputs);
}

function sizeOf(path) {
  if (!statSync(path).isDirectory()) return statSync(path).size;
  return readdirSync(path).reduce((sum, name) => sum + sizeOf(join(path, name)), 0);
}

function runCase(benchCase) {
  freeDisk(benchCase.inputs);
  const sizes = benchCase.inputs.map((name) => `${(sizeOf(inputs.make(name)) / 1e9).toFixed(2)} GB`);
  freeDisk(benchCase.inputs);
  const results = measure(benchCase, rounds);
  printCase(sizes.length > 0 ? `${benchCase.title} (${sizes.join(', ')})` : benchCase.title, results);
  return results;
}
