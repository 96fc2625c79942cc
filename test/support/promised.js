// Lists what a built checkout promises, one line for each thing that a program could rely on.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisedTypes } from './promised-types.js';
import { fixturePath } from './streams.js';

const [VIDEO, SOUND, CAPTURE, FOREIGN] = ['clip.m2v', 'clip.wav', 'capture.ts', 'ffmpeg.mxf'].map(fixturePath);

/** Commands whose JSON is listed, by the name that their lines get. They run in this order, in one folder. */
const JSON_COMMANDS = {
  wrap: ['wrap', VIDEO, SOUND, '-o', 'a.mxf', '--name', 'A', '--end', '20'],
  'wrap --each': ['wrap', CAPTURE, 'missing.ts', '--each', '-o', 'each'],
  'wrap --split': ['wrap', VIDEO, '--split', '20', '--checksum', 'md5', '-o', 'split.mxf'],
  info: ['info', 'a.mxf'],
  'info STREAM': ['info', CAPTURE],
  'info FILE...': ['info', 'a.mxf', 'missing.mxf'],
  'info --frames': ['info', 'a.mxf', '--frames'],
  'info --klv': ['info', 'a.mxf', '--klv'],
  unwrap: ['unwrap', 'a.mxf', '-o', 'tracks'],
  validate: ['validate', FOREIGN],
  'validate FILE...': ['validate', VIDEO, 'missing.mxf'],
  repair: ['repair', 'a.mxf', '-o', 'repaired.mxf'],
  remux: ['remux', 'a.mxf', '-o', 'a.mp4'],
  edit: ['edit', 'a.mxf', '--name', 'B'],
};

/** Each command, its flags with whether they take a value, and the choices that its help lists. */
function promisedFlags(run) {
  const commandList = run(['--help']).split('Commands:')[1].split('\n\n')[0];
  const commands = commandList.match(/(?<=^ {2})\w+/gm).filter((command) => command !== 'help');
  return commands.flatMap((command) => {
    const paragraphs = run([command, '--help']).split(/\n(?= {2}-)/);
    const options = paragraphs.slice(1).map((text) => text.replace(/\s+/g, ' '));
    return options.flatMap(flagsOfOption).map((flag) => `flag ${command} ${flag}`);
  });
}

function flagsOfOption(help) {
  const [, short, long, value] = /^ (?:(-\w), )?(--[\w-]+)( <)?/.exec(help);
  const choices = /\(choices: ([^)]*)/.exec(help)?.[1].match(/(?<=")[\w-]+(?=")/g) ?? [];
  const spellings = [short, long].filter(Boolean).map((flag) => (value ? `${flag} VALUE` : flag));
  return [...spellings, ...choices.map((choice) => `${long} ${choice}`)];
}

/** The path and type of each value in some JSON. */
function fieldsOf(value, path) {
  if (Array.isArray(value)) return [`${path}: list`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (value === null || typeof value !== 'object') return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([name, field]) => fieldsOf(field, `${path}.${name}`));
}

/** A release that lacks one of the commands prints nothing for it, and so promises nothing. */
function promisedJson(run) {
  return Object.entries(JSON_COMMANDS).flatMap(([name, words]) => {
    const printed = run([...words, '--json']);
    return printed ? fieldsOf(JSON.parse(printed), '$').map((field) => `json ${name} ${field}`) : [];
  });
}

/** The error codes, diagnostic codes and rules that the first column of a page's tables gives, and the source has. */
function promisedCodes(root) {
  const files = readdirSync(join(root, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const source = files.map((name) => readFileSync(join(root, 'src', name), 'utf8')).join('\n');
  const namesIn = (page) => {
    const firstCells = readFileSync(join(root, 'docs', page), 'utf8').match(/^\| [^|]+/gm);
    return firstCells.join('').match(/(?<=`)[a-z][a-z\d-]+(?=`)/g);
  };
  const linesOf = (kind, names) =>
    names.filter((name) => source.includes(`'${name}'`)).map((name) => `${kind} ${name}`);
  return [
    ...linesOf('code', ['invalid-argument', ...namesIn('errors.md')]),
    ...linesOf('rule', namesIn('validation.md')),
  ];
}

export function promisesOf(root) {
  const { bin } = JSON.parse(readFileSync(join(root, 'package.json')));
  const cwd = mkdtempSync(join(tmpdir(), 'mxfkit-'));
  const run = (words) =>
    spawnSync(process.execPath, [join(root, bin.mxfkit), ...words], { cwd, encoding: 'utf8' }).stdout;
  try {
    const types = promisedTypes(join(root, 'dist'));
    return new Set([...types, ...promisedFlags(run), ...promisedJson(run), ...promisedCodes(root)]);
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const RELEASES = new URL('../promised/releases/', import.meta.url).pathname;

export const releaseFile = (version) => join(RELEASES, `${version}.txt`);

/** The lines that each release added, by its version. */
export function releasedPromises() {
  const versions = readdirSync(RELEASES).map((name) => name.replace(/\.txt$/, ''));
  const linesOf = (version) => readFileSync(releaseFile(version), 'utf8').split('\n').filter(Boolean);
  return Object.fromEntries(versions.map((version) => [version, linesOf(version)]));
}
