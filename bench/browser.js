// Wraps the large input in Chromium, from a File to a file of the origin's private file system. It is slow, so it runs once.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import { startServer } from '../examples/web/server.js';
import { findChromium, launchChromium } from '../scripts/chromium.js';

/* global document */
async function wrapInPage([kernel, isStored]) {
  const { wrap } = await import('/mxfkit/index.js');
  const handle = await (await navigator.storage.getDirectory()).getFileHandle('out.mxf', { create: true });
  const start = performance.now();
  const output = isStored ? await handle.createWritable() : { write() {} };
  const result = await wrap([...document.querySelector('#inputs').files], output, { kernel });
  const seconds = (performance.now() - start) / 1000;
  return {
    seconds,
    kernel: result.kernel,
    duration: result.duration,
    isWhole: !isStored || (await handle.getFile()).size === result.bytes,
  };
}

export async function measureBrowser({ make, frames }) {
  if (!findChromium()) return [['chromium is not on PATH', '', '', '']];
  const [server, browser] = [await startServer(0), await launchChromium(resolve('profile'))];
  try {
    const page = await browser.newPage();
    await page.goto(server.url);
    await page.evaluate(() =>
      document.body.replaceChildren(
        Object.assign(document.createElement('input'), { id: 'inputs', type: 'file', multiple: true }),
      ),
    );
    await page.setInputFiles(
      '#inputs',
      [make('hd.m2v'), make('stereo.wav')].map((name) => resolve(name)),
    );
    const rows = [];
    for (const isStored of [true, false]) {
      let first;
      for (const kernel of ['wasm', 'js']) {
        const { seconds, ...result } = await page.evaluate(wrapInPage, [kernel, isStored]);
        assert.deepEqual(result, { kernel, duration: frames, isWhole: true });
        rows.push([
          kernel,
          `${seconds.toFixed(1)} s`,
          (seconds / (first ??= seconds)).toFixed(2),
          isStored ? 'FileSystemWritableFileStream' : 'discarded',
        ]);
      }
    }
    return rows;
  } finally {
    await browser.close();
    server.close();
  }
}
