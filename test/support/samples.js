// Real files, which are too large for the repository. MXFKIT_SAMPLES names their folder.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';

export const SAMPLES = process.env.MXFKIT_SAMPLES;

/**
 * Registers `check(path, name)` as a test for each sample in `folder` whose name matches `pattern`.
 * Without the samples, one skipped test stands for them.
 */
export function testSamples(title, { folder, pattern }, check) {
  if (!SAMPLES) return test.skip(`${title}: the samples in ${folder} (needs MXFKIT_SAMPLES)`);
  const names = readdirSync(join(SAMPLES, folder)).filter((name) => pattern.test(name));
  if (names.length === 0) throw new Error(`No file in ${join(SAMPLES, folder)} matches ${pattern}.`);
  for (const name of names) test(`${title} ${name}`, () => check(join(SAMPLES, folder, name), name));
}
