// The command on a terminal, which util-linux's `script` provides.
import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { expectClean, scratchFolder } from '../support/jobs.js';
import { fixturePath } from '../support/streams.js';
import { shell } from '../support/tools.js';

test('a long job shows a progress bar, runs once, and ends with its summary', () => {
  const liveInput = `(for part in 1 2 3 4; do cat '${fixturePath('clip.m2v')}'; sleep 0.5; done)`;
  const job = `${liveInput} | '${process.execPath}' '${CLI}' wrap - -o x.mxf`;
  const screen = shell(scratchFolder(), `script -qec "${job}" /dev/null`);
  expect(screen).toMatch(/\d+ frames {2}.*B\/s[^]*Wrote x\.mxf[^]*144 frames/);
  expect(screen).not.toMatch(/error/);
});

test.each(['wrap', 'repair', 'unwrap --track 1'])('%s does not write its output to the terminal', (command) => {
  const job = `'${process.execPath}' '${CLI}' ${command} '${fixturePath('ffmpeg.mxf')}' -o -`;
  const screen = shell(scratchFolder(), `script -qec "${job}" /dev/null || echo "status $?"`);
  expect(screen).toMatch(/^error: The output is not for a terminal.*\s+status 2\s*$/);
});

test('a recording whose terminal hangs up is finished, and exits with 0', async () => {
  const folder = scratchFolder();
  const feed = `while cat '${fixturePath('clip.m2v')}'; do sleep 0.1; done`;
  // The shell outlives the hangup to write the status down, and passes the signal on as a login shell does.
  const job = `trap 'kill -HUP $job' HUP; '${process.execPath}' '${CLI}' wrap <(${feed}) -o x.mxf & job=$!`;
  writeFileSync(join(folder, 'job.sh'), `${job}; wait $job; wait $job; echo $? > status`);
  const terminal = spawn('script', ['-qc', 'exec bash job.sh', '/dev/null'], { cwd: folder });
  let screen = '';
  terminal.stdout.on('data', (text) => (screen += text));
  await expect.poll(() => screen, { timeout: 30_000 }).toMatch(/frames/);
  terminal.kill('SIGKILL');
  await expect.poll(() => readFileSync(join(folder, 'status'), 'utf8'), { timeout: 30_000 }).toBe('0\n');
  await expectClean(join(folder, 'x.mxf'));
});
