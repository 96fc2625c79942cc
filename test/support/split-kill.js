// Kills a split, and checks what it leaves. The endurance run shares this, so the library is passed in.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { feed } from './feed.js';
import { pictures, sounds } from './mxf.js';
import { numberOfPicture } from './transport.js';

const CLI = new URL('../../dist/cli.js', import.meta.url).pathname;

function* endlessStretches() {
  for (;;) yield* [{}, { width: 64 }, { rateCode: 6 }].map((format) => ({ gops: 30, isOpen: true, ...format }));
}

/** Sends SIGKILL so many milliseconds after the second file appears in the empty `folder`. */
export async function killDuringSplit({ MemoryTarget, openMxf, repair, validate }, folder, delay) {
  const child = spawn(process.execPath, [CLI, 'wrap', '-', '--split', '4s', '-o', join(folder, 'x.mxf')]);
  let listing = '';
  child.stdout.on('data', (text) => (listing += text));
  const source = Readable.from(feed(endlessStretches()));
  source.pipe(child.stdin.on('error', () => source.destroy()));
  while (!existsSync(join(folder, 'x-002.mxf'))) {
    assert.equal(child.exitCode, null);
    await sleep(1);
  }
  await sleep(delay);
  child.kill('SIGKILL');
  await once(child, 'close');
  source.destroy();

  const names = readdirSync(folder).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  const finished = names.map((name) => readFileSync(join(folder, name)));
  const last = finished.pop();
  const shown = [];
  for (const file of finished) {
    assert.deepEqual((await validate(file)).diagnostics, []);
    for await (const { data, extra } of (await openMxf(file)).tracks[0].packets()) {
      if (!extra) shown.push(numberOfPicture(data));
    }
  }
  // A key frame is stored before the two pictures that lead it, and the next file shows it.
  const missing = new Set(Array(Math.max(...shown) + 1).keys());
  for (const number of shown) assert.ok(missing.delete(number), `picture ${number} is shown twice`);
  assert.ok([...missing].every((number) => number === Math.max(...shown) - 2));
  assert.ok(listing.match(/^Wrote /gm).length >= finished.length);
  if (listing.includes(names.at(-1))) assert.deepEqual((await validate(last)).diagnostics, []);

  const wholeCount = sounds(last).filter(({ end }) => end <= last.length).length;
  // A file that holds no more than its pre-charge has nothing of its own yet.
  const isRepaired = wholeCount > 2;
  if (isRepaired) {
    const target = new MemoryTarget();
    await repair(last, target);
    const repaired = pictures(Buffer.from(target.bytes));
    assert.equal(repaired.length, wholeCount);
    assert.equal(numberOfPicture(repaired[0].value), [...missing][0] ?? shown.length);
    assert.deepEqual((await validate(target.bytes)).diagnostics, []);
  }
  return { finishedCount: finished.length, isRepaired };
}
