import { spawn, spawnSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './jobs.js';
import { fixturePath } from './streams.js';

export const CLI = new URL('../../dist/cli.js', import.meta.url).pathname;

/** A scratch folder with copies of some fixtures, and ways to run the built command in it. */
export function workplace(...fixtures) {
  const cwd = scratchFolder();
  for (const name of fixtures) copyFileSync(fixturePath(name), join(cwd, name));
  const words = (line) => (Array.isArray(line) ? line : line.split(' '));
  return {
    path: (name) => join(cwd, name),
    run: (line, options) => spawnSync(process.execPath, [CLI, ...words(line)], { cwd, encoding: 'utf8', ...options }),
    start: (line) => spawn(process.execPath, [CLI, ...words(line)], { cwd }),
    /** `mxfkit` is the command there. */
    shell: (script) =>
      spawnSync('bash', ['-c', `mxfkit() { "${process.execPath}" "${CLI}" "$@"; }; ${script}`], {
        cwd,
        encoding: 'utf8',
      }),
  };
}
