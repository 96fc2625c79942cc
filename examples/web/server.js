// Serves the page on loopback, or with `--out FOLDER` writes it as static files.
import { copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const TYPES = { '.html': 'text/html; charset=utf-8', '.js': 'text/javascript', '.css': 'text/css' };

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
    ...inFolder('../../test/fixtures/', 'samples/', /^(sample\.h264|clip\.wav)$/),
  ]);
}

export function startServer(port, headers = {}) {
  const files = siteFiles();
  const server = createServer(({ url }, response) => {
    const file = files.get(url.split('?')[0].slice(1) || 'index.html');
    response.writeHead(file ? 200 : 404, {
      'Content-Type': TYPES[extname(file ?? '')] ?? 'application/octet-stream',
      ...headers,
    });
    response.end(file && readFileSync(file));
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
    copyFileSync(file, join(out, path));
  }
  console.log(out ? `Wrote the page to ${out}` : `mxfkit is at ${(await startServer(Number(port))).url}`);
}
