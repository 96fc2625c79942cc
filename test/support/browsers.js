// Runs the checks of test/support/page in a real browser. Playwright cannot drive a stock Firefox, so nothing drives
// the page: it fetches each task from a server on loopback, and posts the outcome back.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { launchChromium } from '../../scripts/chromium.js';

const ROOT = new URL('../..', import.meta.url).pathname;
const FOLDERS = { dist: 'dist', fixtures: 'test/fixtures', page: 'test/support/page' };
const PAGE = '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/page/main.js"></script>';
/** The first check also waits for the browser to start. */
const CHECK_TIMEOUT_MS = 120_000;

function sendFile(path, request, response) {
  const bytes = readFileSync(path);
  const type = path.endsWith('.js') ? 'text/javascript' : 'application/octet-stream';
  const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
  if (!range) return response.writeHead(200, { 'Content-Type': type }).end(bytes);
  const first = Number(range[1]);
  const part = bytes.subarray(first, range[2] ? Number(range[2]) + 1 : undefined);
  const contentRange = `bytes ${first}-${first + part.length - 1}/${bytes.length}`;
  return response.writeHead(206, { 'Content-Type': type, 'Content-Range': contentRange }).end(part);
}

class CheckServer {
  #events = new EventEmitter();
  #server = createServer((request, response) => this.#respond(request, response));
  #task;

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return new URL(`http://127.0.0.1:${this.#server.address().port}/`);
  }

  async run(task) {
    this.#task = task;
    this.#events.emit('task');
    const [{ value, error }] = await once(this.#events, 'outcome', { signal: AbortSignal.timeout(CHECK_TIMEOUT_MS) });
    if (error) throw new Error(error);
    return value;
  }

  close() {
    this.#server.close().closeAllConnections();
  }

  async #respond(request, response) {
    const [, folder, ...rest] = request.url.split('/');
    if (request.url === '/') {
      // The page waits for its task, because the task sets its policy.
      if (!this.#task) await once(this.#events, 'task');
      const policy = this.#task.policy && { 'Content-Security-Policy': this.#task.policy };
      return response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8', ...policy }).end(PAGE);
    }
    if (request.url === '/task') return response.end(JSON.stringify(this.#task));
    if (request.url === '/outcome') {
      const outcome = await json(request);
      this.#task = undefined;
      this.#events.emit('outcome', outcome);
      return response.end();
    }
    const path = Object.hasOwn(FOLDERS, folder) && !rest.includes('..') && join(ROOT, FOLDERS[folder], ...rest);
    return path && existsSync(path) ? sendFile(path, request, response) : response.writeHead(404).end();
  }
}

async function openInChromium(url, profile) {
  const browser = await launchChromium(profile);
  const page = await browser.newPage();
  await page.evaluate(`location.href = '${url}'`);
  return () => browser.close();
}

/** Firefox calls its maker's servers as it starts. It gets the test's server as its proxy, which refuses them all. */
function offlinePreferences({ hostname, port }) {
  return {
    'network.proxy.type': 1,
    'network.proxy.http': hostname,
    'network.proxy.http_port': Number(port),
    'network.proxy.ssl': hostname,
    'network.proxy.ssl_port': Number(port),
    'network.proxy.allow_bypass': false,
    'network.proxy.failover_direct': false,
    'network.dns.disabled': true,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
    'datareporting.policy.dataSubmissionEnabled': false,
  };
}

/** Starts Firefox with `url`'s server as its proxy, and gives a function that ends it. */
export async function launchFirefox(url, profile, { args = [url.href], preferences, env } = {}) {
  const entries = Object.entries({ ...offlinePreferences(url), ...preferences });
  const lines = entries.map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`);
  writeFileSync(join(profile, 'user.js'), lines.join(''));
  const options = ['--headless', '--no-remote', '--profile', profile, ...args];
  const firefox = spawn(process.env.FIREFOX ?? 'firefox-esr', options, {
    stdio: 'ignore',
    env: { ...process.env, HOME: profile, ...env },
  });
  await once(firefox, 'spawn');
  const exited = once(firefox, 'exit');
  return async () => {
    firefox.kill();
    await exited;
  };
}

const OPENERS = { Chromium: openInChromium, Firefox: launchFirefox };
export const BROWSERS = Object.keys(OPENERS);

/**
 * Starts a browser. `run(check, input, { place, policy })` gives what that function of page/checks.js returns.
 * `place` is `page` or `worker`, and `policy` is the page's Content-Security-Policy.
 */
export async function startBrowser(name) {
  const server = new CheckServer();
  const profile = mkdtempSync(join(tmpdir(), 'mxfkit-browser-'));
  const closeBrowser = await OPENERS[name](await server.listen(), profile);
  return {
    run: (check, input, options) => server.run({ check, input, ...options }),
    async close() {
      await closeBrowser();
      server.close();
      // A browser's other processes may still be writing to the profile.
      rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}
