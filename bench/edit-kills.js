// node bench/edit-kills.js [COUNT]   Kills `mxfkit edit` while it writes, and has FFmpeg, and bmx if it is there, read the file.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { edit, MemoryTarget, probe, validate, wrap } from '../dist/node.js';
import { fixture, mpeg2 } from '../test/support/streams.js';
import { isInstalled } from './measure.js';

const CLI = new URL('../dist/cli.js', import.meta.url).pathname;
const COUNT = Number(process.argv[2] ?? 100);
const CHANGES = { timecode: '11:00:00:00', name: 'A name that is longer than before', afd: '9' };
const JUDGES = [
  ['ffmpeg', '-v error -i FILE -map 0 -c copy -f streamhash -'],
  ['mxf2raw', '--check-end --check-complete --track-chksum md5 FILE'],
].filter(([program]) => isInstalled(program));

const folder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
const path = join(folder, 'x.mxf');

async function wrapped(inputs, options) {
  const target = new MemoryTarget();
  await wrap(inputs, target, options);
  return target.bytes;
}

/** What the judges make of the essence. */
function verdicts() {
  return JUDGES.map(([program, line]) => {
    const words = line.split(' ').map((word) => (word === 'FILE' ? path : word));
    const { status, stdout, stderr } = spawnSync(program, words, { encoding: 'utf8' });
    assert.equal(status, 0, stderr);
    return [stderr, stdout.match(/SHA256=\w+|checksum.*|(Warning|ERROR).*/gi)];
  });
}

async function description() {
  const { name, timecodes, tracks, diagnostics } = await probe(path);
  const faults = (await validate(path)).diagnostics.map(({ code }) => code);
  return { name, timecodes, tracks, diagnostics, faults };
}

/** Runs the command, and kills it `delay` ms after its first write. Returns the ms from that to the last write seen. */
async function run(file, delay) {
  writeFileSync(path, file);
  const changedAt = () => statSync(path).mtimeMs;
  const unchanged = changedAt();
  const flags = Object.entries(CHANGES).flatMap(([name, value]) => [`--${name}`, value]);
  const child = spawn(process.execPath, [CLI, 'edit', path, '-q', ...flags], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const closed = once(child, 'close');
  while (changedAt() === unchanged && child.exitCode === null) await sleep(1);
  const start = changedAt();
  if (delay !== undefined) {
    await sleep(delay);
    child.kill('SIGKILL');
  }
  await closed;
  return changedAt() - start;
}

const FILES = [
  await wrapped([fixture('clip.m2v'), fixture('clip.wav')]),
  await wrapped(mpeg2(Array(100).fill('IPBB')), { systemItem: true }),
  readFileSync(new URL('../test/kept/0.1.0/strict.mxf', import.meta.url)),
  fixture('ffmpeg.mxf'),
];

try {
  let lateCount = 0;
  for (const file of FILES) {
    const duration = await run(file);
    const expected = { verdicts: verdicts(), description: await description() };
    // A kill counts only if it leaves the edit half done.
    for (let kills = 0; kills < COUNT / FILES.length;) {
      await run(file, Math.random() ** 2 * duration);
      assert.deepEqual(verdicts(), expected.verdicts);
      assert.deepEqual((await probe(path)).diagnostics, []);
      const { changed } = await edit(path, CHANGES);
      assert.deepEqual(await description(), expected.description);
      if (changed) kills++;
      else lateCount++;
    }
  }
  const judges = JUDGES.map(([program]) => program).join(' and ');
  console.log(
    `${COUNT} edits killed half done, and ${lateCount} killed too late, left files that ${judges} read whole.`,
  );
  console.log('The same edit completed each.');
} finally {
  rmSync(folder, { recursive: true, force: true });
}
