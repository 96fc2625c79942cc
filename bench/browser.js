// Wraps the large input in Chromium, from a File to a file of the origin's private file system, against a bare copy.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { startServer } from '../examples/web/server.js';
import { findChromium, launchChromium } from '../scripts/chromium.js';
import { inTurn, median } from './measure.js';
import { here } from './programs.js';
import { inSeconds, printTable } from './tables.js';

/** In each place, ratios refer to the first row. */
const ROWS = [
  { place: 'Page', name: 'Bare copy, by a writable stream', job: 'copyByStream' },
  { place: 'Page', name: 'mxfkit', job: 'wrap', kernel: 'wasm' },
  { place: 'Worker', name: 'Bare copy, by a synchronous access handle', job: 'copyBySyncAccess' },
  { place: 'Worker', name: 'mxfkit', job: 'wrap', kernel: 'wasm' },
  { place: 'Worker', name: 'mxfkit, js kernel', job: 'wrap', kernel: 'js' },
];

/* global document */
function addFileInput() {
  const input = Object.assign(document.createElement('input'), { id: 'inputs', type: 'file', multiple: true });
  document.body.replaceChildren(input);
}

async function timeInPage({ source, place, ...task }) {
  const jobs = await import(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })));
  const time = place === 'Worker' ? jobs.timeJobInWorker : jobs.timeJob;
  return time({ ...task, files: [...document.querySelector('#inputs').files] });
}

export async function measureBrowser({ make, frames }, rounds) {
  if (!findChromium()) return console.log('\nThe browser case needs chromium on PATH.');
  const inputs = [resolve(make('hd.m2v')), resolve(make('stereo.wav'))];
  const server = await startServer(0);
  const browser = await launchChromium(resolve('profile'));
  try {
    const page = await browser.newPage();
    // The script is opened as a document of the right origin, which the example page's policy does not bind.
    const libraryUrl = `${server.url}mxfkit/index.js`;
    await page.goto(libraryUrl);
    await page.evaluate(addFileInput);
    await page.setInputFiles('#inputs', inputs);

    const source = readFileSync(here('browser-jobs.js'), 'utf8');
    const timesByRow = new Map(ROWS.map((row) => [row, []]));
    for (let round = 0; round < rounds; round++) {
      for (const row of inTurn(ROWS, round)) {
        timesByRow.get(row).push(await page.evaluate(timeInPage, { ...row, source, libraryUrl, frames }));
      }
    }
    const secondsOf = (row) => median(timesByRow.get(row));
    const cells = ROWS.map((row) => {
      const bareCopy = ROWS.find(({ place }) => place === row.place);
      return [row.place, row.name, inSeconds(secondsOf(row)), (secondsOf(row) / secondsOf(bareCopy)).toFixed(2)];
    });
    const title = `Wrap ${frames} frames of MPEG-2 with stereo in Chromium ${browser.browser().version()}`;
    printTable(title, ['Place', 'Job', 'Time', 'Ratio'], cells);
  } finally {
    await browser.close();
    server.close();
  }
}
