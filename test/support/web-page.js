// Uses the example page as a person would, with the same calls in Chromium and in Firefox.
/* global document, window */
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { startServer } from '../../examples/web/server.js';
import { launchChromium } from '../../scripts/chromium.js';
import { launchFirefox } from './browsers.js';
import { Marionette } from './marionette.js';

const WAIT = { timeout: 60_000, interval: 50 };
/** WebDriver's codes for keys that are no characters. */
const KEYS = { Tab: '\uE004', Enter: '\uE007', ArrowLeft: '\uE012', ArrowRight: '\uE014' };

async function driveChromium(_, profile, downloads) {
  const browser = await launchChromium(profile);
  const page = await browser.newPage();
  return {
    goto: (url) => page.goto(url),
    evaluate: (action, argument) => page.evaluate(action, argument),
    click: (selector) => page.click(selector),
    press: (key) => page.keyboard.press(key),
    setFiles: (selector, paths) => page.setInputFiles(selector, paths),
    resize: (width, height) => page.setViewportSize({ width, height }),
    screenshot: (path) => page.screenshot({ path, fullPage: true }),
    async download(selector, name) {
      const [download] = await Promise.all([page.waitForEvent('download'), page.click(selector)]);
      await download.saveAs(join(downloads, name));
    },
    close: () => browser.close(),
  };
}

/** Firefox runs no Web Audio without a device, so it gets a sound server of its own, whose one device plays to nowhere. */
async function startSoundServer(folder) {
  const socket = join(folder, 'sound');
  const modules = ['module-null-sink norewinds=1', `module-native-protocol-unix auth-anonymous=1 socket=${socket}`];
  const options = [
    '-n',
    '--exit-idle-time=-1',
    '--use-pid-file=no',
    '--disable-shm=yes',
    ...modules.map((module) => `--load=${module}`),
  ];
  const env = { PATH: process.env.PATH, HOME: folder, XDG_RUNTIME_DIR: folder };
  const server = spawn('pulseaudio', options, { stdio: 'ignore', env });
  await vi.waitUntil(() => existsSync(socket), WAIT);
  return { address: `unix:${socket}`, close: () => server.kill() };
}

async function driveFirefox(url, profile, downloads) {
  const preferences = {
    'marionette.port': 0,
    'browser.download.folderList': 2,
    'browser.download.dir': downloads,
    'browser.download.alwaysOpenPanel': false,
  };
  const sound = await startSoundServer(profile);
  const env = { PULSE_SERVER: sound.address };
  const closeFirefox = await launchFirefox(new URL(url), profile, { args: ['--marionette'], preferences, env });
  const client = await Marionette.connect(profile);
  const find = async (value) => Object.values(await client.send('FindElement', { using: 'css selector', value }))[0];
  const click = async (selector) => client.send('ElementClick', { id: await find(selector) });
  return {
    goto: (url) => client.send('Navigate', { url }),
    evaluate: (action, argument = null) =>
      client.send('ExecuteScript', { script: `return (${action})(arguments[0]);`, args: [argument] }),
    click,
    press(key) {
      const actions = ['keyDown', 'keyUp'].map((type) => ({ type, value: KEYS[key] ?? key }));
      return client.send('PerformActions', { actions: [{ type: 'key', id: 'keyboard', actions }] });
    },
    setFiles: async (selector, paths) =>
      client.send('ElementSendKeys', { id: await find(selector), text: paths.join('\n') }),
    resize: (width, height) => client.send('SetWindowRect', { width, height }),
    screenshot: async (path) => writeFileSync(path, await client.send('TakeScreenshot', { full: true }), 'base64'),
    async download(selector, name) {
      await click(selector);
      // Firefox makes an empty file at once, and fills a part file that then takes its place.
      const isWhole = () => existsSync(join(downloads, name)) && statSync(join(downloads, name)).size > 0;
      await vi.waitUntil(() => isWhole() && !readdirSync(downloads).some((file) => file.endsWith('.part')), WAIT);
    },
    close: () => closeFirefox().finally(sound.close),
  };
}

const DRIVERS = { Chromium: driveChromium, Firefox: driveFirefox };

export class WebPage {
  #folder;
  #server;

  static async start(browserName) {
    const page = new WebPage();
    page.#folder = mkdtempSync(join(tmpdir(), 'mxfkit-page-'));
    page.#server = await startServer(0);
    const folders = ['profile', 'downloads'].map((name) => join(page.#folder, name));
    for (const folder of folders) mkdirSync(folder);
    page.driver = await DRIVERS[browserName](page.#server.url, ...folders);
    await page.driver.resize(1280, 900);
    return page;
  }

  async close() {
    await this.driver.close();
    this.#server.close();
    // A browser's other processes may still be writing to the profile.
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 10 });
  }

  /** Loads the page afresh, and notes from then on every error that it does not catch. */
  async load(url = this.#server.url) {
    await this.driver.goto(url);
    await this.driver.evaluate(() => {
      const note = (text) => document.documentElement.setAttribute('data-uncaught', text);
      window.addEventListener('error', ({ message }) => note(message));
      window.addEventListener('unhandledrejection', ({ reason }) => note(String(reason?.message)));
      window.addEventListener('securitypolicyviolation', ({ blockedURI }) => note(`blocked ${blockedURI}`));
    });
  }

  uncaughtError() {
    return this.driver.evaluate(() => document.documentElement.getAttribute('data-uncaught'));
  }

  /** What can be read of an element, which is nothing if it is hidden. */
  text(selector) {
    return this.driver.evaluate((query) => {
      const element = document.querySelector(query);
      return element?.checkVisibility() ? element.innerText : '';
    }, selector);
  }

  property(selector, name) {
    return this.driver.evaluate(([query, key]) => document.querySelector(query)[key], [selector, name]);
  }

  isShown(selector) {
    return this.driver.evaluate((query) => document.querySelector(query)?.checkVisibility() ?? false, selector);
  }

  waitFor(selector) {
    return vi.waitFor(async () => {
      if (!(await this.isShown(selector))) throw new Error(`${selector} is not shown in: ${await this.text('main')}`);
    }, WAIT);
  }

  async click(selector) {
    await this.waitFor(selector);
    await this.driver.click(selector);
  }

  async press(...keys) {
    for (const key of keys) await this.driver.press(key);
  }

  /** Gives a value to a control, which must be one that the user could reach. */
  async set(selector, value) {
    await this.waitFor(selector);
    await this.driver.evaluate(
      ([query, text]) => {
        const control = document.querySelector(query);
        control.value = text;
        if (control.value !== text || control.selectedOptions?.[0].disabled)
          throw new Error(`${query} refuses ${text}`);
        for (const type of ['input', 'change']) control.dispatchEvent(new window.Event(type, { bubbles: true }));
      },
      [selector, String(value)],
    );
  }

  async open(...paths) {
    await this.load();
    await this.driver.setFiles('#files', paths);
    await this.waitFor('#workspace');
  }

  /** Sets the options by their names, presses Write, and waits for the result or the refusal. */
  async write(options = {}) {
    for (const [name, value] of Object.entries(options)) await this.set(`#output-form [name=${name}]`, value);
    await this.click('#write');
    await this.waitFor('#result:not([hidden]), #write-error:not([hidden])');
    await vi.waitUntil(async () => !(await this.isShown('#write-job')), WAIT);
  }

  /** Follows a link to a file, by default the first output, and gives the path of the download. */
  async save(selector = '#downloads a') {
    const refusal = await this.text('#write-error');
    if (refusal) throw new Error(refusal);
    await this.waitFor(selector);
    const name = await this.property(selector, 'download');
    const path = join(this.#folder, 'downloads', name);
    rmSync(path, { force: true });
    await this.driver.download(selector, name);
    return path;
  }
}
