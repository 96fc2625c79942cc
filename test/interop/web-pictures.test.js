// The page's pictures of MPEG-2, in each browser.
/* global document */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { BROWSERS } from '../support/browsers.js';
import { pictures } from '../support/mxf.js';
import { mpeg2 } from '../support/streams.js';
import { shell } from '../support/tools.js';
import { WebPage } from '../support/web-page.js';

const folder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
const at = (name) => join(folder, name);
const eventually = (read) => expect.poll(read, { timeout: 30_000 });

/** The left half of a picture gives its frame's number in 32s, and the right half the rest, in steps of this size. */
const LUMA_STEP = 6;
const NUMBERED = `color=s=64x48:r=25,geq=cb=128:cr=128:lum='16+${LUMA_STEP}*if(lt(X,32),floor(N/32),mod(N,32))'`;
/** Twelve tiles over 598 frames, with a key picture at every twelfth frame. */
const WHOLE_STRIP = [0, 48, 96, 144, 192, 240, 300, 348, 396, 444, 492, 540];

beforeAll(() => {
  shell(
    folder,
    `ff -f lavfi -i "${NUMBERED}" -frames:v 598 -c:v mpeg2video -g 12 -bf 2 -sc_threshold 1000000000 -timecode 10:00:00:00 numbered.mov
     ff -i numbered.mov -c copy numbered.mxf
     ff -i numbered.mov -c copy numbered.m2v`,
  );
  writeFileSync(at('closed.m2v'), mpeg2(Array(3).fill('IBBPBB'), { closed: () => true }));
  const damaged = readFileSync(at('numbered.mxf'));
  const [{ value }] = pictures(damaged);
  value.fill(0xff, value.indexOf(Buffer.from([0, 0, 1, 3])) + 4);
  writeFileSync(at('damaged.mxf'), damaged);
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** Runs in the page. It gives the number that each picture has drawn in it. */
function drawnNumbers([selector, step]) {
  return [...document.querySelectorAll(`${selector}:not([hidden]) canvas`)].map((canvas) => {
    const digitAt = (x) => Math.round((canvas.getContext('2d').getImageData(x, 1, 1, 1).data[1] * 219) / 255 / step);
    return 32 * digitAt(1) + digitAt(6);
  });
}

describe.each(BROWSERS)('the pictures of MPEG-2 in %s', (browserName) => {
  let page;
  beforeAll(async () => {
    page = await WebPage.start(browserName);
  });
  afterEach(async () => expect(await page.uncaughtError()).toBeNull());
  afterAll(() => page?.close());

  const expectDrawn = (selector, numbers) =>
    eventually(() => page.driver.evaluate(drawnNumbers, [selector, LUMA_STEP])).toEqual(numbers);

  test.each(['numbered.mxf', 'numbered.mov'])('set the trim of %s', async (name) => {
    await page.open(at(name));
    await expectDrawn('.picture-tile', WHOLE_STRIP);
    await expectDrawn('.pictures-large button', [0, 0, 588]);
    expect(await page.text('.picture-tile:nth-child(3)')).toBe('10:00:03:21');

    await page.click('.picture-tile:nth-child(3)');
    await page.press('i', 'ArrowRight', 'ArrowRight', 'o');
    await expectDrawn('.pictures-large button', [192, 96, 192]);
    expect(await page.property('#output-form [name=start]', 'value')).toBe('96');
    expect(await page.property('#output-form [name=end]', 'value')).toBe('193');

    await page.set('#output-form [name=end]', '10:00:10:00');
    await eventually(() => page.text('.picture-last')).toBe('Last 10:00:09:24\nShows 9 frames earlier');
    await page.click('.pictures-bar button:last-child');
    await expectDrawn('.picture-tile', [96, 108, 120, 132, 144, 156, 168, 180, 192, 204, 216, 228]);
  });

  test('spread over a stream that does not state its length', async () => {
    await page.open(at('numbered.m2v'));
    await expectDrawn('.picture-tile', WHOLE_STRIP);
    await expectDrawn('.pictures-large button', [0, 0, 588]);
  });

  test('have their own timecodes where B pictures lead closed GOPs', async () => {
    await page.open(at('closed.m2v'));
    const labels = async () => (await page.text('.pictures-strip')).split(/\s+/);
    await eventually(labels).toEqual(['00:00:00:02', '00:00:00:08', '00:00:00:14']);
  });

  test('go on past a damaged picture, which is marked', async () => {
    await page.open(at('damaged.mxf'));
    await expectDrawn('.picture-tile', WHOLE_STRIP);
    expect(await page.property('.picture-tile', 'title')).toMatch(/damaged/);
    expect(await page.property('.picture-tile:nth-child(2)', 'title')).toBe('');
  });
});
