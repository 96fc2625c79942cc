// Every file that a release wrote opens whole in every later one.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { probe, validate } from 'mxfkit/node';
import { scratchFolder } from '../support/jobs.js';
import { asMxf, essenceDigests } from '../support/kept.js';

const KEPT = new URL('../kept/', import.meta.url).pathname;
/** The counts are stated here, so that no file or release can be removed unnoticed. */
const FILE_COUNTS = { '0.1.0': 24, '0.2.0': 67 };

test('every release has all its files', () => {
  const countOf = (release) => readdirSync(KEPT + release).filter((name) => name !== 'contents.json').length;
  expect(Object.fromEntries(readdirSync(KEPT).map((release) => [release, countOf(release)]))).toEqual(FILE_COUNTS);
});

/** The path of a kept file, which is unpacked first if it is stored compressed. */
function pathOf(release, name) {
  const folder = KEPT + release;
  if (!readdirSync(folder).includes(`${name}.gz`)) return join(folder, name);
  const path = join(scratchFolder(), name);
  writeFileSync(path, gunzipSync(readFileSync(join(folder, `${name}.gz`))));
  return path;
}

describe.each(Object.keys(FILE_COUNTS))('of release %s', (release) => {
  const contents = JSON.parse(readFileSync(join(KEPT, release, 'contents.json')));

  test.each(Object.entries(contents))('%s still opens whole', async (key, { tracks, details, ...recorded }) => {
    // Release 0.1.0 wrote only MXF, and its list has no extensions.
    const name = extname(key) ? key : `${key}.mxf`;
    const mxf = await asMxf(pathOf(release, name));
    const info = await probe(mxf);
    expect(info).toMatchObject({ ...recorded, isComplete: true, diagnostics: [] });
    if (details) expect(info.tracks).toMatchObject(details);
    expect(await essenceDigests(mxf)).toEqual(tracks);
    const report = await validate(mxf, { profile: recorded.profile });
    expect(report.diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  });
});
