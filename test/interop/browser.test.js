// What only Chromium has of the example page, or only its driver can show. web-page.test.js has the rest.
/* global window */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../examples/web/server.js';
import { launchChromium } from '../../scripts/chromium.js';
import { expectClean } from '../support/jobs.js';

const profile = mkdtempSync(join(tmpdir(), 'mxfkit-chromium-'));
let browser;
beforeAll(async () => void (browser = await launchChromium(profile)));
afterAll(async () => {
  await browser?.close();
  rmSync(profile, { recursive: true, force: true });
});

async function openPage(headers) {
  const [server, page] = [await startServer(0, headers), await browser.newPage()];
  const [errors, requests] = [[], []];
  page.on('pageerror', (error) => errors.push(error)).on('request', (request) => requests.push(request));
  onTestFinished(async () => {
    await page.close();
    server.close();
    expect(errors).toEqual([]);
    expect(requests.length).toBeGreaterThan(0);
    expect(requests.filter((request) => request.method() !== 'GET' || !request.url().includes(server.url))).toEqual([]);
  });
  await page.goto(server.url);
  return page;
}

describe('the page', () => {
  test('writes straight to a file that the user chooses, and asks no server for anything but its own files', async () => {
    const page = await openPage();
    await page.evaluate(async () => {
      const handle = await (await navigator.storage.getDirectory()).getFileHandle('chosen.mxf', { create: true });
      // No driver can answer the system's dialogue.
      window.showSaveFilePicker = async () => handle;
    });
    await page.click('#sample');
    await page.click('#write-to-disk');
    await page.waitForSelector('#result-report .valid');
    expect(await page.innerText('#result-text')).toContain('Wrote chosen.mxf');
    const bytes = await page.evaluate(async () => {
      const file = await (await window.showSaveFilePicker()).getFile();
      return new Uint8Array(await file.arrayBuffer());
    });
    await expectClean(bytes);
  });

  test('falls back to the js kernel under a policy that forbids WebAssembly', async () => {
    const page = await openPage({ 'Content-Security-Policy': "script-src 'self'" });
    await page.click('#sample');
    await page.click('#write');
    await expect.poll(() => page.textContent('#result-text'), { timeout: 60_000 }).toContain('on the js kernel');
  });
});
