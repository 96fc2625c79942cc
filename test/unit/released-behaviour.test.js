// What programs that were written against 0.1.0 rely on, beside cases that look alike and are failures.
import { writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { expect, onTestFinished, test } from 'vitest';
import { workplace } from '../support/cli.js';
import { listen, sendRange } from '../support/http.js';
import { digest, unwrapped, wrapped } from '../support/jobs.js';
import { mpeg2 } from '../support/streams.js';

const VIDEO = mpeg2(Array(10).fill('IPP'), { sizeOf: () => 30_000 });

async function expectWholeVideo(input) {
  const { file } = await wrapped(input);
  expect((await unwrapped(file)).map(digest)).toEqual([digest(VIDEO)]);
}

test.each([
  ['long.mxf --frames', 0],
  ['long.mxf --klv --json', 0],
  ['missing.mxf long.mxf --frames', 1],
])('"info %s | head" ends with status %i', async (words, status) => {
  const { shell, path } = workplace();
  writeFileSync(path('long.mxf'), (await wrapped(mpeg2(Array(1500).fill('IPP')))).file);
  expect(shell(`set -o pipefail; mxfkit info ${words} | head -1`).status).toBe(status);
});

const growingFile = (headersOf) =>
  listen((request, response, number) =>
    sendRange(request, response, VIDEO.subarray(0, number * 200_000), { headers: headersOf(number), limit: 100_000 }),
  );

test.each([
  ['no tag or date', () => ({})],
  ['a new date', (number) => ({ 'Last-Modified': new Date(1000 * Math.min(number, 2)).toUTCString() })],
  ['one tag', () => ({ ETag: '"1"' })],
])('a URL that grows, with %s, is read to its end', async (_, headersOf) => {
  await expectWholeVideo((await growingFile(headersOf)).url());
});

test('a URL that grows and gets a new tag is another file', async () => {
  const { url } = await growingFile((number) => ({ ETag: `"${number}"` }));
  await expect(wrapped(url())).rejects.toMatchObject({ code: 'read-failed' });
});

test.each([null, NaN, Infinity, -1, 0])('a forward-only source of size %s is read to its end', async (size) => {
  const read = (into, position) => VIDEO.copy(into, 0, position);
  await expectWholeVideo({ seekable: false, size, read });
});

test.runIf(process.platform === 'linux')('a FileHandle is read on from where its caller left it', async () => {
  const path = workplace().path('two.m2v');
  const skipped = mpeg2(['IPP']);
  writeFileSync(path, Buffer.concat([skipped, VIDEO]));
  const handle = await open(path);
  onTestFinished(() => handle.close());
  await handle.read(Buffer.alloc(skipped.length), 0, skipped.length, null);
  await expectWholeVideo(handle);
});
