// What later releases must keep. Add to a snapshot freely; never take from one.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openMxf, validate } from 'mxfkit/node';
import { printApi } from '../support/api.js';
import { workplace } from '../support/cli.js';
import { digest, unwrapped } from '../support/jobs.js';

const DIST = new URL('../../dist', import.meta.url).pathname;
const KEPT = new URL('../kept/', import.meta.url).pathname;
const kept = readdirSync(KEPT).flatMap((version) =>
  Object.entries(JSON.parse(readFileSync(`${KEPT}${version}/contents.json`))).map(([name, info]) => [
    `${version}/${name}.mxf`,
    info,
  ]),
);

/** The kept digests are of plain WAV files. A BWF is the same file with two more chunks. */
function withoutBroadcastChunks(file) {
  if (file.toString('latin1', 0, 4) !== 'RIFF') return file;
  const parts = [file.subarray(0, 12)];
  for (let at = 12; at < file.length;) {
    const size = file.readUInt32LE(at + 4);
    const end = at + 8 + size + (size % 2);
    if (!['bext', 'iXML'].includes(file.toString('latin1', at, at + 4))) parts.push(file.subarray(at, end));
    at = end;
  }
  const plain = Buffer.concat(parts);
  plain.writeUInt32LE(plain.length - 8, 4);
  return plain;
}

test.each(kept)('%s still opens whole', async (name, { tracks, ...info }) => {
  const file = await openMxf(KEPT + name);
  expect(file).toMatchObject({ ...info, isComplete: true, diagnostics: [] });
  await file.close();
  const files = (await unwrapped(KEPT + name)).map(withoutBroadcastChunks);
  expect(files.map((bytes) => digest(bytes).slice(-32))).toEqual(tracks);
  expect((await validate(KEPT + name)).valid).toBe(true);
});

test('the exported API is unchanged', async () => {
  await expect(printApi(DIST)).toMatchFileSnapshot('../promised/api.txt');
});

test("the command line's flags are unchanged", async () => {
  const { run } = workplace();
  const flagsOf = (command) =>
    run(`${command} --help`)
      .stdout.match(/^ {2}(-\w, )?--[\w-]+( <[\w.]+>)?/gm)
      .join('\n');
  const listed = ['wrap', 'info', 'unwrap', 'validate', 'repair', 'remux', 'edit'].map(
    (command) => `${command}\n${flagsOf(command)}\n`,
  );
  await expect(listed.join('')).toMatchFileSnapshot('../promised/flags.txt');
});
