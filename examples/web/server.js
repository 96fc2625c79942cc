// Serves the page on loopback, or with `--out FOLDER` writes it as static files.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const TYPES = { '.html': 'text/html; charset=utf-8', '.js': 'text/javascript', '.css': 'text/css' };

/** The packages that the library loads on first use, and those that they import, each with its module for browsers. */
const PACKAGES = {
  'mpg123-decoder': 'index.js',
  '@wasm-audio-decoders/common': 'index.js',
  '@eshaz/web-worker': 'browser.js',
  'simple-yenc': 'dist/esm.js',
  '@audio/decode-eac3': 'decode-eac3.js',
  '@alexanderolsen/libsamplerate-js': 'dist/libsamplerate.js',
  'hash-wasm': 'dist/index.esm.js',
};

/** A package's module, those in its `src` and its licences. */
function packageFiles([name, entry]) {
  const folder = here(`../../node_modules/${name}/`);
  const isNeeded = (path) => path === entry || /^(src.\w[\w.]*\.js|LICENSE.*)$/.test(path);
  const paths = readdirSync(folder, { recursive: true }).map((path) => path.replaceAll('\\', '/'));
  return paths.filter(isNeeded).map((path) => [`packages/${name}/${path}`, join(folder, path)]);
}

/** The resampler is a CommonJS file, which a browser cannot import as it is. */
const asEsModule = (code) => `const exports = {}, module = { exports };\n${code}\nexport default module.exports;\n`;

/** A Worker has no import map, so this does a bundler's job: it puts a path in place of each package's name. */
function contentsOf(path, file) {
  if (path.endsWith('/libsamplerate.js')) return asEsModule(readFileSync(file, 'utf8'));
  if (!/^(mxfkit|packages)\/.*\.js$/.test(path)) return readFileSync(file);
  const root = '../'.repeat(path.split('/').length - 1);
  const withPath = (statement, keyword, name) =>
    Object.hasOwn(PACKAGES, name) ? `${keyword}'${root}packages/${name}/${PACKAGES[name]}'` : statement;
  return Buffer.from(readFileSync(file, 'latin1').replace(/(from |import\()['"]([@\w/-]+)['"]/g, withPath), 'latin1');
}

/** Every file of the site, by its path there. Nothing else is served. */
function siteFiles() {
  const inFolder = (folder, prefix, pattern) =>
    readdirSync(here(folder)).flatMap((name) =>
      pattern.test(name) ? [[prefix + name, join(here(folder), name)]] : [],
    );
  return new Map([
    ...inFolder('site/', '', /\./),
    ...inFolder('../../dist/', 'mxfkit/', /^index\.js$/),
    ...inFolder('../../dist/chunks/', 'mxfkit/chunks/', /\.js$/),
    ...inFolder('../../node_modules/uplot/dist/', 'uplot/', /^uPlot\.(esm\.js|min\.css)$/),
    ...Object.entries(PACKAGES).flatMap(packageFiles),
    ...inFolder('../../test/fixtures/', 'samples/', /^(sample\.h264|clip\.wav)$/),
  ]);
}

export function startServer(port, headers = {}) {
  const files = siteFiles();
  const server = createServer(({ url }, response) => {
    const path = url.split('?')[0].slice(1) || 'index.html';
    const file = files.get(path);
    response.writeHead(file ? 200 : 404, {
      'Content-Type': TYPES[extname(file ?? '')] ?? 'application/octet-stream',
      ...headers,
    });
    response.end(file && contentsOf(path, file));
  });
  return new Promise((resolve, reject) => {
    server.on('error', reject).listen(port, '127.0.0.1', () => {
      resolve({ url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close().closeAllConnections() });
    });
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { port, out } = parseArgs({
    options: { port: { type: 'string', default: process.env.PORT ?? '8080' }, out: { type: 'string' } },
  }).values;
  for (const [path, file] of out ? siteFiles() : []) {
    mkdirSync(dirname(join(out, path)), { recursive: true });
    writeFileSync(join(out, path), contentsOf(path, file));
  }
  console.log(out ? `Wrote the page to ${out}` : `mxfkit is at ${(await startServer(Number(port))).url}`);
}
