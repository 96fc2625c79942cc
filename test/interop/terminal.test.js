// The command on a terminal, which util-linux's `script` provides.
import { expect, test } from 'vitest';
import { CLI } from '../support/cli.js';
import { scratchFolder } from '../support/jobs.js';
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
