// The package, as its users get it.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { build, preview } from 'vite';
import { expect, test } from 'vitest';
import { launchChromium } from '../../scripts/chromium.js';
import { digest, scratchFolder, wrapped } from '../support/jobs.js';
import { fixture, fixturePath } from '../support/streams.js';
import { shell } from '../support/tools.js';

const ROOT = new URL('../..', import.meta.url).pathname;
const QUIETLY = '--no-audit --no-fund --loglevel=error';
const NODE_RELEASES = ['20.17', '22', '24', '26'];
/** Paths of Node binaries, one for each of NODE_RELEASES, separated as in PATH. */
const NODES = process.env.MXFKIT_NODES?.split(delimiter).filter(Boolean) ?? [];
const INPUTS = ['clip.m2v', 'clip.wav'].map(fixturePath);
const CAPTURE = fixturePath('capture.ts');

/** Packs a copy, since packing the checkout would build it again under the other tests. */
function installPacked(folder) {
  shell(
    folder,
    `mkdir copy app; cd "${ROOT}"; cp -r dist docs CHANGELOG.md README.md LICENSE package.json "${folder}/copy"`,
  );
  shell(join(folder, 'copy'), `npm pkg delete scripts; npm pack ${QUIETLY} --pack-destination ..`);
  shell(join(folder, 'app'), `npm init -y; npm install ${QUIETLY} ../mxfkit-*.tgz`);
  return join(folder, 'app');
}

/** The installed command and library each write the bytes that the source writes, and the package brings no tool. */
async function expectMainJob(app, { node = 'node', mxfkit = 'npx --no-install mxfkit' } = {}) {
  writeFileSync(
    join(app, 'job.mjs'),
    `import { wrap } from 'mxfkit/node';
    console.log(JSON.stringify(await wrap(${JSON.stringify(INPUTS)}, 'library.mxf', { name: 'Clip', reproducible: true })));`,
  );
  const commands = {
    'command.mxf': `${mxfkit} wrap "${INPUTS.join('" "')}" -o command.mxf --name Clip --reproducible --json`,
    'library.mxf': `"${node}" job.mjs`,
  };
  const expected = digest((await wrapped(INPUTS, { name: 'Clip' })).file);
  for (const [output, command] of Object.entries(commands)) {
    expect(JSON.parse(shell(app, command))).toMatchObject({ kernel: 'wasm', duration: 36 });
    expect(digest(readFileSync(join(app, output))), output).toBe(expected);
  }
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
  const installed = Object.keys({ ...dependencies, ...devDependencies }).filter((name) =>
    existsSync(join(app, 'node_modules', name)),
  );
  expect(installed).toEqual(Object.keys(dependencies));
}

/** The installed command and library each wrap a transport stream to PCM, in which FFmpeg finds the same peak level as in the source. */
async function expectTransportStreamToPcm(app) {
  writeFileSync(
    join(app, 'ingest.mjs'),
    `import { wrap } from 'mxfkit/node';
    await wrap(${JSON.stringify(CAPTURE)}, 'library-pcm.mxf', { audio: 'pcm', reproducible: true });`,
  );
  shell(
    app,
    `npx --no-install mxfkit wrap "${CAPTURE}" --audio pcm --reproducible -o command-pcm.mxf; node ingest.mjs`,
  );
  const expected = digest((await wrapped(CAPTURE, { audio: 'pcm' })).file);
  for (const output of ['command-pcm.mxf', 'library-pcm.mxf']) {
    expect(digest(readFileSync(join(app, output))), output).toBe(expected);
  }
  const codecs = shell(app, 'ffprobe -v error -show_entries stream=codec_name -of default=nw=1:nk=1 command-pcm.mxf');
  expect(codecs.split('\n', 2)).toEqual(['mpeg2video', 'pcm_s24le']);
  const peakOf = (input) => {
    const statistics = shell(app, `ffmpeg -nostdin -i "${input}" -map a:0 -af volumedetect -f null - 2>&1`);
    return Number(/max_volume: (\S+)/.exec(statistics)[1]);
  };
  expect(Math.abs(peakOf('command-pcm.mxf') - peakOf(CAPTURE))).toBeLessThan(0.2);
}

function expectVersion(app) {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
  const { writer } = JSON.parse(shell(app, 'npx --no-install mxfkit info command.mxf --json'));
  expect([shell(app, 'npx --no-install mxfkit --version').trim(), writer.version]).toEqual([version, version]);
  expect(readFileSync(join(app, 'node_modules/mxfkit/CHANGELOG.md'), 'utf8')).toContain(`## ${version}\n`);
}

test('from npm pack it does the main job, wraps a transport stream to PCM, and its exports and types are right', async () => {
  const folder = scratchFolder();
  const app = installPacked(folder);
  await expectMainJob(app);
  await expectTransportStreamToPcm(app);
  expectVersion(app);
  for (const name of ['tone.mp2', 'tone.ac3']) {
    shell(app, `npx --no-install mxfkit wrap "${fixturePath(name)}" --audio-rate 32k --reproducible -q -f -o pcm.mxf`);
    const { file } = await wrapped(fixturePath(name), { audioRate: 32000 });
    expect(digest(readFileSync(join(app, 'pcm.mxf'))), name).toBe(digest(file));
  }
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

test.for(NODE_RELEASES)('from npm pack it does the main job on Node %s', async (release, { skip }) => {
  const node = NODES.find((path) => execFileSync(path, ['--version']).toString().startsWith(`v${release}.`));
  if (!node && process.env.CI !== 'true') skip('MXFKIT_NODES does not have it');
  expect(node, `MXFKIT_NODES has no Node ${release}`).toBeDefined();
  await expectMainJob(installPacked(scratchFolder()), { node, mxfkit: `"${node}" node_modules/.bin/mxfkit` });
});

test('a stack trace shows the names that the source has', () => {
  const app = installPacked(scratchFolder());
  writeFileSync(
    join(app, 'fail.mjs'),
    `import { MemoryTarget, wrap } from 'mxfkit';
    await wrap(Buffer.from('not a stream '.repeat(20)), new MemoryTarget()).catch(({ stack }) => console.log(stack));`,
  );
  const stack = shell(app, 'node fail.mjs');
  // Rollup adds a suffix such as $1 where two modules use one name.
  const frames = stack.matchAll(/(\w+)(?:\$\d+)? \(.*node_modules\/mxfkit\//g);
  const names = [...frames].map(([, name]) => name);
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const source = files.map((name) => readFileSync(join(ROOT, 'src', name), 'utf8')).join('\n');
  const isReal = (name) => name.length > 2 && new RegExp(`\\b${name}\\b`).test(source);
  expect(names.length, stack).toBeGreaterThan(1);
  expect(names.filter(isReal)).toEqual(names);
});

test('from a git URL it builds itself, does the main job, and wraps a transport stream to PCM', async () => {
  const app = scratchFolder();
  shell(app, `npm init -y; npm install ${QUIETLY} "git+file://${ROOT}"`);
  await expectMainJob(app);
  await expectTransportStreamToPcm(app);
  expectVersion(app);
});

test('a Vite app decodes and resamples, and fetches a package only when it needs one', async () => {
  const folder = scratchFolder();
  const root = installPacked(folder);
  mkdirSync(join(root, 'public'));
  for (const name of ['tone.mp2', 'tone.ac3']) writeFileSync(join(root, 'public', name), fixture(name));
  writeFileSync(join(root, 'index.html'), '<script type="module" src="/main.js"></script>');
  writeFileSync(
    join(root, 'main.js'),
    `import { MemoryTarget, wrap } from 'mxfkit';
    globalThis.codecOf = async (name, audio) =>
      (await wrap(new URL(name, location), new MemoryTarget(), { audio })).tracks[0].codec;
    globalThis.rateOf = async (name, audioRate) =>
      (await wrap(new URL(name, location), new MemoryTarget(), { audioRate })).tracks[0].sampleRate;`,
  );
  await build({ root, logLevel: 'error', configFile: false });
  const server = await preview({ root, logLevel: 'error', configFile: false, preview: { host: '127.0.0.1', port: 0 } });
  const browser = await launchChromium(join(folder, 'profile'));
  try {
    const page = await browser.newPage();
    let scriptCount = 0;
    page.on('request', (request) => request.url().endsWith('.js') && scriptCount++);
    await page.goto(server.resolvedUrls.local[0]);
    const scriptsAtLoad = scriptCount;
    expect([await page.evaluate("codecOf('tone.mp2', 'copy')"), scriptCount]).toEqual(['mp2', scriptsAtLoad]);
    expect(await page.evaluate("Promise.all([codecOf('tone.mp2', 'pcm'), codecOf('tone.ac3', 'pcm')])")).toEqual([
      'pcm',
      'pcm',
    ]);
    expect(await page.evaluate("rateOf('tone.mp2', 32000)")).toBe(32000);
    expect(scriptCount).toBeGreaterThan(scriptsAtLoad);
  } finally {
    await Promise.all([browser.close(), server.close()]);
  }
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
    return output.map((chunk) => chunk.code ?? '').join('\n');
  };
  const whole = await bundleOf("import * as mxfkit from 'mxfkit'; globalThis.mxfkit = mxfkit;");
  const reading = await bundleOf(
    "import { openMxf } from 'mxfkit'; openMxf(new URL('/x.mxf', location)).then((file) => (document.title = `${file.duration} ${file.kernel}`));",
  );
  for (const phrase of ['an MXF item holds', 'closed-gop wrapping needs', 'index-temporal-offset']) {
    expect([whole.includes(phrase), reading.includes(phrase)], phrase).toEqual([true, false]);
  }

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
