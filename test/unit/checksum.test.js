import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as portable from 'mxfkit';
import { listKlv, MemoryTarget, probe, unwrap } from 'mxfkit/node';
import { workplace } from '../support/cli.js';
import { FORMS } from '../support/forms.js';
import { all, bytesOf, codes, KERNELS, unwrapped, wrapped } from '../support/jobs.js';
import { chunked, fixture, samplesOfWav, wav } from '../support/streams.js';

const ESSENCE_ELEMENT_KEY = '060e2b34010201010d010301';
const hashOf = (bytes, algorithm = 'md5') => createHash(algorithm).update(bytes).digest('hex');
const checksums = ({ tracks }) => tracks.map(({ checksum }) => checksum);
const CLIP = [fixture('clip.m2v'), fixture('clip.wav')];

/** The values of the elements under each key, in the order in which the keys first come. */
async function elementValues(file) {
  const packets = await all(listKlv(file));
  const values = new Map();
  for (const [index, { key, length }] of packets.entries()) {
    if (!key.replaceAll('.', '').startsWith(ESSENCE_ELEMENT_KEY)) continue;
    const end = packets[index + 1].offset;
    values.set(key, [...(values.get(key) ?? []), file.subarray(end - length, end)]);
  }
  return [...values.values()].map((parts) => Buffer.concat(parts));
}

const SINGLE_FILE_FORMS = Object.entries(FORMS).filter(([, [, options]]) => !options.externalAudio);

test.each(SINGLE_FILE_FORMS)(
  'wrap, unwrap and probe give the checksums of the elements: %s',
  async (_, [inputs, options]) => {
    const result = await wrapped(inputs, { ...options, checksum: 'md5' });
    const expected = (await elementValues(result.file)).map((bytes) => hashOf(bytes));
    expect(expected).toHaveLength(result.tracks.length);
    expect(checksums(result).toSorted()).toEqual(expected.toSorted());
    expect(checksums(await probe(result.file, { checksum: 'md5' }))).toEqual(checksums(result));
    expect(checksums(await unwrap(result.file, () => new MemoryTarget(), { checksum: 'md5' }))).toEqual(
      checksums(result),
    );
  },
);

test.each(KERNELS)('mono tracks and long silence are summed as they are written, on the %s kernel', async (kernel) => {
  const [video] = FORMS.rdd9[0];
  const sound = wav(1000, { channels: 3, bitDepth: 24 });
  const result = await wrapped([video, sound], { profile: 'rdd9', checksum: 'sha1', kernel });
  expect(checksums(result)).toEqual((await elementValues(result.file)).map((bytes) => hashOf(bytes, 'sha1')));
  const padded = await wrapped([video, wav(10, { channels: 16, bitDepth: 24 })], { checksum: 'sha1', kernel });
  expect(checksums(padded)).toEqual((await elementValues(padded.file)).map((bytes) => hashOf(bytes, 'sha1')));
});

test('sound in files of its own is summed too', async () => {
  const sidecar = new MemoryTarget();
  const externalAudio = () => ({ name: 'sound.mxf', output: sidecar });
  const result = await wrapped(CLIP, { externalAudio, checksum: 'md5' });
  const expected = [hashOf(CLIP[0]), hashOf(samplesOfWav(CLIP[1]))];
  expect(checksums(result)).toEqual(expected);
  expect(checksums(await probe(result.file, { checksum: 'md5', resolve: () => bytesOf(sidecar) }))).toEqual(expected);
  const alone = await probe(result.file, { checksum: 'md5' });
  expect([checksums(alone), codes(alone)]).toEqual([[expected[0], undefined], expect.arrayContaining(['no-checksum'])]);
});

test.each(['md5', 'sha1', 'sha256'])('both entries give the same %s', async (checksum) => {
  const expected = [hashOf(CLIP[0], checksum)];
  expect(checksums(await wrapped(CLIP[0], { checksum }))).toEqual(expected);
  expect(checksums(await portable.wrap(CLIP[0], new MemoryTarget(), { checksum }))).toEqual(expected);
});

test('a stream, a sound file and a piped MXF file have the checksums of their wrap', async () => {
  const result = await wrapped(CLIP, { checksum: 'xxh64' });
  const ofInputs = await Promise.all(CLIP.map((input) => probe(input, { checksum: 'xxh64' })));
  expect(checksums(result)).toEqual([expect.stringMatching(/^[\da-f]{16}$/), expect.stringMatching(/^[\da-f]{16}$/)]);
  expect(ofInputs.flatMap(checksums)).toEqual(checksums(result));
  const piped = await probe(chunked(result.file), { checksum: 'xxh64' });
  expect([checksums(piped), piped.isComplete]).toEqual([checksums(result), true]);
});

test('a multiplex has none, and is told so', async () => {
  expect(codes(await probe(fixture('capture.ts'), { checksum: 'md5' }))).toEqual(['no-checksum']);
});

test('the checksums of a range are of what is written', async () => {
  const { file } = await wrapped(CLIP);
  const range = { start: 14, end: 20 };
  const [video, sound] = await unwrapped(file, range);
  const result = await unwrap(file, () => new MemoryTarget(), { ...range, checksum: 'md5' });
  expect(checksums(result)).toEqual([hashOf(video), hashOf(samplesOfWav(sound))]);
});

test('the command prints them, and refuses another algorithm', () => {
  const { run, path } = workplace();
  writeFileSync(path('a.m2v'), CLIP[0]);
  const line = `checksum ${hashOf(CLIP[0])}`;
  expect(run('wrap a.m2v -o a.mxf --checksum MD5').stdout).toContain(line);
  expect(run('info a.mxf --checksum md5').stdout).toContain(line);
  expect(run('unwrap a.mxf -o tracks --checksum md5').stdout).toContain(line);
  expect(run('info a.mxf --checksum xxhash').stdout).toMatch(/checksum [\da-f]{16}\n/);
  expect(run('info a.mxf').stdout).not.toContain('checksum');
  expect(run('info a.mxf --checksum crc32').status).toBe(2);
});
