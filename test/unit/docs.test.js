// Runs the manual's examples, and checks its links, options and codes against the program.
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { probe, validate } from 'mxfkit/node';
import { RULES } from '../../src/formats/mxf/validate/rules.ts';
import { workplace } from '../support/cli.js';
import { wrapped } from '../support/jobs.js';
import { BLOCKS, headingsIn, PAGES, PEERS_PAGE, read, ROOT, S3_RECIPE, withoutCode } from '../support/manual.js';
import { fixture, mpeg2, wav, XDCAM } from '../support/streams.js';

const mxfOf = async (inputs, options) => (await wrapped(inputs, options)).file;

const clip = [fixture('clip.m2v'), fixture('clip.wav')];
const xdcam = [mpeg2(['IPBB'], XDCAM), wav(7680)];
/** The inputs that the examples name. */
const FILES = {
  'programme.m2v': clip[0],
  'programme.wav': clip[1],
  'programme.mxf': await mxfOf(clip),
  'reel-1.mxf': await mxfOf(clip, { end: 7 }),
  'reel-2.mxf': await mxfOf(clip, { start: 7 }),
  'capture.ts': fixture('capture.ts'),
  'camera.mov': fixture('camera.mov'),
  'hd.m2v': xdcam[0],
  'stereo.wav': xdcam[1],
  'as10.mxf': await mxfOf(xdcam, { profile: 'as10', metadata: { MainTitle: 'Evening news' } }),
  'programme.scc': 'Scenarist_SCC V1.0\n\n01:00:00:02\t9420 c8e9 942f\n',
};
/** The example of a repair makes this one first. */
const DAMAGED_FILE = 'cut-off.mxf';

/** What a browser's user would pick. */
const PICKERS = `
  const { openAsBlob, createWriteStream } = await import('node:fs');
  const { Writable } = await import('node:stream');
  globalThis.showOpenFilePicker = () => [{ getFile: () => openAsBlob('programme.m2v') }];
  globalThis.showSaveFilePicker = ({ suggestedName }) => ({
    createWritable() {
      const file = Writable.toWeb(createWriteStream(suggestedName)).getWriter();
      return new WritableStream({ write: (chunk) => file.write(chunk.slice()), close: () => file.close() });
    },
  });`;

const { scripts } = JSON.parse(read('package.json'));
/** This run is `npm test`, after `npm ci`, so only `npm start` is left to try. */
const NPM = `npm() { if [ "$1" = start ]; then ln -s "${ROOT}dist" "${ROOT}test" .; ${scripts.start}; fi; }`;

const EXAMPLES = BLOCKS.filter(
  (block) => ['sh', 'js'].includes(block.language) && block.page !== PEERS_PAGE && block !== S3_RECIPE,
);
const METADATA_EXAMPLE = BLOCKS.find(({ language }) => language === 'json');

/** The paths that an example names as its outputs. */
const outputsOf = (code) => [...code.matchAll(/ -o ([^-\s]\S*)/g)].map(([, name]) => name);

test.each(EXAMPLES)('$page: $heading, in $language', async ({ language, code }) => {
  const { path, shell } = workplace();
  for (const [name, bytes] of Object.entries(FILES)) writeFileSync(path(name), bytes);
  mkdirSync(path('node_modules'));
  symlinkSync(ROOT, path('node_modules/mxfkit'));
  writeFileSync(path('example.mjs'), `${PICKERS}\n${code}`);
  const { status, stdout, stderr } = shell(
    language === 'js' ? `"${process.execPath}" example.mjs` : `set -eo pipefail; ${NPM}\n${code}`,
  );
  expect(status, stderr).toBe(0);
  expect(stdout + stderr).not.toMatch(/undefined|unknown-option/);

  const names = readdirSync(path('.'));
  const isWritten = (output) => names.includes(output) || names.includes(output.replace('.mxf', '-001.mxf'));
  expect(outputsOf(code).filter((output) => !isWritten(output))).toEqual([]);

  const isChanged = (name) => !FILES[name]?.equals(readFileSync(path(name)));
  const written = names.filter((name) => name.endsWith('.mxf') && name !== DAMAGED_FILE && isChanged(name));
  const namedCount = outputsOf(code).filter((output) => output.endsWith('.mxf')).length;
  expect(written.length).toBeGreaterThanOrEqual(namedCount);
  for (const name of written) expect((await validate(path(name))).valid, name).toBe(true);
});

test('the example of descriptive metadata is all that UK DPP requires, and comes back as it is', async () => {
  const fields = JSON.parse(METADATA_EXAMPLE.code);
  const threeMinutes = mpeg2(Array(900).fill('IPPPP'), { sizeOf: () => 60 });
  const wrapWith = (metadata) => mxfOf(threeMinutes, { timecode: '09:59:30:00', metadata });
  expect((await probe(await wrapWith(METADATA_EXAMPLE.code))).metadata).toMatchObject(fields);

  expect(Object.keys(fields)).toHaveLength(24);
  for (const name of Object.keys(fields)) {
    await expect(wrapWith({ ...fields, [name]: undefined }), name).rejects.toMatchObject({
      code: 'invalid-metadata',
      message: expect.stringContaining(name),
    });
  }
});

test('no code block is left out', () => {
  const isDiagram = ({ page, language }) => page === 'docs/architecture.md' && language === 'text';
  // docs-s3.test.js runs the recipe, and test/interop/peer-commands.test.js every block of its page.
  const isRun = (block) => [...EXAMPLES, METADATA_EXAMPLE, S3_RECIPE].includes(block) || block.page === PEERS_PAGE;
  expect(BLOCKS.filter((block) => !isRun(block) && !isDiagram(block))).toEqual([]);
  expect(EXAMPLES.length).toBeGreaterThan(30);

  const unparsedBlock = /```|~~~|<pre|\n\n(?: {4}|\t)/;
  expect(PAGES.filter((page) => unparsedBlock.test(withoutCode(read(page))))).toEqual([]);
});

test('every npm script that the manual names exists', () => {
  const named = PAGES.flatMap((page) => [...read(page).matchAll(/npm run ([\w:-]+)/g)].map(([, name]) => name));
  expect(named.length).toBeGreaterThan(5);
  expect(named.filter((name) => !(name in scripts))).toEqual([]);
});

test('the page on the command line names every option, and no other', () => {
  const flagsIn = (text) => [...new Set(text.match(/(?<![\w-])--[a-z][a-z-]*/g))].sort();
  const { run } = workplace();
  const commands = ['', 'wrap', 'info', 'unwrap', 'remux', 'edit', 'validate', 'repair'];
  const help = commands.map((command) => run(`${command} --help`.trim()).stdout).join('');
  expect(flagsIn(help).length).toBeGreaterThan(40);
  expect(flagsIn(read('docs/cli.md'))).toEqual(flagsIn(help));
});

/** The anchor that GitHub gives a heading. */
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

/** `path` is from the top of the repository, and may have an anchor. */
function leadsSomewhere(path) {
  const [file, anchor] = path.split('#');
  if (!existsSync(ROOT + file)) return false;
  return !anchor || headingsIn(read(file)).map(anchorOf).includes(anchor);
}

function linksOf(page) {
  const targets = [...withoutCode(read(page)).matchAll(/\]\(([^)\s]+)/g)].map(([, target]) => target);
  const fromTop = (target) => (target.startsWith('#') ? page + target : join(dirname(page), target));
  return targets.filter((target) => !target.includes('://')).map((target) => ({ page, path: fromTop(target) }));
}

function sourceText() {
  return readdirSync(`${ROOT}src`, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => read(`src/${name}`))
    .join();
}

test('every link leads to a file and a heading, and the README lists every page', () => {
  const links = [...PAGES, 'CHANGELOG.md', 'examples/ingest-farm/README.md', 'examples/web/README.md'].flatMap(linksOf);
  expect(links.length).toBeGreaterThan(300);
  expect(links.filter(({ path }) => !leadsSomewhere(path))).toEqual([]);

  const listed = linksOf('README.md').map(({ path }) => path);
  expect(PAGES.filter((page) => !listed.includes(page))).toEqual(['README.md']);
});

test('every page that the source names exists', () => {
  const named = sourceText().match(/docs\/[\w-]+\.md(#[\w-]+)?/g);
  expect(named.length).toBeGreaterThan(5);
  expect(named.filter((path) => !leadsSomewhere(path))).toEqual([]);
});

test('every rule, error and diagnostic is documented', () => {
  for (const [rule, [severity]] of Object.entries(RULES))
    expect(read('docs/validation.md')).toContain(`| \`${rule}\` | ${severity} |`);
  const source = sourceText();
  const used = [...source.matchAll(/(?:\.warn|\.inform|\.error|MxfError)\(\s*'([a-z-]+)'/g)].map(([, code]) => code);
  expect(used.length).toBeGreaterThan(100);
  expect(used.filter((code) => !read('docs/errors.md').includes(`\`${code}\``))).toEqual([]);
});
