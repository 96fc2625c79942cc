/* global document, VideoDecoder, VideoEncoder, VideoFrame, EncodedVideoChunk, OffscreenCanvas, reportError */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../examples/web/server.js';
import { launchChromium } from '../../scripts/chromium.js';
import { digest, expectClean, KERNELS, wrapped } from '../support/jobs.js';
import { ffprobed, fixture, fixturePath, mpeg2, unitsOf } from '../support/streams.js';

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
  // Vitest rewrites import() in the functions that are sent to the page, so this one goes as text.
  await page.evaluate("import('/mxfkit/index.js').then((library) => void (self.mxfkit = library))");
  return page;
}

async function wrapSamples(kernel) {
  const { wrap, validate, openMxf } = globalThis.mxfkit;
  const inputs = await Promise.all(
    ['sample.h264', 'clip.wav'].map(async (name) => (await fetch(`/samples/${name}`)).blob()),
  );
  const handle = await (await navigator.storage.getDirectory()).getFileHandle('test.mxf', { create: true });
  const result = await wrap(inputs, await handle.createWritable(), { kernel, reproducible: true });
  const file = await handle.getFile();
  return {
    kernel: result.kernel,
    valid: (await validate(file)).valid,
    duration: (await openMxf(file)).duration,
    bytes: [...new Uint8Array(await file.arrayBuffer())],
  };
}

const inNode = async () => digest((await wrapped(['sample.h264', 'clip.wav'].map(fixture))).file);

describe('the library', () => {
  test.each(KERNELS)('gives the same bytes as Node on the %s kernel, in a page and in a Worker', async (kernel) => {
    const page = await openPage();
    const [worker] = page.workers().length > 0 ? page.workers() : [await page.waitForEvent('worker')];
    await worker.evaluate("import('/mxfkit/index.js').then((library) => void (self.mxfkit = library))");
    for (const place of [page, worker]) {
      const { bytes, ...result } = await place.evaluate(wrapSamples, kernel);
      expect([result, digest(Buffer.from(bytes))]).toEqual([{ kernel, valid: true, duration: 36 }, await inNode()]);
    }
  });

  test('falls back by itself under a policy that forbids WebAssembly', async () => {
    const page = await openPage({ 'Content-Security-Policy': "script-src 'self'" });
    await page.click('#sample');
    await page.click('#wrap-form .primary');
    await expect.poll(() => page.textContent('#result-text'), { timeout: 20_000 }).toContain('on the js kernel');
  });

  test('writes chunks from WebCodecs, and reads them back for its decoder', async () => {
    const page = await openPage();
    const fallback = unitsOf('pyramid.h264').map((unit, at) => [
      [...unit],
      ffprobed['pyramid.h264'].storedAt.indexOf(at),
    ]);
    const { source, times, bytes } = await page.evaluate(async (units) => {
      const { MxfWriter, MemoryTarget, openMxf } = globalThis.mxfkit;
      const target = new MemoryTarget();
      const writer = new MxfWriter(target, { editRate: 25 });
      const track = writer.addVideoTrack({ codec: 'avc' });
      const config = { codec: 'avc1.42001e', width: 64, height: 48, framerate: 25 };
      const canEncode = (await VideoEncoder.isConfigSupported(config)).supported;
      if (canEncode) {
        const encoder = new VideoEncoder({
          output: (chunk, metadata) => track.add(chunk, metadata),
          error: reportError,
        });
        const canvas = new OffscreenCanvas(64, 48);
        encoder.configure(config);
        for (let at = 0; at < 36; at++) {
          canvas.getContext('2d').fillRect(at, at, 5, 5);
          const frame = new VideoFrame(canvas, { timestamp: 40_000 * at });
          encoder.encode(frame, { keyFrame: at % 12 === 0 });
          frame.close();
        }
        await encoder.flush();
      }
      for (const [data, shown] of canEncode ? [] : units) {
        await track.add(
          new EncodedVideoChunk({
            type: shown % 12 ? 'delta' : 'key',
            timestamp: 40_000 * shown,
            data: new Uint8Array(data),
          }),
        );
      }
      await writer.finalize();
      const [video] = (await openMxf(target.bytes)).videoTracks;
      const times = [];
      const decoder = new VideoDecoder({
        output: (frame) => times.push(frame.timestamp) && frame.close(),
        error: reportError,
      });
      decoder.configure(await video.getDecoderConfig());
      for await (const packet of video.packets()) decoder.decode(new EncodedVideoChunk(packet));
      await decoder.flush();
      return { source: canEncode ? 'VideoEncoder' : 'a fixture', times, bytes: [...target.bytes] };
    }, fallback);
    console.info(`The chunks came from ${source}.`);
    expect(times).toEqual(Array.from({ length: 36 }, (_, at) => 40_000 * at));
    await expectClean(Buffer.from(bytes));
  });
});

describe('the page', () => {
  const give = (page, name, buffer) =>
    page.setInputFiles('#files', { name, mimeType: 'application/octet-stream', buffer });
  const finished = (page) => page.waitForSelector('#validation:not([hidden])');
  const saved = async (page, text) =>
    readFileSync(await (await Promise.all([page.waitForEvent('download'), page.click(`text=${text}`)]))[0].path());

  test('wraps the sample by keyboard, shows it, and saves it', async () => {
    const page = await openPage();
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    await page.waitForSelector('#wrap:not([hidden])');
    await page.keyboard.type('News');
    await page.keyboard.press('Enter');
    await finished(page);
    expect(await page.innerText('#inspect')).toMatch(/News[^]*36 frames at 25[^]*AVC, 384×216[^]*3 partitions/);
    expect(await page.innerText('#verdict')).toMatch(/^Valid/);
    await page.waitForSelector('#preview:not([hidden])');
    await page.press('#frame', 'ArrowRight');
    expect(await page.innerText('#frame-text')).toContain('00:00:00:01');
    await expectClean(await saved(page, 'Save sample.mxf'));
  });

  test("inspects another writer's file, and trims and unwraps it", async () => {
    const page = await openPage();
    await page.setInputFiles('#files', fixturePath('ffmpeg-avc.mxf'));
    await finished(page);
    expect(await page.innerText('#findings')).toContain('index-temporal-offset');
    await page.fill('#cut-form [name=start]', '14');
    await page.click('button[value=trim]');
    await expect.poll(() => page.innerText('#facts'), { timeout: 20_000 }).toMatch(/10 frames[^]*Pre-charge\s+2/);
    await finished(page);
    await page.click('button[value=unwrap]');
    expect((await saved(page, 'Save track-1.h264')).toString('hex', 0, 4)).toBe('00000001');
  });

  test('says what is wrong with an input or an option', async () => {
    const page = await openPage();
    await give(page, 'notes.txt', Buffer.from('some notes\n'.repeat(20)));
    await expect.poll(() => page.textContent('#error')).toMatch(/notes\.txt.*not recognised/);
    await give(page, 'clip.m2v', fixture('clip.m2v'));
    await page.fill('#wrap-form [name=timecode]', 'noon');
    await page.click('#wrap-form .primary');
    await expect.poll(() => page.textContent('#error')).toMatch(/"noon" is not a timecode/);
  });

  test('cancels a job', async () => {
    const page = await openPage();
    await give(page, 'long.m2v', Buffer.concat(Array(40_000).fill(mpeg2(['IPPPPPPPPP'], { sizeOf: () => 0 }))));
    await page.click('#wrap-form .primary');
    await page.click('#cancel');
    await page.waitForSelector('#job', { state: 'hidden' });
    expect([await page.isVisible('#result'), await page.isVisible('#error')]).toEqual([false, false]);
  });

  test('shows markup in a name as text', async () => {
    const page = await openPage();
    const name = '<img src=x onerror="document.title=1"><b>bold</b>';
    await give(page, '<i>x.mxf', (await wrapped(fixture('clip.m2v'), { name })).file);
    await finished(page);
    expect(await page.innerText('#inspect')).toContain(name);
    expect(
      await page.evaluate(() => [
        document.title,
        document.querySelectorAll('#facts img, #facts b, #file-name i').length,
      ]),
    ).toEqual(['mxfkit', 0]);
  });
});
