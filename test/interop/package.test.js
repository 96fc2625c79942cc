// The package, as its users get it.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, preview } from 'vite';
import { expect, test } from 'vitest';
import { launchChromium } from '../../scripts/chromium.js';
import { scratchFolder } from '../support/jobs.js';
import { fixture, fixturePath } from '../support/streams.js';
import { shell } from '../support/tools.js';

const ROOT = new URL('../..', import.meta.url).pathname;
const QUIETLY = '--no-audit --no-fund --loglevel=error';

/** Packs a copy, since packing the checkout would build it again under the other tests. */
function installPacked(folder) {
  shell(folder, `mkdir copy app; cd "${ROOT}"; cp -r dist docs README.md LICENSE package.json "${folder}/copy"`);
  shell(join(folder, 'copy'), `npm pkg delete scripts; npm pack ${QUIETLY} --pack-destination ..`);
  shell(join(folder, 'app'), `npm init -y; npm install ${QUIETLY} ../mxfkit-*.tgz`);
  return join(folder, 'app');
}

function expectMainJob(app) {
  const inputs = ['clip.m2v', 'clip.wav'].map(fixturePath);
  writeFileSync(
    join(app, 'job.mjs'),
    `import { wrap } from 'mxfkit/node'; console.log(JSON.stringify(await wrap(${JSON.stringify(inputs)}, 'b.mxf')));`,
  );
  for (const command of [`npx --no-install mxfkit wrap "${inputs.join('" "')}" -o a.mxf --json`, 'node job.mjs']) {
    expect(JSON.parse(shell(app, command))).toMatchObject({ kernel: 'wasm', duration: 36 });
  }
  expect(readdirSync(join(app, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual(['mxfkit']);
}

test('from npm pack it does the main job, and its exports and types are right', () => {
  const folder = scratchFolder();
  const app = installPacked(folder);
  expectMainJob(app);
  shell(
    ROOT,
    `npx publint run --strict "${folder}"/mxfkit-*.tgz; npx attw --profile esm-only "${folder}"/mxfkit-*.tgz`,
  );
  const compile = (entry, libraries) => {
    writeFileSync(
      join(app, 'use.mts'),
      `import { openMxf, type Packet } from '${entry}';\nfor await (const packet of (await openMxf(new Uint8Array())).packets()) { const one: Packet = packet; ${libraries.includes('dom') ? 'new EncodedVideoChunk(one);' : ''} }`,
    );
    return shell(
      app,
      `"${ROOT}node_modules/.bin/tsc" --noEmit --strict --module nodenext --target es2022 --typeRoots "${ROOT}node_modules/@types" ${libraries} use.mts`,
    );
  };
  expect([
    compile('mxfkit/node', '--lib es2023 --types node'),
    compile('mxfkit', '--lib es2023,dom --types estree'),
  ]).toEqual(['', '']);
});

test('from a git URL it builds itself and does the main job', () => {
  const app = scratchFolder();
  shell(app, `npm init -y; npm install ${QUIETLY} "git+file://${ROOT}"`);
  expectMainJob(app);
});

test('a Vite app builds and runs with it, and carries no writer if it only reads', async () => {
  const folder = scratchFolder();
  const root = installPacked(folder);
  mkdirSync(join(root, 'public'));
  writeFileSync(join(root, 'public/x.mxf'), fixture('ffmpeg.mxf'));
  writeFileSync(join(root, 'index.html'), '<script type="module" src="/main.js"></script>');
  const bundleOf = async (code) => {
    writeFileSync(join(root, 'main.js'), code);
    const { output } = await build({ root, logLevel: 'error', configFile: false, build: { modulePreload: false } });
    return readFileSync(join(root, 'dist', output[0].fileName), 'utf8');
  };
  const whole = await bundleOf("import * as mxfkit from 'mxfkit'; globalThis.mxfkit = mxfkit;");
  const reading = await bundleOf(
    "import { openMxf } from 'mxfkit'; openMxf(new URL('/x.mxf', location)).then((file) => (document.title = `${file.duration} ${file.kernel}`));",
  );
  for (const phrase of ['an MXF item holds', 'closed-gop wrapping needs', 'index-temporal-offset'])
    expect([whole.includes(phrase), reading.includes(phrase)]).toEqual([true, false]);

  const [server, browser] = [
    await preview({ root, logLevel: 'error', configFile: false, preview: { host: '127.0.0.1', port: 0 } }),
    await launchChromium(join(folder, 'profile')),
  ];
  try {
    const page = await browser.newPage();
    await page.goto(server.resolvedUrls.local[0]);
    await expect.poll(() => page.title(), { timeout: 20_000 }).toBe('26 wasm');
  } finally {
    await Promise.all([browser.close(), server.close()]);
  }
});
