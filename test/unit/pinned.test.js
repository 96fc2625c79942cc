// Pins what is written and what is read, so that any change shows as a diff in test/pinned.
// A pin proves only that nothing changed. After a change that is meant, run vitest with --update and read the diff.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openMxf, wrap } from 'mxfkit/node';
import { FORMS } from '../support/forms.js';
import { all, digest, KERNELS, scratchFolder, wrapped } from '../support/jobs.js';
import { fixture, fixturePath } from '../support/streams.js';

const FIXTURES = readdirSync(fixturePath('')).filter((name) => !name.endsWith('.json'));

/** A line for each file that a form writes, and for a rewrap of it. */
async function hashesOfForm(name, kernel) {
  const [inputs, options] = FORMS[name];
  const folder = scratchFolder();
  const written = join(folder, `${name}.mxf`);
  await wrap(inputs, written, { ...options, kernel, reproducible: true });
  const lines = readdirSync(folder).map((file) => `${file}: ${digest(readFileSync(join(folder, file)))}`);
  if (options.mapping === 'multiplex') return lines;
  const rewrapped = await wrapped(written, { kernel });
  return [...lines, `${name}.mxf, rewrapped: ${digest(rewrapped.file)}`];
}

test.each(KERNELS)('every form has its pinned bytes on the %s kernel', async (kernel) => {
  const lines = [];
  for (const name of Object.keys(FORMS)) lines.push(...(await hashesOfForm(name, kernel)));
  for (const name of FIXTURES) {
    const whole = await wrapped(fixture(name), { kernel });
    const trimmed = await wrapped(fixture(name), { kernel, start: 2, end: 5 });
    lines.push(`${name}: ${digest(whole.file)}`, `${name}, frames 2 to 5: ${digest(trimmed.file)}`);
  }
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('../pinned/hashes.txt');
});

function packetLine({ type, frame, storedFrame, pictureType, sample, samples, extra, data }) {
  const words = [`stored ${storedFrame}`, `frame ${frame}`, type];
  if (pictureType) words.push(pictureType);
  if (sample !== undefined) words.push(`samples ${sample}+${samples}`);
  if (extra) words.push(extra);
  return `  ${words.join(', ')}: ${digest(data)}`;
}

test.each(FIXTURES)('%s has its pinned tracks and packets', async (name) => {
  const bytes = name.endsWith('.mxf') ? fixture(name) : (await wrapped(fixture(name))).file;
  const file = await openMxf(bytes);
  const lines = [];
  for (const [index, info] of file.toJSON().tracks.entries()) {
    const packets = await all(file.tracks[index].packets());
    expect(packets.length).toBeGreaterThan(0);
    lines.push(JSON.stringify(info, undefined, 2), ...packets.map(packetLine));
  }
  await file.close();
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`../pinned/packets/${name}.txt`);
});
