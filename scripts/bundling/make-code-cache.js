// Runs the main jobs once each, and has the command keep the code that V8 compiles for them. See src/cli/start.ts.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folder = mkdtempSync(join(tmpdir(), 'mxfkit-'));
const [file, fixture] = [join(folder, 'clip.mxf'), (name) => `test/fixtures/${name}`];
const jobs = [
  ['wrap', fixture('clip.m2v'), fixture('clip.wav'), '-o', file],
  ['unwrap', file, '-o', folder],
  ['info', file],
  ['validate', file],
  ['repair', file, '-o', join(folder, 'repaired.mxf')],
];
for (const job of jobs)
  execFileSync(process.execPath, ['dist/cli.cjs', ...job], {
    env: { ...process.env, MXFKIT_WRITE_CODE_CACHE: '1' },
    stdio: 'pipe',
  });
rmSync(folder, { recursive: true });
