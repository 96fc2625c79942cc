import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RULES } from '../../src/formats/mxf/validate/rules.ts';
import { workplace } from '../support/cli.js';
import { wrapped } from '../support/jobs.js';
import { fixture, mpeg2, wav, XDCAM } from '../support/streams.js';

const ROOT = new URL('../../', import.meta.url).pathname;
const read = (path) => readFileSync(ROOT + path, 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(`${ROOT}docs`)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const EXAMPLES = PAGES.flatMap((page) =>
  [...read(page).matchAll(/```(sh|js)\n([^]*?)```/g)].map(([, language, code]) => [
    page,
    code.split('\n')[0],
    language,
    code,
  ]),
);

const FILES = {
  'programme.m2v': fixture('clip.m2v'),
  'programme.wav': fixture('clip.wav'),
  'capture.ts': fixture('capture.ts'),
  'camera.mov': fixture('camera.mov'),
  'hd.m2v': mpeg2(['IPBB'], XDCAM),
  'stereo.wav': wav(7680),
  'programme.scc': 'Scenarist_SCC V1.0\n\n01:00:00:02\t9420 c8e9 942f\n',
};
/** What a browser's user would pick. */
const PICKERS = `
  const { openAsBlob } = await import('node:fs');
  globalThis.showOpenFilePicker = () => [{ getFile: () => openAsBlob('programme.m2v') }];
  globalThis.showSaveFilePicker = () => ({ createWritable: () => new WritableStream() });`;

test.each(EXAMPLES)('%s: %s', async (page, _, language, code) => {
  const { path, shell } = workplace();
  for (const [name, bytes] of Object.entries(FILES)) writeFileSync(path(name), bytes);
  if (page !== 'README.md')
    writeFileSync(path('programme.mxf'), (await wrapped([fixture('clip.m2v'), fixture('clip.wav')])).file);
  mkdirSync(path('node_modules'));
  symlinkSync(ROOT, path('node_modules/mxfkit'));
  writeFileSync(path('example.mjs'), `${PICKERS}\n${code}`);
  // This run is `npm test`, after `npm ci`, so only `npm start` is left to try.
  const npm = `npm() { if [ "$1" = start ]; then ln -s "${ROOT}dist" "${ROOT}test" .; ${JSON.parse(read('package.json')).scripts.start}; fi; }`;
  const { status, stderr } = shell(
    language === 'js' ? `"${process.execPath}" example.mjs` : `set -eo pipefail; ${npm}\n${code}`,
  );
  expect(status, stderr).toBe(0);
});

test('every rule, error and diagnostic is documented', () => {
  for (const [rule, [severity]] of Object.entries(RULES))
    expect(read('docs/validation.md')).toContain(`| \`${rule}\` | ${severity} |`);
  const source = readdirSync(`${ROOT}src`, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => read(`src/${name}`))
    .join();
  const used = [...source.matchAll(/(?:\.warn|\.inform|\.error|MxfError)\(\s*'([a-z-]+)'/g)].map(([, code]) => code);
  expect(used.length).toBeGreaterThan(100);
  expect(used.filter((code) => !read('docs/errors.md').includes(`\`${code}\``))).toEqual([]);
});
