// Wraps the large input in Chromium, from a File to a file of the origin's private file system.
import { resolve } from 'node:path';
import { startServer } from '../examples/web/server.js';
import { findChromium, launchChromium } from '../scripts/chromium.js';
import { median } from './measure.js';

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

export async function measureBrowser({ make, frames }, rounds) {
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
    const rows = [true, false].flatMap((isStored) => ['wasm', 'js'].map((kernel) => ({ kernel, isStored, times: [] })));
    for (let round = 0; round < rounds; round++) {
      for (const { kernel, isStored, times } of rows) {
        const result = await page.evaluate(wrapInPage, [kernel, isStored]);
        if (result.kernel !== kernel || result.duration !== frames || !result.isWhole)
          throw new Error(`Wrong result: ${JSON.stringify(result)}`);
        times.push(result.seconds);
      }
    }
    return rows.map(({ kernel, isStored, times }, at) => [
      kernel,
      `${median(times).toFixed(3)} s`,
      (median(times) / median(rows[at & ~1].times)).toFixed(2),
      isStored ? 'FileSystemWritableFileStream' : 'discarded',
    ]);
  } finally {
    await browser.close();
    server.close();
  }
}
